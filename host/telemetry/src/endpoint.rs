//! Serves `/metrics` and `/health` over HTTP.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crate::{Metrics, throttled};

/// The most clients that are served at once. Any further client is disconnected.
const MAX_CLIENTS: usize = 32;
const MAX_REQUEST_OCTETS: usize = 16 * 1024;
/// The time in which a client must send its whole request.
const REQUEST_TIME: Duration = Duration::from_secs(5);

/// Reads the address of a listener. A port alone, as in `9925` or `:9925`, means that port on
/// loopback.
pub fn listen_address(text: &str) -> Result<SocketAddr, String> {
    if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse() {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    let found = text.to_socket_addrs().ok().and_then(Iterator::min);
    found.ok_or_else(|| "give a port such as 9925, or an address such as 127.0.0.1:9925".into())
}

/// An HTTP server on a thread of its own, which runs until the process ends.
///
/// `/metrics` gives the metrics. `/health` gives status 200 and `ok`, or status 503 and the problems.
#[derive(Debug)]
pub struct Endpoint {
    address: SocketAddr,
}

impl Endpoint {
    /// Starts to serve `metrics` on `address`.
    pub fn start(address: SocketAddr, metrics: &Metrics) -> io::Result<Self> {
        let listener = TcpListener::bind(address)?;
        let address = listener.local_addr()?;
        let metrics = Arc::new(metrics.clone());
        (thread::Builder::new().name("metrics".into())).spawn(move || {
            loop {
                if let Err(error) = accept(&listener, &metrics) {
                    throttled!(warn, %error, "could not serve a client of the metrics");
                    // The cause is usually a lack of file descriptors, which takes time to pass.
                    thread::sleep(Duration::from_millis(50));
                }
            }
        })?;
        Ok(Self { address })
    }

    /// The address that the endpoint listens on. If port 0 was asked for, this has the real port.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

fn accept(listener: &TcpListener, metrics: &Arc<Metrics>) -> io::Result<()> {
    let (stream, client) = listener.accept()?;
    // Each client's thread holds one reference.
    if Arc::strong_count(metrics) > MAX_CLIENTS {
        throttled!(warn, %client, "turned away a client of the metrics, because too many are connected");
        return Ok(());
    }
    let metrics = metrics.clone();
    thread::Builder::new().spawn(move || {
        if let Err(error) = serve(stream, &metrics) {
            throttled!(debug, %client, %error, "a request for the metrics failed");
        }
    })?;
    Ok(())
}

fn serve(mut stream: TcpStream, metrics: &Metrics) -> io::Result<()> {
    let request = read_request(&mut stream)?;
    let mut words = request.split_ascii_whitespace();
    let (method, target) = (words.next(), words.next().unwrap_or_default());
    let (status, body) = match (method, target.split('?').next()) {
        (Some("GET" | "HEAD"), Some("/metrics")) => ("200 OK", metrics.to_string()),
        (Some("GET" | "HEAD"), Some("/health" | "/healthz")) => match metrics.problems() {
            problems if problems.is_empty() => ("200 OK", "ok\n".into()),
            problems => ("503 Service Unavailable", problems.join("\n") + "\n"),
        },
        (Some("GET" | "HEAD"), _) => ("404 Not Found", "Try /metrics or /health.\n".into()),
        _ => ("405 Method Not Allowed", "Use GET.\n".into()),
    };
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
         Content-Length: {}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n{}",
        body.len(),
        if method == Some("HEAD") { "" } else { &body }
    );
    stream.set_write_timeout(Some(REQUEST_TIME))?;
    stream.write_all(response.as_bytes())
}

/// Reads up to the empty line that ends the headers.
fn read_request(stream: &mut TcpStream) -> io::Result<String> {
    let (deadline, mut request) = (Instant::now() + REQUEST_TIME, String::new());
    while !request.contains("\n\r\n") && !request.contains("\n\n") {
        let time_left = deadline.saturating_duration_since(Instant::now());
        if time_left.is_zero() || request.len() > MAX_REQUEST_OCTETS {
            return Err(io::Error::other("the request is too slow or too long"));
        }
        stream.set_read_timeout(Some(time_left))?;
        let mut buffer = [0; 1024];
        match stream.read(&mut buffer)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            length => request += &String::from_utf8_lossy(&buffer[..length]),
        }
    }
    Ok(request)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ask(endpoint: &Endpoint, request: &[u8]) -> String {
        let mut stream = TcpStream::connect(endpoint.address()).unwrap();
        let mut response = String::new();
        let _ = stream.write_all(request);
        let _ = stream.read_to_string(&mut response);
        response
    }

    #[test]
    fn a_port_alone_means_loopback() {
        for text in ["9925", ":9925", "127.0.0.1:9925", "localhost:9925"] {
            assert_eq!(listen_address(text).unwrap().to_string(), "127.0.0.1:9925");
        }
        assert!(listen_address("[::]:1").unwrap().ip().is_unspecified());
        for text in ["", "65536", "127.0.0.1"] {
            assert!(listen_address(text).is_err(), "{text}");
        }
    }

    #[test]
    fn it_serves_metrics_and_health_beside_silent_and_malformed_clients() {
        let metrics = Metrics::default();
        metrics.counter("calls_total", "Calls.").add(3);
        let module = metrics.check("module");
        let endpoint = Endpoint::start(listen_address("0").unwrap(), &metrics).unwrap();
        let get = |path| ask(&endpoint, format!("GET {path} HTTP/1.1\r\n\r\n").as_bytes());

        let _silent = TcpStream::connect(endpoint.address()).unwrap();
        assert_eq!(ask(&endpoint, &[0xFF; 2 * MAX_REQUEST_OCTETS]), "");
        assert!(ask(&endpoint, b"\xFF\n\n").starts_with("HTTP/1.1 405"));
        assert!(get("/").starts_with("HTTP/1.1 404"));
        assert!(get("/metrics").ends_with("\ncalls_total 3\n"));

        module.fail("it was reset");
        let response = get("/health");
        assert!(response.starts_with("HTTP/1.1 503"), "{response}");
        assert!(response.ends_with("\r\n\r\nmodule: it was reset\n"));
        module.pass();
        assert!(get("/health").starts_with("HTTP/1.1 200"));
    }
}
