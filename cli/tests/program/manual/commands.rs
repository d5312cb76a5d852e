//! The manual's commands, typed into an empty home folder.
//!
//! Every `sh` block is run. A block that needs a board, root or a build is marked `sh no_run`.
//! In a guide, a `text` block that follows under the same heading shows what the commands print.

use std::fs::{self, Permissions};
use std::net::UdpSocket;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use super::{Part, pages, parts, root};
use crate::home::Home;

/// Stands on `PATH` for the program. It gives a UDP server a free port, and a moment to run.
const WRAPPER: &str = r#"#!/bin/sh
case $2 in
listen | serve) exec "$PROGRAM" "$@" --bind 127.0.0.1:0 --seconds 0.2 ;;
*) exec "$PROGRAM" "$@" ;;
esac
"#;

const PRELUDE: &str = r#"
set -eo pipefail
trap 'kill $(jobs -rp) 2> /dev/null || true; wait' EXIT
PATH=$PWD/target/release:$PATH
mkdir printed
"#;

/// One `sh` block.
struct Step {
    commands: String,
    /// The lines of its output that the page shows.
    shown: Option<String>,
}

fn is_guide(page: &Path) -> bool {
    page.starts_with("docs/guides")
}

fn steps(page: &Path) -> Vec<Step> {
    let (mut steps, mut follows_step) = (Vec::<Step>::new(), false);
    for part in parts(page) {
        match part {
            Part::Prose(_) => {}
            Part::Heading(_) => follows_step = false,
            Part::Code { kind, text } => {
                if kind == "sh" {
                    steps.push(Step {
                        commands: text,
                        shown: None,
                    });
                } else if kind == "text" && follows_step && is_guide(page) {
                    steps.last_mut().unwrap().shown = Some(text);
                }
                follows_step = kind == "sh";
            }
        }
    }
    steps
}

/// A guide's reader has only the samples. A reference page may also speak of the reader's key files.
fn home(page: &Path) -> Home {
    let mut home = Home::new();
    home.set("P25SCM_PASSWORD", "correct horse");
    let program = "target/release/p25scm";
    home.write(program, WRAPPER);
    fs::set_permissions(home.path(program), Permissions::from_mode(0o755)).unwrap();
    for sample in ["tone.imb", "tone.mbe", "sample.ekc"] {
        let sample = format!("examples/{sample}");
        home.write(&sample, fs::read(root().join(&sample)).unwrap());
    }
    if page.starts_with("docs") && !is_guide(page) {
        let keys = ["1,1,11", "1,5,15", "2,1,21"];
        home.write("keys.csv", key_file("aes256", 32, &keys));
        let ais = [",61442,101", "1,2,102", "1,3,103", "1,4,104"];
        home.write("ais.csv", key_file("aes128", 16, &ais));
    }
    home
}

fn key_file(algid: &str, octets: usize, rows: &[&str]) -> String {
    let row = |(row, n): (&&str, u8)| format!("{row},{algid},{}\n", hex::encode(vec![n; octets]));
    String::from("keyset,sln,kid,algid,key\n") + &String::from_iter(rows.iter().zip(1..).map(row))
}

/// The words of a line, with a `*` for each that differs from run to run: a random value, a time,
/// the month and year in a key's name, or a path in the home folder.
fn steady_words(line: &str) -> Vec<&str> {
    const MONTHS: &str = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC";
    let mut follows_month = false;
    let words = line.split_whitespace().map(|word| {
        let bare = word.trim_end_matches([',', '.']);
        let is_month = MONTHS.split(' ').any(|month| month == bare);
        let varies = std::mem::replace(&mut follows_month, is_month)
            || is_month
            || bare.len() >= 10 && hex::decode(bare).is_ok()
            || bare.starts_with("20") && bare.ends_with('Z')
            || bare.contains("/.config/");
        if varies { "*" } else { word }
    });
    words.collect()
}

/// Whether the lines of `shown` are among those of `printed`, in the same order.
fn agrees(shown: &str, printed: &str) -> bool {
    let mut printed = printed.lines().map(steady_words);
    (shown.lines().map(steady_words)).all(|line| printed.any(|other| other == line))
}

/// Runs a page's steps in one shell, and describes each difference from the page.
fn follow(page: &Path, steps: &[Step]) -> Vec<String> {
    let facility = UdpSocket::bind("127.0.0.1:0").unwrap();
    let facility = facility.local_addr().unwrap().to_string();
    let mut script = String::from(PRELUDE);
    for (n, Step { commands, .. }) in steps.iter().enumerate() {
        // The test keeps off the ports of a real facility and its web console.
        let commands = commands.replace("127.0.0.1:64414", &facility);
        let commands = commands.replace("127.0.0.1:8414", "127.0.0.1:0");
        script += &format!("{{\n{commands}}} > ~/printed/{n} 2>&1\n");
        if commands.ends_with("&\n") {
            // A reader would wait for the server to say that it is ready.
            let wait = format!("until grep -q ^Serving ~/printed/{n}; do sleep 0.1; done");
            script += &format!("timeout 120 sh -c '{wait}'\n");
        }
    }
    let home = home(page);
    let succeeded = home.shell(&script).status.success();

    let printed = |n| fs::read_to_string(home.path(&format!("printed/{n}"))).ok();
    let outputs: Vec<_> = (0..steps.len()).map_while(printed).collect();
    let mut faults = Vec::new();
    for (n, (Step { commands, shown }, printed)) in steps.iter().zip(&outputs).enumerate() {
        if !succeeded && n + 1 == outputs.len() {
            faults.push(format!("{commands}failed, and printed:\n{printed}"));
        } else if let Some(shown) = shown.as_ref().filter(|shown| !agrees(shown, printed)) {
            faults.push(format!("{commands}printed:\n{printed}and not:\n{shown}"));
        }
    }
    assert!(!outputs.is_empty(), "{} did not start", page.display());
    faults
}

#[test]
fn output_may_differ_only_in_what_varies() {
    let shown = "Key Fire DEC 26, MI 0123456789AB.\nLoaded 1 key.";
    let printed = "A notice.\nKey  Fire JAN 27, MI BA9876543210.\nLoaded 1 key.";
    assert!(agrees(shown, printed));
    assert!(!agrees(shown, &printed.replace("1 key", "2 key")));
    assert!(!agrees(shown, &printed.replace("Fire", "Police")));
    assert!(!agrees("Loaded 1 key.\nA notice.", printed));
}

/// `P25SCM_PAGE=fleet` tries only the pages that have `fleet` in their paths.
#[test]
#[ignore = "takes a minute"]
fn every_command_that_needs_no_board_does_what_its_page_says() {
    let wanted = std::env::var("P25SCM_PAGE").unwrap_or_default();
    let (mut faults, mut followed) = (String::new(), 0);
    for page in pages() {
        let steps = steps(&page);
        if is_guide(&page) && steps.iter().all(|step| step.shown.is_none()) {
            faults += &format!("\n{}: no step shows its output\n", page.display());
        }
        if !steps.is_empty() && page.to_string_lossy().contains(&wanted) {
            followed += 1;
            for fault in follow(&page, &steps) {
                faults += &format!("\n{}:\n{fault}", page.display());
            }
        }
    }
    assert!(faults.is_empty(), "{faults}");
    assert!(followed > 0, "no page has commands");
}
