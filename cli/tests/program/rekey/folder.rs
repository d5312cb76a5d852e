//! A folder in which the rekeying commands run.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::SocketAddr;
use std::process::{Child, Command, Output, Stdio};

use p25scm_driver::p25::KeyRecord;
use p25scm_kmf::Kmf;
use p25scm_testkit::rekey::facility::{PASSWORD, facility};
use p25scm_testkit::{Served, SoftLink};
use serde_json::Value;
use tempfile::TempDir;

/// Where the program runs, with `kmf.db`, and the module that is [`Served`] there.
pub struct Folder(pub TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the kit's facility in `kmf.db`.
    pub fn with_facility() -> (Self, Kmf) {
        let (folder, kmf) = facility();
        (Self(folder), kmf)
    }

    /// Serves a simulated module to the commands, so that the module boots only once.
    #[cfg(feature = "sim")]
    pub fn serve_gateware(&self) -> Served {
        Served::start(self.0.path(), crate::simulated::booted)
    }

    /// Serves the firmware on the software board to the commands.
    pub fn serve_soft_board(&self) -> Served {
        Served::start(self.0.path(), SoftLink::to_blank_module)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), content).unwrap();
    }

    pub fn write_keys(&self, name: &str, keys: &[KeyRecord]) {
        let row = |key: &KeyRecord| {
            format!(
                "{},{:X},{},{}\n",
                key.sln,
                key.key.algorithm().id().0,
                key.kid,
                hex::encode(key.key.expose())
            )
        };
        self.write(
            name,
            keys.iter()
                .map(row)
                .fold(String::from("sln,algid,kid,key\n"), |file, row| file + &row),
        );
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_p25scm"));
        command
            .args(line.split(' '))
            .current_dir(self.0.path())
            .env_clear();
        command
            .env("HOME", self.0.path())
            .env("P25SCM_PASSWORD", PASSWORD)
            .env("P25SCM_DEVICE", "unix:scm.keys")
            .env("P25SCM_KMF_DB", "kmf.db");
        command
    }

    pub fn run(&self, line: &str, status: i32) -> Output {
        let output = self.command(line).output().unwrap();
        assert_eq!(
            output.status.code(),
            Some(status),
            "{line}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        output
    }

    pub fn ok(&self, line: &str) -> String {
        String::from_utf8(self.run(line, 0).stdout).unwrap()
    }

    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --json"))).unwrap()
    }

    pub fn says(&self, line: &str, status: i32, words: &str) {
        let message = String::from_utf8(self.run(line, status).stderr).unwrap();
        assert!(message.contains(words), "{line}: {message}");
    }
}

/// A command that listens on UDP. It is killed when this is dropped.
pub struct Listening(
    #[expect(dead_code, reason = "it is only dropped")] Running,
    pub SocketAddr,
);

/// A program that is killed when this is dropped.
pub struct Running(pub Child);

impl Listening {
    pub fn start(folder: &Folder, line: &str) -> Self {
        let mut command = folder.command(&format!("{line} --bind 127.0.0.1:0"));
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let mut notes = BufReader::new(child.stderr.take().unwrap()).lines();
        let address = notes.find_map(|note| note.unwrap().split_once("on UDP ")?.1.parse().ok());
        Self(Running(child), address.expect(line))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}
