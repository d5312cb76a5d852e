//! The runs of frames that a job has handed to its device, and has not had back yet.

use std::collections::VecDeque;

use p25scm_p25::Frame;

use super::{BoxedError, Record};

/// A job waits for its device once that holds this many frames. It is more than a module needs to
/// fill its longest select with half-rate frames.
const MAX_FRAMES: usize = 16_384;

/// Consecutive frames of a recording.
pub(super) struct Run {
    pub records: Vec<Record>,
    /// The frames of `records`, which the device replaces with its results.
    pub frames: Vec<Frame>,
}

/// The runs in order, each with a `T` that says where the run belongs.
pub(super) struct Backlog<T> {
    runs: VecDeque<(T, Run)>,
    frames: usize,
    /// Empty runs, kept for their memory.
    spare: Vec<Run>,
}

impl<T> Backlog<T> {
    pub fn new() -> Self {
        Self {
            runs: VecDeque::new(),
            frames: 0,
            spare: Vec::new(),
        }
    }

    /// A run without frames.
    pub fn empty_run(&mut self) -> Run {
        self.spare.pop().unwrap_or(Run {
            records: Vec::new(),
            frames: Vec::new(),
        })
    }

    /// Adds a run that the device has taken.
    pub fn push(&mut self, place: T, run: Run) {
        self.frames += run.frames.len();
        self.runs.push_back((place, run));
    }

    /// Where the oldest run belongs.
    pub fn oldest(&self) -> Option<&T> {
        self.runs.front().map(|(place, _)| place)
    }

    /// Removes the oldest run, if `collect` has its results. `collect` is the device's method of
    /// that name.
    pub fn pop(
        &mut self,
        wait: bool,
        collect: impl FnOnce(&mut [Frame], bool) -> Result<bool, BoxedError>,
    ) -> Result<Option<(T, Run)>, BoxedError> {
        let Some((_, run)) = self.runs.front_mut() else {
            return Ok(None);
        };
        let wait = wait || self.frames >= MAX_FRAMES;
        match collect(&mut run.frames, wait)? {
            true => self.frames -= run.frames.len(),
            false if wait => return Err("the device has not given back the frames".into()),
            false => return Ok(None),
        }
        Ok(self.runs.pop_front())
    }

    /// Keeps the memory of `run` for a later one.
    pub fn recycle(&mut self, mut run: Run) {
        run.records.clear();
        run.frames.clear();
        self.spare.push(run);
    }
}

impl Run {
    pub fn push(&mut self, record: Record) {
        self.frames.push(record.frame);
        self.records.push(record);
    }

    /// Takes out each record as it was read, with the device's result for its frame.
    pub fn drain(&mut self) -> impl Iterator<Item = (Record, Frame)> {
        self.records.drain(..).zip(self.frames.drain(..))
    }
}
