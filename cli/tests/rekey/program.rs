//! The `kmf` and `otar` commands, as users run them.

use std::fs;
use std::process::{Command, Output};

use p25scm_driver::p25::KeyRecord;
use serde_json::{Value, json};
use tempfile::TempDir;

pub const PASSWORD: &str = "correct horse";

/// Where the program runs, with `kmf.db` and a simulated module.
pub struct Folder(pub TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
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
            .env("P25SCM_KMF_DB", "kmf.db");
        command
    }

    fn run(&self, line: &str, status: i32) -> Output {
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

#[test]
fn a_forwarded_file_rekeys_a_module_that_holds_only_its_ukek() {
    let folder = Folder::new();
    folder.ok("kmf init --rsi 9999999");
    folder.says(
        "kmf ckr add 1 --name Dispatching",
        0,
        "only the first 8 characters",
    );
    folder.ok("kmf unit add Car1 --rsi 1001 --serial S1");
    folder.ok("kmf unit assign Car1 1");
    folder.ok("kmf unit export-ukek Car1 -o ukek.csv");
    folder.ok("kmf forward Car1 -o car1.txt");
    folder.says("kmf forward Car1 -o kmf.db", 1, "is a database");
    folder.ok("keys load ukek.csv");
    folder.write("answers.txt", folder.ok("otar apply car1.txt"));
    folder.ok("kmf receive answers.txt");
    assert_eq!(folder.json("kmf status")["current"], 1);
    let keys = folder.json("keys list");
    assert_eq!(
        [0, 1].map(|at| keys["keys"][at]["kid"].clone()),
        [json!(1), json!(2)]
    );
    folder.says("otar apply car1.txt", 1, "message number");
    folder.write("bad.txt", "0000\nno hex\n");
    folder.says("otar apply bad.txt", 1, "line 2");
    folder.ok("kmf unit lockout Car1");
    folder.says("kmf forward Car1 -o car1.txt", 1, "locked out");
}

#[test]
fn units_go_through_a_spreadsheet_and_back() {
    let (first, second) = (Folder::new(), Folder::new());
    let saved = "Fleet list\r\n\r\nSerial Number;Alias;RSI\r\n007;=1+1;1\r\nB2;\"Zoë \"\"2\"\"\";0x10\r\n;;\r\nC3;x'); DROP TABLE units;3\r\n".replace("x'); DROP TABLE units", "\"x'); DROP TABLE units\"");
    first.write(
        "in.csv",
        "\u{FEFF}"
            .encode_utf16()
            .chain(saved.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    first.ok("kmf init --rsi 9999999");
    first.ok("kmf unit import in.csv");
    first.ok("kmf unit export -o out.csv");
    let exported = fs::read_to_string(first.0.path().join("out.csv")).unwrap();
    assert!(exported.contains("\"'=1+1\",1,\"'007\""), "{exported}");
    second.ok("kmf init --rsi 9999999");
    second.write("twice.csv", format!("{exported}Other,16,D4\n"));
    second.says(
        "kmf unit import twice.csv",
        1,
        "line 5: RSI 16 is already used by unit \"Zoë",
    );
    second.write("out.csv", exported);
    second.ok("kmf unit import out.csv");
    let units = second.json("kmf unit list");
    assert_eq!(
        (
            &units,
            &units["units"][0]["name"],
            &units["units"][1]["name"]
        ),
        (
            &first.json("kmf unit list"),
            &json!("=1+1"),
            &json!("Zoë \"2\"")
        )
    );
}
