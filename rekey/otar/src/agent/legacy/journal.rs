//! The host's note of the last command that changed the module.
//!
//! A command may erase the keys that protect it, and a power cut erases the key of a Warm-Start.
//! The command's retry could then be neither read nor answered, so the command and its answer are
//! noted before the command runs.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use p25scm_draft::Draft;

use crate::MAX_DATAGRAM_OCTETS;

const BEGUN: &str = "p25scm OTAR journal 1: begun";
const FINISHED: &str = "p25scm OTAR journal 1: finished";

/// The journal's content, which has no clear key.
pub(super) struct Entry {
    /// The command is done, and its number stored.
    pub finished: bool,
    /// The datagram as it arrived.
    pub datagram: Vec<u8>,
    /// The decrypted message, which has passed every check.
    pub kmm: Vec<u8>,
    /// The responses to send if the command succeeds.
    pub responses: Vec<Vec<u8>>,
}

impl Entry {
    /// Reads the journal. Returns `None` if it is missing or damaged, and a retry is then judged by
    /// the module's state alone.
    pub fn read(path: &Path) -> Option<Self> {
        let mut text = String::new();
        let mut file = File::open(path).ok()?.take(8 * MAX_DATAGRAM_OCTETS as u64);
        file.read_to_string(&mut text).ok()?;
        let mut lines = text.lines();
        let state = lines
            .next()
            .filter(|state| [BEGUN, FINISHED].contains(state))?;
        let mut fields = lines.map(|line| hex::decode(line).ok());
        Some(Self {
            finished: state == FINISHED,
            datagram: fields.next()??,
            kmm: fields.next()??,
            responses: fields.collect::<Option<_>>()?,
        })
    }

    pub fn write(&self, path: &Path) -> io::Result<()> {
        let mut text = format!("{}\n", if self.finished { FINISHED } else { BEGUN });
        for field in [&self.datagram, &self.kmm]
            .into_iter()
            .chain(&self.responses)
        {
            text += &(hex::encode_upper(field) + "\n");
        }
        Draft::new(path)?.with(text.as_bytes())?.replace()
    }

    pub fn remove(path: &Path) -> io::Result<()> {
        match fs::remove_file(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            other => other,
        }
    }
}
