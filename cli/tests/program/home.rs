//! A user's home folder, which is also where the program runs.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_p25scm");

pub struct Home {
    /// The program that commands run.
    pub program: &'static str,
    folder: TempDir,
    environment: HashMap<&'static str, OsString>,
}

impl Home {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self {
            program: PROGRAM,
            environment: HashMap::from([("HOME", folder.path().into())]),
            folder,
        }
    }

    /// The program sees no other variables.
    pub fn set(&mut self, variable: &'static str, value: impl AsRef<OsStr>) {
        self.environment.insert(variable, value.as_ref().into());
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// What the program has left, apart from its own folders.
    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(self.folder.path()).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.collect();
        names.retain(|name| name != ".config" && name != ".local");
        names.sort();
        names
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = self.inside(self.program);
        command.args(line.split_whitespace());
        command
    }

    pub fn run_with_input(&self, line: &str, input: &str) -> Output {
        feed(self.command(line), input)
    }

    /// Runs a command on a terminal where `typed` is typed, and returns its status and the screen.
    pub fn on_terminal(&self, line: &str, typed: &str) -> (Option<i32>, String) {
        // With job control, as in an interactive shell.
        self.script_on_terminal(&format!("set -m; \"$PROGRAM\" {line}; exit $?"), typed)
    }

    /// Runs a shell script on a terminal. In the script, `$PROGRAM` is the program.
    pub fn script_on_terminal(&self, lines: &str, typed: &str) -> (Option<i32>, String) {
        let mut script = self.inside("script");
        let line = format!("stty cols 80 rows 24; {lines}");
        script.env("PROGRAM", PROGRAM);
        script.args(["--quiet", "--return", "--command", &line, "/dev/null"]);
        script.envs([("TERM", "xterm"), ("PATH", env!("PATH"))]);
        let output = feed(script, typed);
        (output.status.code(), said(&output))
    }

    /// Runs a bash script, in which `$PROGRAM` is the program.
    pub fn shell(&self, script: &str) -> Output {
        let mut bash = self.inside("bash");
        bash.args(["-c", script]);
        bash.envs([("PROGRAM", PROGRAM), ("PATH", env!("PATH"))]);
        feed(bash, "")
    }

    /// Runs it with `--json`, which must end with `status`.
    #[track_caller]
    pub fn json(&self, line: &str, status: i32) -> Value {
        let output = self.ends_with(&format!("{line} --json"), status);
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Returns what it says on standard error.
    #[track_caller]
    pub fn complaint(&self, line: &str, status: i32) -> String {
        String::from_utf8(self.ends_with(line, status).stderr).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, with: &str) {
        let said = said(&self.ends_with(line, status));
        assert!(said.contains(with), "{said}");
    }

    #[track_caller]
    pub fn ends_with(&self, line: &str, status: i32) -> Output {
        let output = self.command(line).output().unwrap();
        assert_eq!(
            output.status.code(),
            Some(status),
            "{line}: {}",
            said(&output)
        );
        output
    }

    fn inside(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path());
        command.env_clear().envs(&self.environment);
        command
    }
}

fn feed(mut command: Command, input: &str) -> Output {
    command.stdin(Stdio::piped());
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // It may end without reading.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child.wait_with_output().unwrap()
}

fn said(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr].concat()).into()
}
