//! The manual's commands, typed into an empty home folder.
//!
//! Every `sh` block is run. One that needs a board, root or a build is marked `sh no_run`.

use std::fs;
use std::net::UdpSocket;
use std::path::{Path, PathBuf};

use crate::home::Home;

/// A server gets a free port, and a moment to run.
const PRELUDE: &str = r#"
set -exo pipefail
mkdir -p target/release && ln -s "$PROGRAM" target/release/p25scm
p25scm() {
    case $2 in
    listen | serve) "$PROGRAM" "$@" --bind 127.0.0.1:0 --seconds 0.2 ;;
    *) "$PROGRAM" "$@" ;;
    esac
}
"#;

fn pages(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                pages(&path)
            } else {
                vec![path]
            }
        })
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"))
        .collect()
}

fn commands(page: &Path) -> String {
    let text = fs::read_to_string(page).unwrap();
    let blocks = text.split("```sh\n").skip(1);
    blocks
        .map(|rest| rest.split_once("```").unwrap().0)
        .collect()
}

/// With the files that the manual takes a reader to have.
fn home() -> Home {
    let mut home = Home::new();
    home.set("P25SCM_PASSWORD", "correct horse");
    home.write("clear.imb", [&b".imb"[..], &[0; 12 * 18]].concat());
    for sample in ["examples/tone.imb", "examples/tone.mbe"] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("..")
            .join(sample);
        home.write(sample, fs::read(path).unwrap());
    }
    let table = |algid: &str, octets: usize, rows: &[&str]| {
        let row =
            |(row, n): (&&str, u8)| format!("{row},{algid},{}\n", hex::encode(vec![n; octets]));
        String::from("keyset,sln,kid,algid,key\n")
            + &String::from_iter(rows.iter().zip(1..).map(row))
    };
    home.write(
        "keys.csv",
        table("aes256", 32, &["1,1,11", "1,5,15", "2,1,21"]),
    );
    let ais = [",61442,101", "1,2,102", "1,3,103", "1,4,104"];
    home.write("ais.csv", table("aes128", 16, &ais));
    home
}

#[test]
#[ignore = "takes minutes"]
fn every_command_that_needs_no_board_succeeds() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let facility = UdpSocket::bind("127.0.0.1:0").unwrap();
    let (mut pages, mut lines) = (pages(&root.join("docs")), 0);
    pages.push(root.join("README.md"));
    for page in pages {
        let script = commands(&page);
        lines += script.lines().count();
        let script = script.replace(
            "127.0.0.1:64414",
            &facility.local_addr().unwrap().to_string(),
        );
        let output = home().shell(&format!("{PRELUDE}{script}"));
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success(), "{}:\n{said}", page.display());
    }
    assert!(lines > 40, "only {lines} lines were found");
}
