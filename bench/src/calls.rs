//! Many calls at once on the burst path.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use p25scm_driver::p25::{Ckr, Frame, KeyRecord, Layout, LowSpeedData, Mi, Position};
use p25scm_driver::{Batch, Direction, KeyRef, Module, Stream, Ticket, Transport};
use p25scm_reference::Call;
use rand::Rng;

use crate::{Error, Measured, random_frame};

/// One call to open.
#[derive(Clone, Copy, Debug)]
pub struct CallSpec<'a> {
    /// A key that the module has.
    pub key: &'a KeyRecord,
    /// The call's air interface.
    pub layout: Layout,
    /// Whether the call transmits or receives.
    pub direction: Direction,
}

impl<'a> CallSpec<'a> {
    /// A Phase 1 call under each key, transmitting and receiving in turn.
    pub fn phase1(keys: &'a [KeyRecord]) -> impl Iterator<Item = Self> {
        let directions = [Direction::Encrypt, Direction::Decrypt].into_iter().cycle();
        keys.iter().zip(directions).map(|(key, direction)| Self {
            key,
            layout: Layout::Phase1,
            direction,
        })
    }
}

/// What a call sends in its turn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// Nine frames, which is a logical link data unit (LDU). In Phase 1 they have low speed data.
    Ldu,
    /// One frame.
    Frame,
}

impl Unit {
    /// The count of frames in the unit.
    pub fn frames(self) -> u8 {
        match self {
            Self::Ldu => Layout::LDU_FRAMES,
            Self::Frame => 1,
        }
    }
}

/// What one entry of the batch must give.
struct Expected {
    call: usize,
    ticket: Ticket,
    frames: Range<usize>,
    low_speed_data: Option<LowSpeedData>,
}

/// A batch, and what its entries must give.
#[derive(Default)]
struct Round {
    batch: Batch,
    expected: Vec<Expected>,
    frames: Vec<Frame>,
}

impl Round {
    /// Compares every output with the software ciphers, and counts the voice.
    fn verify(&self) -> Result<Measured, Error> {
        for expected in &self.expected {
            let output = self.batch.output(expected.ticket)?;
            if output.frames != &self.frames[expected.frames.clone()]
                || output.low_speed_data != expected.low_speed_data
            {
                return Err(Error::Mismatch(expected.call));
            }
        }
        let bits = self.frames.iter().map(|frame| frame.vocoder().bits());
        Ok(Measured {
            frames: self.frames.len() as u64,
            voice_bits: bits.sum::<usize>() as u64,
            elapsed: Duration::ZERO,
        })
    }
}

/// Open streams that take turns to send random voice. The software ciphers follow each stream, and
/// every result is compared with theirs.
pub struct Calls {
    calls: Vec<(Stream, Call)>,
    unit: Unit,
    next: usize,
    /// Rounds that are kept for their memory.
    spare: Vec<Round>,
}

