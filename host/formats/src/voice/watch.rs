//! Decrypts each recording that appears in a folder, once, and only when it is whole.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

use p25scm_draft::Draft;

use super::job::about;
use super::{DecryptOptions, Decryptor, Error, Folders, Format, Report};

/// The file in the output folder that lists the recordings that are done, one name on each line.
const JOURNAL: &str = ".p25scm-done";

/// The waits before a recording is tried again double from the first of these to the second.
const RETRY: [Duration; 2] = [Duration::from_secs(2), Duration::from_secs(300)];

/// A watch on an input folder. Call [`poll`](Self::poll) every half second or so.
///
/// A journal in the output folder survives a restart, so a recording is not decrypted again even
/// after another program has taken its output away.
pub struct Watch {
    folders: Folders,
    settle: Duration,
    journal: File,
    /// The lines of the journal.
    done: HashSet<String>,
    has_seen_files: bool,
    pending: HashMap<OsString, Pending>,
    /// The output folder, locked against a second watch.
    _lock: Option<File>,
}

/// A recording that is not done.
struct Pending {
    /// The file's length and its time of change.
    state: (u64, Option<SystemTime>),
    unchanged_since: Instant,
    /// When to try again, or `None` if only a change of the file can help.
    next_try: Option<Instant>,
    wait: Duration,
    /// The last failure that was reported.
    failure: Option<String>,
}

impl Watch {
    /// Starts a watch, and removes the unfinished outputs that a killed one has left.
    ///
    /// An `.mbe` shows by its content that it is whole. Any other recording, and an `.mbe` that stays
    /// cut, is taken to be finished when it has not changed for `settle`.
    pub fn new(folders: Folders, settle: Duration) -> Result<Self, Error> {
        let (output, path) = (&folders.output, folders.output.join(JOURNAL));
        // Not every system can lock a folder, and the watch works without the lock.
        let lock = File::open(output).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            let cause = io::Error::new(
                io::ErrorKind::ResourceBusy,
                "another watch writes into this folder; stop that watch, or choose another folder",
            );
            return Err(about(output)(cause));
        }
        p25scm_draft::remove_leftovers(output).map_err(about(output))?;

        let text = match fs::read(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Vec::new(),
            other => other.map_err(about(&path))?,
        };
        let mut done = HashSet::from_iter(String::from_utf8_lossy(&text).lines().map(String::from));
        // An empty folder may be a disk that is not mounted yet.
        let names = folders.recordings()?;
        if !names.is_empty() {
            forget_absent(&mut done, &names);
        }
        let lines = String::from_iter(done.iter().flat_map(|line| [line, "\n"]));
        let journal = (Draft::with_default_permissions(&path))
            .and_then(|draft| draft.with(lines.as_bytes())?.replace())
            .and_then(|()| File::options().append(true).open(&path))
            .map_err(about(&path))?;
        Ok(Self {
            folders,
            settle,
            journal,
            done,
            has_seen_files: false,
            pending: HashMap::new(),
            _lock: lock,
        })
    }

    /// Decrypts the recordings that are ready at the time `now`.
    ///
    /// `tell` gets the name and the outcome of each recording, and may end the round. Each failure
    /// is reported once. The recording is tried again when it changes, and from time to time if the
    /// cause lay in the module or the disk, as a missing key does.
    pub fn poll(
        &mut self,
        now: Instant,
        options: &DecryptOptions,
        device: &mut (impl Decryptor + ?Sized),
        mut tell: impl FnMut(&OsStr, Result<(PathBuf, Report), Error>) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let names = self.folders.recordings()?;
        self.has_seen_files |= !names.is_empty();
        if self.has_seen_files {
            forget_absent(&mut self.done, &names);
        }
        self.pending
            .retain(|name, _| names.binary_search(name).is_ok());
        for name in &names {
            if self.done.contains(&line(name)) {
                continue;
            }
            if !options.overwrite && self.folders.has_output(name) {
                self.finish(name)?;
            } else if let Some(outcome) = self.try_one(name, now, options, device) {
                if outcome.is_ok() {
                    self.finish(name)?;
                }
                if tell(name, outcome).is_break() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Decrypts one recording if it is ready. Returns `None` if there is nothing new to report
    /// about it.
    fn try_one(
        &mut self,
        name: &OsStr,
        now: Instant,
        options: &DecryptOptions,
        device: &mut (impl Decryptor + ?Sized),
    ) -> Option<Result<(PathBuf, Report), Error>> {
        // A file that has just been taken away is not worth a message.
        let metadata = fs::metadata(self.folders.input.join(name)).ok()?;
        let state = (metadata.len(), metadata.modified().ok());
        let fresh = || Pending {
            state,
            unchanged_since: now,
            next_try: Some(now),
            wait: RETRY[0],
            failure: None,
        };
        let pending = self.pending.entry(name.into()).or_insert_with(fresh);
        if pending.state != state {
            *pending = fresh();
        }
        let settles = pending.unchanged_since + self.settle;
        let has_end_mark = Format::of(name.as_ref()).is_ok_and(|format| format == Format::Mbe);
        if now < pending.next_try? || now < settles && !has_end_mark {
            return None;
        }

        let mut options = options.clone();
        options.salvage_cut_file &= now >= settles;
        let error = match self.folders.decrypt(name, &options, device) {
            Ok(done) => return Some(Ok(done)),
            Err(error) => error,
        };
        pending.next_try = match error {
            Error::Header(_) | Error::Frame { .. } if now < settles => {
                pending.next_try = Some(settles);
                return None;
            }
            Error::Device { .. } | Error::File { .. } | Error::Read(_) | Error::Write(_) => {
                Some(now + pending.wait)
            }
            _ => None,
        };
        pending.wait = RETRY[1].min(2 * pending.wait);
        let message = Some(error.to_string());
        (std::mem::replace(&mut pending.failure, message.clone()) != message).then_some(Err(error))
    }

    fn finish(&mut self, name: &OsStr) -> Result<(), Error> {
        self.pending.remove(name);
        self.done.insert(line(name));
        // A line that a power cut loses does no harm, since the output is on the disk by now.
        let written = self
            .journal
            .write_all(format!("{}\n", line(name)).as_bytes());
        written.map_err(about(&self.folders.output.join(JOURNAL)))
    }
}

/// A name as a line of the journal. It is escaped, since a name may hold line breaks and need not
/// be UTF-8.
fn line(name: &OsStr) -> String {
    name.as_encoded_bytes().escape_ascii().to_string()
}

/// Keeps `done` from growing for ever, and lets a new recording take the name of a removed one.
fn forget_absent(done: &mut HashSet<String>, names: &[OsString]) {
    let present = HashSet::<String>::from_iter(names.iter().map(|name| line(name)));
    done.retain(|line| present.contains(line));
}
