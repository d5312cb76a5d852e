//! Many calls at once on the burst path.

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
    /// Its air interface.
    pub layout: Layout,
    /// Transmit or receive.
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
    /// Nine frames; in Phase 1, with their low speed data.
    Ldu,
    /// One frame.
    Frame,
}

impl Unit {
    /// Frames in it.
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

/// Open streams, each beside its software twin. They take turns.
pub struct Calls {
    calls: Vec<(Stream, Call)>,
    unit: Unit,
    next: usize,
    batch: Batch,
    expected: Vec<Expected>,
    expected_frames: Vec<Frame>,
}

impl Calls {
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
            batch: Batch::new(),
            expected: Vec::new(),
            expected_frames: Vec::new(),
        })
    }

    /// Runs one batch of `turns` units.
    pub fn run(
        &mut self,
        module: &mut Module<impl Transport>,
        turns: usize,
    ) -> Result<Measured, Error> {
        self.batch.clear();
        self.expected.clear();
        self.expected_frames.clear();
        (0..turns).for_each(|_| self.take_turn());

        let start = module.transport().now();
        module.run(&mut self.batch)?;
        let elapsed = module.transport().now() - start;

        for expected in &self.expected {
            let output = self.batch.output(expected.ticket)?;
            if output.frames != &self.expected_frames[expected.frames.clone()]
                || output.low_speed_data != expected.low_speed_data
            {
                return Err(Error::Mismatch(expected.call));
            }
        }
        let bits = self
            .expected_frames
            .iter()
            .map(|frame| frame.vocoder().bits() as u64);
        Ok(Measured {
            frames: self.expected_frames.len() as u64,
            voice_bits: bits.sum(),
            elapsed,
        })
    }

    /// The longest of `turns` batches of one unit, from the fall of its first select to the rise of
    /// its last.
    pub fn worst_latency(
        &mut self,
        module: &mut Module<impl Transport>,
        turns: usize,
    ) -> Result<Duration, Error> {
        let gap = module.transport().link().gap;
        (0..turns).try_fold(Duration::ZERO, |worst, _| {
            Ok(worst.max(self.run(module, 1)?.elapsed.saturating_sub(gap)))
        })
    }

    /// Closes the streams.
    pub fn close(self, module: &mut Module<impl Transport>) -> Result<(), Error> {
        Ok(self
            .calls
            .iter()
            .try_for_each(|(stream, _)| module.close(*stream))?)
    }

    fn take_turn(&mut self) {
        let (call, count, rng) = (self.next, self.calls.len(), &mut rand::rng());
        let Some((stream, twin)) = self.calls.get_mut(call) else {
            return;
        };
        self.next = (call + 1) % count;
        let (layout, first) = (stream.layout(), self.expected_frames.len());
        let frames = [(); 9].map(|()| random_frame(layout.vocoder(), rng));
        let frames = &frames[..self.unit.frames().into()];
        let data = (self.unit == Unit::Ldu && layout == Layout::Phase1)
            .then(|| LowSpeedData(rng.random()));
        let mut low_speed_data = None;
        for &frame in frames {
            low_speed_data = data.map(|data| twin.apply_low_speed_data(data));
            self.expected_frames.push(twin.apply(frame));
        }
        self.expected.push(Expected {
            call,
            ticket: match data {
                Some(data) => self.batch.ldu(*stream, frames, data),
                None => self.batch.frames(*stream, frames),
            },
            frames: first..self.expected_frames.len(),
            low_speed_data,
        });
    }
}