impl Calls {
    /// Opens a stream for each of `specs`.
    ///
    /// Each call starts one `unit` further into its superframe than the one before, since real
    /// calls do not begin together.
    pub fn open<'a>(
        module: &mut Module<impl Transport>,
        specs: impl IntoIterator<Item = CallSpec<'a>>,
        unit: Unit,
    ) -> Result<Self, Error> {
        let mut calls = Vec::new();
        for (number, spec) in specs.into_iter().enumerate() {
            let key = KeyRef::Ckr(Ckr(spec.key.sln.0));
            let stream = match spec.direction {
                Direction::Encrypt => module.open_transmit(key, spec.layout)?,
                Direction::Decrypt => module.open_receive(key, spec.layout)?,
            };
            if let (Direction::Decrypt, Some(mi)) =
                (spec.direction, Mi::new(rand::random::<u64>() | 1))
            {
                module.seek(stream, Position::start(mi))?;
            }
            let head_start =
                number * usize::from(unit.frames()) % usize::from(spec.layout.frames_per_mi());
            let position = module.skip(stream, head_start as u16)?;
            calls.push((stream, Call::new(&spec.key.key, spec.layout, position)));
        }
        Ok(Self {
            calls,
            unit,
            next: 0,
            spare: Vec::new(),
        })
    }

    /// Runs one batch to its end, as live voice is run. The next `turns` calls send a unit each.
    pub fn run(
        &mut self,
        module: &mut Module<impl Transport>,
        turns: usize,
    ) -> Result<Measured, Error> {
        let mut round = self.next_round(turns);
        let elapsed = time(module, |module| module.run(&mut round.batch))?;
        let measured = round.verify()?;
        self.spare.push(round);
        Ok(Measured {
            elapsed,
            ..measured
        })
    }

    /// Runs `batches` batches of `turns` units through the module's [pipeline](Module::submit). The
    /// time includes filling the pipeline and emptying it. `progress` is told the frames done.
    pub fn run_pipelined(
        &mut self,
        module: &mut Module<impl Transport>,
        turns: usize,
        batches: usize,
        mut progress: impl FnMut(u64),
    ) -> Result<Measured, Error> {
        let (mut measured, mut submitted) = (Measured::default(), VecDeque::new());
        for left in (0..batches).rev() {
            let mut round = self.next_round(turns);
            let batch = std::mem::take(&mut round.batch);
            submitted.extend(round.expected.first().map(|e| e.ticket).zip(Some(round)));
            measured.elapsed += time(module, |module| module.submit(batch))?;
            if left == 0 {
                measured.elapsed += time(module, Module::flush)?;
            }
            while let Some(batch) = (submitted.front()).and_then(|(at, _)| module.take_batch(*at))
                && let Some((_, round)) = submitted.pop_front()
            {
                let round = Round { batch, ..round };
                measured += round.verify()?;
                self.spare.push(round);
            }
            progress(measured.frames);
        }
        Ok(measured)
    }

    /// Runs `turns` batches of one unit each, and returns the longest time that one took, from the
    /// fall of its first select to the rise of its last.
    pub fn worst_latency(
        &mut self,
        module: &mut Module<impl Transport>,
        turns: usize,
    ) -> Result<Duration, Error> {
        self.worst_latency_after_skip(module, turns, 0)
    }

    /// Measures as [`worst_latency`](Self::worst_latency) does, but each call loses `lost` frames
    /// before its turn.
    pub fn worst_latency_after_skip(
        &mut self,
        module: &mut Module<impl Transport>,
        turns: usize,
        lost: u16,
    ) -> Result<Duration, Error> {
        let gap = module.transport().link().gap;
        (0..turns).try_fold(Duration::ZERO, |worst, _| {
            if let Some((stream, twin)) = self.calls.get_mut(self.next) {
                module.skip(*stream, lost)?;
                twin.skip(lost.into());
            }
            Ok(worst.max(self.run(module, 1)?.elapsed.saturating_sub(gap)))
        })
    }

    /// Closes the stream of every call.
    pub fn close(self, module: &mut Module<impl Transport>) -> Result<(), Error> {
        Ok(self
            .calls
            .iter()
            .try_for_each(|(stream, _)| module.close(*stream))?)
    }

    fn next_round(&mut self, turns: usize) -> Round {
        let mut round = self.spare.pop().unwrap_or_default();
        round.batch.clear();
        round.expected.clear();
        round.frames.clear();
        (0..turns).for_each(|_| self.take_turn(&mut round));
        round
    }

    fn take_turn(&mut self, round: &mut Round) {
        let (call, count, rng) = (self.next, self.calls.len(), &mut rand::rng());
        let Some((stream, twin)) = self.calls.get_mut(call) else {
            return;
        };
        self.next = (call + 1) % count;
        let (layout, first) = (stream.layout(), round.frames.len());
        let frames = [(); 9].map(|()| random_frame(layout.vocoder(), rng));
        let frames = &frames[..self.unit.frames().into()];
        let data = (self.unit == Unit::Ldu && layout == Layout::Phase1)
            .then(|| LowSpeedData(rng.random()));
        let mut low_speed_data = None;
        for &frame in frames {
            low_speed_data = data.map(|data| twin.apply_low_speed_data(data));
            round.frames.push(twin.apply(frame));
        }
        round.expected.push(Expected {
            call,
            ticket: match data {
                Some(data) => round.batch.ldu(*stream, frames, data),
                None => round.batch.frames(*stream, frames),
            },
            frames: first..round.frames.len(),
            low_speed_data,
        });
    }
}

/// How long `job` takes on the clock of the module's transport.
fn time<T: Transport>(
    module: &mut Module<T>,
    job: impl FnOnce(&mut Module<T>) -> Result<(), p25scm_driver::Error>,
) -> Result<Duration, Error> {
    let start = module.transport().now();
    job(module)?;
    Ok(module.transport().now() - start)
}
