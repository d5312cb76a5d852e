//! A plain HTTP client that keeps cookies and sends forms, as a browser without JavaScript does.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Reply {
    pub status: u16,
    /// The path that was asked for.
    pub path: String,
    /// The headers, with their names in lower case.
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Reply {
    /// The first header with that name, or else the empty text.
    pub fn header(&self, name: &str) -> &str {
        let found = self.headers.iter().find(|header| header.0 == name);
        found.map_or("", |header| &header.1)
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    #[track_caller]
    pub fn says(&self, words: &str) -> &Self {
        let Self { path, status, .. } = self;
        assert!(
            self.text().contains(words),
            "{path} ({status}) lacks {words:?}: {}",
            self.text()
        );
        self
    }

    #[track_caller]
    pub fn has_status(&self, status: u16) -> &Self {
        assert_eq!(self.status, status, "{}: {}", self.path, self.text());
        self
    }

    /// The address and the hidden fields of the page's first form that is sent by POST.
    #[track_caller]
    pub fn form(&self) -> (String, Vec<(String, String)>) {
        let text = self.text();
        let form = text.split("<form method=\"post\"").nth(1).expect("a form");
        let form = form.split("</form>").next().unwrap();
        let attribute = |tag: &str, name: &str| {
            let rest = tag.split_once(&format!(" {name}=\"")).unwrap().1;
            rest.split('"').next().unwrap().replace("&amp;", "&")
        };
        let hidden = form.split("<input type=\"hidden\"").skip(1);
        let fields = hidden.map(|tag| (attribute(tag, "name"), attribute(tag, "value")));
        (attribute(form, "action"), fields.collect())
    }
}

/// Sends one request on a connection of its own. `headers` may replace `Host` and `Content-Length`.
pub fn request(
    server: SocketAddr,
    method: &str,
    path: &str,
    headers: &[(&str, &str)],
    body: &[u8],
) -> Reply {
    let (host, length) = (server.to_string(), body.len().to_string());
    let mut all = BTreeMap::from([("Host", &*host), ("Content-Length", &*length)]);
    all.extend(headers.iter().copied());
    let lines = String::from_iter(
        all.iter()
            .map(|(name, value)| format!("{name}: {value}\r\n")),
    );
    let mut stream = TcpStream::connect(server).unwrap();
    stream
        .set_read_timeout(Some(Duration::from_secs(180)))
        .unwrap();
    let head = format!("{method} {path} HTTP/1.1\r\n{lines}\r\n");
    stream.write_all(&[head.as_bytes(), body].concat()).unwrap();

    let mut stream = BufReader::new(stream);
    let mut lines = stream
        .by_ref()
        .lines()
        .map(Result::unwrap)
        .take_while(|line| !line.is_empty());
    let status = lines.next().expect("a reply")[9..12].parse().unwrap();
    let headers = lines.map(|line| {
        let (name, value) = line.split_once(':').unwrap();
        (name.to_lowercase(), value.trim().into())
    });
    let mut reply = Reply {
        status,
        path: path.into(),
        headers: headers.collect(),
        body: Vec::new(),
    };
    reply
        .body
        .resize(reply.header("content-length").parse().unwrap(), 0);
    stream.read_exact(&mut reply.body).unwrap();
    reply
}

#[derive(Clone)]
pub struct Visitor {
    server: SocketAddr,
    cookies: BTreeMap<String, String>,
}

impl Visitor {
    pub fn new(server: SocketAddr) -> Self {
        Self {
            server,
            cookies: BTreeMap::new(),
        }
    }

    #[track_caller]
    pub fn signed_in(server: SocketAddr, name: &str, password: &str) -> Self {
        let mut visitor = Self::new(server);
        visitor
            .fill("/", &[("name", name), ("password", password)])
            .says("Sign out");
        visitor
    }

    /// Sends one request with the cookies, and follows no redirect.
    pub fn send(
        &mut self,
        method: &str,
        path: &str,
        headers: &[(&str, &str)],
        body: &[u8],
    ) -> Reply {
        let cookies = Vec::from_iter(
            self.cookies
                .iter()
                .map(|(name, value)| format!("{name}={value}")),
        )
        .join("; ");
        let headers = [&[("Cookie", &*cookies)], headers].concat();
        let reply = request(self.server, method, path, &headers, body);
        for (_, line) in reply
            .headers
            .iter()
            .filter(|header| header.0 == "set-cookie")
        {
            let (name, value) = line.split(';').next().unwrap().split_once('=').unwrap();
            self.cookies.insert(name.into(), value.into());
        }
        reply
    }

    pub fn get(&mut self, path: &str) -> Reply {
        let reply = self.send("GET", path, &[], &[]);
        self.follow(reply)
    }

    pub fn follow(&mut self, reply: Reply) -> Reply {
        match reply.status {
            303 => self.get(reply.header("location")),
            _ => reply,
        }
    }

    /// Sends exactly these fields, and follows no redirect.
    pub fn post(&mut self, path: &str, fields: &[(&str, &str)], headers: &[(&str, &str)]) -> Reply {
        let escape =
            |text: &str| String::from_iter(text.bytes().map(|octet| format!("%{octet:02X}")));
        let pairs = fields
            .iter()
            .map(|(name, value)| format!("{name}={}", escape(value)));
        let headers = [
            &[("Content-Type", "application/x-www-form-urlencoded")],
            headers,
        ]
        .concat();
        self.send(
            "POST",
            path,
            &headers,
            Vec::from_iter(pairs).join("&").as_bytes(),
        )
    }

    /// Sends the first form of `page`, with its hidden fields and `fields`.
    #[track_caller]
    pub fn submit(&mut self, page: &Reply, fields: &[(&str, &str)]) -> Reply {
        let (path, hidden) = page.form();
        let hidden = hidden.iter().map(|(name, value)| (&**name, &**value));
        let reply = self.post(
            &path,
            &Vec::from_iter(hidden.chain(fields.iter().copied())),
            &[],
        );
        self.follow(reply)
    }

    /// Opens the page at `path`, and sends its form.
    #[track_caller]
    pub fn fill(&mut self, path: &str, fields: &[(&str, &str)]) -> Reply {
        let page = self.get(path);
        self.submit(&page, fields)
    }

    /// Opens the page at `path`, and sends its form with a file in the field `file.0`.
    #[track_caller]
    pub fn upload(&mut self, path: &str, fields: &[(&str, &str)], file: (&str, &[u8])) -> Reply {
        let (path, hidden) = self.get(path).form();
        let part = |name: &str, more: &str| {
            format!("--BOUNDARY\r\nContent-Disposition: form-data; name=\"{name}\"{more}\r\n\r\n")
        };
        let hidden = hidden.iter().map(|(name, value)| (&**name, &**value));
        let texts = hidden
            .chain(fields.iter().copied())
            .map(|(name, value)| part(name, "") + value + "\r\n");
        let head = String::from_iter(texts) + &part(file.0, "; filename=\"upload\"");
        let body = [head.as_bytes(), file.1, b"\r\n--BOUNDARY--\r\n"].concat();
        let reply = self.send(
            "POST",
            &path,
            &[("Content-Type", "multipart/form-data; boundary=BOUNDARY")],
            &body,
        );
        self.follow(reply)
    }
}
