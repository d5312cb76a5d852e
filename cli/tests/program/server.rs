//! A running server, and clients for it.

use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use p25scm_driver::p25::Ckr;
use p25scm_driver::socket::Socket;
use p25scm_driver::{KeyRef, Module};
use p25scm_testkit::{Client, fips_key};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::job::Desk;

/// The key that the server's module is given.
pub const KEY: KeyRef = KeyRef::Ckr(Ckr(1));

/// Killed when it is dropped.
pub struct Process(pub Child);

impl Process {
    pub fn spawn(mut command: Command) -> Self {
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        Self(command.spawn().unwrap())
    }

    /// Reads its standard error up to a line that is `wanted`.
    pub fn until(&mut self, wanted: impl Fn(&str) -> bool) {
        let mut said = String::new();
        for line in BufReader::new(self.0.stderr.as_mut().unwrap()).lines() {
            let line = line.unwrap();
            if wanted(&line) {
                return;
            }
            said = line;
        }
        panic!("it ended with: {said}");
    }

    /// Waits for it to succeed, and returns its JSON.
    pub fn finish(mut self) -> Value {
        let mut said = String::new();
        (self.0.stderr.take().unwrap().read_to_string(&mut said)).unwrap();
        let report = serde_json::from_reader(self.0.stdout.take().unwrap()).unwrap();
        assert!(self.0.wait().unwrap().success(), "{report}");
        report
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Server {
    process: Process,
    pub voice: PathBuf,
    pub keys: PathBuf,
}

impl Server {
    /// On a simulated module. No client counts as stalled, however slow the machine.
    pub fn simulated(desk: &Desk) -> Self {
        Self::start(desk, "--device sim:module --stall-timeout 0")
    }

    pub fn start(desk: &Desk, options: &str) -> Self {
        let command = desk.command(&format!("serve --json --socket scm {options}"));
        let mut process = Process::spawn(command);
        process.until(|line| line.starts_with("Serving"));
        let server = Self {
            process,
            voice: desk.path("scm"),
            keys: desk.path("scm.keys"),
        };
        server.manager().load_keys(&[fips_key()]).unwrap();
        server
    }

    /// Reads its standard error up to a line that is `wanted`.
    pub fn until(&mut self, wanted: impl Fn(&str) -> bool) {
        self.process.until(wanted);
    }

    pub fn client(&self) -> Client {
        Module::open(Socket::connect(&self.voice).unwrap(), &Socket::esn()).unwrap()
    }

    pub fn manager(&self) -> Client {
        Module::open(Socket::connect(&self.keys).unwrap(), &Socket::esn()).unwrap()
    }

    /// A line of the server's `/proc/PID/status`, without its name.
    pub fn status(&self, name: &str) -> String {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.0.id()));
        let line = |line: &str| Some(line.strip_prefix(name)?.trim().to_owned());
        status.unwrap().lines().find_map(line).unwrap()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.process.0), signal).unwrap();
    }

    /// Ends it as a service manager would, and returns its report.
    pub fn stop(self) -> Value {
        self.signal(Signal::TERM);
        self.process.finish()
    }
}
