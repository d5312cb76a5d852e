//! Headless Chromium, driven through WebDriver as a person would use it: by labels and texts.

use std::io::{BufRead, BufReader};
use std::net::{Ipv4Addr, SocketAddr};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use p25scm_testkit::web::request;
use rustix::process::{Pid, Signal, geteuid, kill_process_group};
use serde_json::{Value, json};

use super::wait_for;
use crate::rekey::folder::Running;

/// WebDriver's character for the Enter key.
pub const ENTER: char = '\u{E007}';

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync
    --disable-background-networking --disable-component-update --disable-dev-shm-usage
    --no-proxy-server --window-size=1280,900";

pub struct Chromium {
    driver: Running,
    address: SocketAddr,
    session: String,
}

impl Chromium {
    /// Its profile and its downloads go into `folder`.
    pub fn start(folder: &Path) -> Self {
        let mut command = Command::new("chromedriver");
        command
            .arg("--port=0")
            .env("TMPDIR", folder)
            .process_group(0);
        let driver = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut driver =
            Running(driver.expect("`xtask/scripts/install-tools browser` installs chromedriver"));
        let port = |line: String| {
            line.split_once("successfully on port ")?
                .1
                .trim_end_matches('.')
                .parse()
                .ok()
        };
        let mut lines = BufReader::new(driver.0.stdout.as_mut().unwrap()).lines();
        let port: u16 = lines.find_map(|line| port(line.unwrap())).unwrap();
        let mut browser = Self {
            driver,
            address: (Ipv4Addr::LOCALHOST, port).into(),
            session: "/session".into(),
        };
        // As root, Chromium starts only without its sandbox.
        let flags = FLAGS
            .split_whitespace()
            .chain(geteuid().is_root().then_some("--no-sandbox"));
        let wishes = json!({
            "goog:chromeOptions": { "args": Vec::from_iter(flags), "prefs": { "download.default_directory": folder } },
            "goog:loggingPrefs": { "browser": "SEVERE" },
        });
        let session = browser.call("", json!({ "capabilities": { "alwaysMatch": wishes } }));
        browser.session = format!("/session/{}", session["sessionId"].as_str().unwrap());
        browser
    }

    fn try_call(&self, path: &str, body: Value) -> Result<Value, Value> {
        let reply = request(
            self.address,
            "POST",
            &format!("{}{path}", self.session),
            &[],
            body.to_string().as_bytes(),
        );
        let value = serde_json::from_slice::<Value>(&reply.body).unwrap()["value"].take();
        if reply.status == 200 {
            Ok(value)
        } else {
            Err(value)
        }
    }

    #[track_caller]
    pub fn call(&self, path: &str, body: Value) -> Value {
        self.try_call(path, body).unwrap()
    }

    /// Runs a script in the page. The result is null if the page is being replaced.
    pub fn script(&self, script: &str) -> Value {
        let outcome = self.try_call("/execute/sync", json!({ "script": script, "args": [] }));
        outcome.unwrap_or_default()
    }

    /// Tries again while the element is missing, or has just been replaced by a refresh.
    #[track_caller]
    fn act(&self, xpath: &str, verb: &str, body: Value) {
        wait_for(xpath, || {
            let found = self
                .try_call("/element", json!({ "using": "xpath", "value": xpath }))
                .ok()?;
            let element = found.as_object()?.values().next()?.as_str()?;
            self.try_call(&format!("/element/{element}/{verb}"), body.clone())
                .ok()
        });
    }

    /// Clicks the first link, button or label that begins with `text`.
    #[track_caller]
    pub fn click(&self, text: &str) -> &Self {
        let xpath = format!(
            "//*[self::a or self::button or self::label][starts-with(normalize-space(), \"{text}\")]"
        );
        self.act(&xpath, "click", json!({}));
        self
    }

    /// Types into the field whose label begins with `label`.
    #[track_caller]
    pub fn enter(&self, label: &str, text: &str) -> &Self {
        let xpath = format!("//*[@id = //label[starts-with(normalize-space(), \"{label}\")]/@for]");
        self.act(&xpath, "clear", json!({}));
        self.act(&xpath, "value", json!({ "text": text }));
        self
    }

    #[track_caller]
    pub fn choose_file(&self, path: &Path) -> &Self {
        self.act("//input[@type = 'file']", "value", json!({ "text": path }));
        self
    }

    /// Waits until the page shows `words`, with any run of white space taken as one space.
    #[track_caller]
    pub fn sees(&self, words: &str) -> &Self {
        let text = || self.script(r"return document.body.innerText.replace(/\s+/g, ' ')");
        wait_for(words, || text().as_str()?.contains(words).then_some(()));
        self
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "The page says: {}",
                self.script("return document.body.innerText")
            );
        }
        // The browser's processes are in the driver's group.
        kill_process_group(Pid::from_child(&self.driver.0), Signal::KILL).unwrap();
    }
}
