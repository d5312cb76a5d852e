//! Folders of recordings, and watching one.

use std::fs;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use p25scm_files::voice::*;
use p25scm_p25::Layout;

use crate::support::*;

const SETTLE: Duration = Duration::from_secs(5);

fn call(layout: Layout) -> String {
    Call::encrypted(layout, 36).json().to_string()
}

/// A watch on the folder `in`, on a clock that the test sets.
struct Rig {
    folder: Folder,
    watch: Option<Watch>,
    start: Instant,
    options: DecryptOptions,
    device: Software,
}

impl Rig {
    fn new() -> Self {
        let folder = Folder::new();
        fs::create_dir(folder.path("in")).unwrap();
        Self {
            folder,
            watch: None,
            start: Instant::now(),
            options: Default::default(),
            device: Software::new(),
        }
    }

    fn folders(&self, format: Option<Format>) -> Folders {
        Folders::new(&self.folder.path("in"), &self.folder.path("out"), format).unwrap()
    }

    /// What the watch tells at `second`: each name with its count of frames, or `failed`.
    fn poll(&mut self, second: u64) -> Vec<String> {
        let (folders, mut told) = (self.folders(None), Vec::new());
        let watch = self
            .watch
            .get_or_insert_with(|| Watch::new(folders, SETTLE).unwrap());
        let now = self.start + Duration::from_secs(second);
        let tell = |name: &std::ffi::OsStr, outcome: Result<(_, Report), _>| {
            let outcome = outcome.map_or("failed".into(), |(_, report)| report.frames.to_string());
            told.push(format!("{} {outcome}", name.display()));
            ControlFlow::Continue(())
        };
        watch
            .poll(now, &self.options, &mut self.device, tell)
            .unwrap();
        told
    }
}

const NOTHING: [&str; 0] = [];

#[test]
fn each_recording_gets_the_dsd_format_that_holds_its_voice() {
    let mut rig = Rig::new();
    rig.folder.write("in/a.mbe", call(Layout::Phase1));
    rig.folder.write("in/b.MBE", call(Layout::Phase2));
    rig.folder.write("in/.unfinished.mbe", "");
    rig.folder.write("in/notes.txt", "");
    let folders = rig.folders(Some(Format::Imb));
    assert_eq!(folders.recordings().unwrap(), ["a.mbe", "b.MBE"]);
    for name in folders.recordings().unwrap() {
        assert!(!folders.has_output(&name));
        folders
            .decrypt(&name, &rig.options, &mut rig.device)
            .unwrap();
        assert!(folders.has_output(&name));
    }
    assert_eq!(
        rig.folder.frames("out/a.imb")[35],
        plain(Layout::Phase1, 35)
    );
    assert_eq!(
        rig.folder.frames("out/b.amb")[35],
        plain(Layout::Phase2, 35)
    );
    let input = rig.folder.path("in");
    assert!(matches!(
        Folders::new(&input, &input.join("."), None),
        Err(Error::SameFile(_))
    ));
}

#[test]
fn a_watch_waits_until_a_file_is_whole() {
    let (mut rig, text) = (Rig::new(), call(Layout::Phase1));
    rig.options = options(p25scm_p25::Algorithm::Aes256, AES_KID, mi(MI));
    rig.options.salvage_cut_file = true;
    for (second, length) in [(0, 0), (4, 500), (8, 1500)] {
        rig.folder.write("in/a.mbe", &text[..length]);
        rig.folder
            .write("in/b.imb", [&b".imb"[..], &vec![0; 12 * second]].concat());
        assert_eq!(rig.poll(second as u64), NOTHING);
    }
    rig.folder.write("in/a.mbe", &text);
    assert_eq!(rig.poll(9), ["a.mbe 36"]);
    assert_eq!(rig.poll(13), ["b.imb 8"]);

    // A file that stays cut is saved in the end, or else reported once.
    rig.folder.write("in/c.mbe", &text[..text.len() - 9]);
    assert_eq!(
        (rig.poll(14), rig.poll(19)),
        (vec![], vec!["c.mbe 35".into()])
    );
    rig.options.salvage_cut_file = false;
    rig.folder.write("in/d.mbe", &text[..500]);
    assert_eq!(
        [20, 25, 900].map(|second| rig.poll(second).len()),
        [0, 1, 0]
    );
    rig.folder.write("in/d.mbe", &text);
    assert_eq!(rig.poll(901), ["d.mbe 36"]);
}

#[test]
fn a_watch_does_no_file_twice_even_after_a_restart() {
    let mut rig = Rig::new();
    rig.folder.write("in/a\n.mbe", call(Layout::Nxdn));
    assert_eq!(rig.poll(0), ["a\n.mbe 36"]);
    assert!(
        Watch::new(rig.folders(None), SETTLE).is_err(),
        "a second watch must be refused"
    );
    fs::remove_file(rig.folder.path("out/a\n.mbe")).unwrap();
    assert_eq!(rig.poll(1), NOTHING);

    rig.watch = None;
    rig.folder.write("out/.p25scm-killed.part", "half");
    rig.folder.write("in/b.mbe", call(Layout::Phase2));
    assert_eq!(rig.poll(2), ["b.mbe 36"]);
    assert!(!rig.folder.path("out/.p25scm-killed.part").exists());
}

/// The journal as version 0.2.0 writes it, with a last line that a power cut has torn.
#[test]
fn a_stored_journal_is_honoured() {
    let mut rig = Rig::new();
    fs::create_dir(rig.folder.path("out")).unwrap();
    rig.folder
        .write("out/.p25scm-done", "a.mbe\nZ\\xc3\\xbcrich.mbe\nc.m");
    for name in ["in/a.mbe", "in/Zürich.mbe", "in/c.mbe"] {
        rig.folder.write(name, call(Layout::Phase1));
    }
    assert_eq!(rig.poll(0), ["c.mbe 36"]);
    rig.watch = None;
    fs::remove_file(rig.folder.path("out/c.mbe")).unwrap();
    assert_eq!(rig.poll(1), NOTHING);
}

#[test]
fn a_watch_tries_again_when_a_missing_key_has_come() {
    let mut rig = Rig::new();
    let keys = std::mem::take(&mut rig.device.keys);
    rig.folder.write("in/a.mbe", call(Layout::Phase1));
    assert_eq!(
        (rig.poll(0), rig.poll(3)),
        (vec!["a.mbe failed".into()], vec![])
    );
    rig.device.keys = keys;
    assert_eq!(rig.poll(10), ["a.mbe 36"]);
}
