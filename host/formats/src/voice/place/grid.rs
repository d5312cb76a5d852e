//! What the air interface allows: which frames arrive together, and when.
//!
//! A receiver loses frames in whole units. The smallest such unit is called an *atom* here, and a
//! frame's number in its chain of MIs is its *slot*. Times only hint at how many atoms were lost.

use std::ops::Range;

use p25scm_p25::Air;

use crate::voice::Record;
use crate::voice::clock::{JITTER_MS, MAX_GAP_MS, PHASE2_JITTER_MS, unit_of_loss};
use crate::voice::record::FRAME_MS;

/// How far a stamp may be off in a file whose stamps are exact.
const EXACT_MS: i64 = 4;

/// How far a stamp may be off that agrees with its neighbour, in a file where most stamps do.
const CALM_MS: i64 = 16;

/// The ways in which Phase 2 bursts can be stamped. SDRTrunk gives one stamp to each two bursts of
/// a time slot, and one burst in six has no voice, so the five bursts of a superframe can meet that
/// pattern in five ways.
const SHARED_PHASES: Range<u8> = 0..5;
/// The phase of a file whose stamps advance by 20 ms a frame.
const STEADY_PHASE: Range<u8> = 5..6;

/// The time of one frame.
#[derive(Clone, Copy)]
pub(super) struct Stamp {
    /// Since the first frame. A frame without a time of its own follows the one before by 20 ms.
    pub ms: i64,
    /// How much later than 20 ms after the frame before.
    late: i64,
    pub is_own: bool,
}

fn stamps(records: &[Record]) -> Vec<Stamp> {
    let (mut last, mut due, mut ms) = (None, 0_i64, -FRAME_MS);
    let stamp = |(n, record): (usize, &Record)| {
        // Zero and a repeated stamp are what writers without a clock put in. But jitter can also
        // give a burst the stamp of the frame before, and the stamps then go on from there.
        let goes_on =
            |time: i64| records.get(n + 1).and_then(|next| next.time) == time.checked_add(FRAME_MS);
        let is_own =
            |&time: &i64| last.is_none_or(|last| time != 0 && (time != last || goes_on(time)));
        let time = record.time.filter(is_own);
        let late = time
            .zip(last)
            .map_or(0, |(time, _)| time.saturating_sub(due));
        let late = late.clamp(-1000 * MAX_GAP_MS, 1000 * MAX_GAP_MS);
        (last, due) = (time.or(last), time.unwrap_or(due).saturating_add(FRAME_MS));
        ms += FRAME_MS + late;
        Stamp {
            ms,
            late,
            is_own: time.is_some(),
        }
    };
    records.iter().enumerate().map(stamp).collect()
}

/// The structure of the frames in one window of a recording.
pub(super) struct Grid<'a> {
    pub air: Air,
    pub records: &'a [Record],
    pub stamps: Vec<Stamp>,
    /// Frames in an atom. It is 1 for a file that no recorder of whole bursts has written.
    pub atom: usize,
    pub phases: Range<u8>,
    /// The last burst may be incomplete, because the window or a cut ends the frames.
    pub is_open_ended: bool,
    /// The largest step that may lie inside a burst.
    smooth_ms: i64,
    /// Every step is a whole number of frames, and none goes back.
    is_exact: bool,
    /// Most stamps agree with their neighbours, so those that agree are close to the truth.
    is_calm: bool,
    /// Jitter may have hidden the end of half an NXDN radio frame.
    hides_halves: bool,
}

impl<'a> Grid<'a> {
    /// `starts` are numbers of frames that must be multiples of the atom if the file has bursts.
    pub fn new(
        air: Air,
        records: &'a [Record],
        mut starts: impl Iterator<Item = usize>,
        is_from_recorder: bool,
        is_open_ended: bool,
    ) -> Self {
        let (stamps, atom) = (stamps(records), unit_of_loss(air));
        let inner_steps = |over: i64| {
            let inner = stamps.iter().enumerate().filter(|(n, _)| n % atom != 0);
            inner.filter(|(_, stamp)| stamp.late.abs() > over).count()
        };
        // Some writers stamp every frame by the wall clock.
        let is_loose = inner_steps(EXACT_MS) > 5.max(stamps.len() / 6);
        let smooth_ms = match inner_steps(0) {
            _ if is_loose => JITTER_MS,
            0 => 0,
            _ => EXACT_MS,
        };
        let is_whole =
            |late: i64| late >= -EXACT_MS && (late + EXACT_MS) % FRAME_MS <= 2 * EXACT_MS;
        let mut grid = Self {
            air,
            records,
            atom,
            phases: STEADY_PHASE,
            is_open_ended,
            smooth_ms,
            is_exact: stamps.iter().all(|stamp| is_whole(stamp.late)),
            is_calm: false,
            hides_halves: false,
            stamps: stamps.clone(),
        };

        let runs = grid.runs();
        let longest = runs.iter().map(Range::len).max().unwrap_or(0);
        let late_by_one = |stamp: &Stamp| (stamp.late - FRAME_MS).abs() <= EXACT_MS;
        // Exact stamps from another writer are believed when they show a loss that no burst explains.
        let splits_atom = |stamp: &Stamp| (stamp.late + EXACT_MS) / FRAME_MS % atom as i64 != 0;
        let ends_inside_atom = !is_open_ended && !records.len().is_multiple_of(atom);
        let loses_frames = grid.is_exact
            && air != Air::Dmr
            && (ends_inside_atom || !is_from_recorder && stamps.iter().any(splits_atom));
        let has_bursts = inner_steps(smooth_ms) == 0
            && starts.all(|n| n % atom == 0)
            && !loses_frames
            && match air {
                // SDRTrunk's stamps never run evenly through three Phase 2 bursts.
                Air::Phase2 if runs.len() > 1 && longest <= 8 => true,
                Air::Phase2 if is_from_recorder && longest <= 4 => true,
                Air::Phase2 => !grid.is_exact || stamps.iter().any(late_by_one),
                Air::Nxdn => runs.len() > 1 || is_from_recorder || is_loose,
                _ => true,
            };
        if !has_bursts {
            grid.atom = 1;
            return grid;
        }

        let unit = if air == Air::Nxdn { 4 } else { atom.max(3) };
        let jumps = (1..stamps.len())
            .filter(|&n| stamps[n].late.abs() > 2)
            .count();
        let boundaries = stamps.len().saturating_sub(1) / unit;
        grid.is_calm = boundaries >= jumps + jumps.max(3);
        if air == Air::Phase2 {
            let start = |run: &Range<usize>| stamps[run.start].ms;
            let is_shared = |pair: &[Range<usize>]| (start(&pair[1]) - start(&pair[0])).abs() <= 2;
            grid.phases = match runs.windows(2).any(is_shared) {
                true => SHARED_PHASES,
                false if longest > 8 => STEADY_PHASE,
                false => SHARED_PHASES.start..STEADY_PHASE.end,
            };
        }
        if air == Air::Nxdn && !records.iter().any(Record::opens_radio_frame) {
            let has_half = runs.iter().any(|run| run.len() % 4 == 2);
            // SDRTrunk stamps a lone half as if it were the first, so its gaps end on a radio frame.
            let ends_inside = |run: &Range<usize>| {
                let lost = stamps
                    .get(run.end)
                    .map_or(0, |next| (next.late + EXACT_MS) / FRAME_MS);
                lost >= 2 && (run.len() as i64 + lost) % 4 != 0
            };
            grid.hides_halves = is_loose
                || has_half && !grid.is_calm
                || grid.is_exact && runs.iter().any(ends_inside);
        }
        grid
    }

    /// The ranges of frames whose stamps advance evenly.
    fn runs(&self) -> Vec<Range<usize>> {
        let count = self.stamps.len();
        let starts = (0..count).filter(|&n| n == 0 || !self.is_smooth(n));
        let edges = Vec::from_iter(starts.chain([count]));
        edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }

    /// Whether the stamp of frame `n` goes on from the one before, as stamps do inside a burst.
    pub fn is_smooth(&self, n: usize) -> bool {
        self.stamps[n].late.abs() <= self.smooth_ms
    }

    pub fn period(&self) -> i64 {
        self.air.frames_per_mi().into()
    }

    /// How many milliseconds late the atom that starts at frame `n` is.
    pub fn late(&self, n: usize) -> i64 {
        let first = (n + 1).saturating_sub(self.atom);
        self.stamps[first..=n].iter().map(|stamp| stamp.late).sum()
    }

    /// The most by which an atom can be late or early without a loss.
    pub fn jitter(&self) -> i64 {
        match self.air {
            _ if self.atom == 1 => 2 * EXACT_MS,
            Air::Phase2 => PHASE2_JITTER_MS,
            _ => JITTER_MS,
        }
    }

    /// How far the stamp of frame `n` may be from its true time, if the frame lies at `slot`.
    pub fn tolerance(&self, n: usize, slot: i64) -> i64 {
        let agrees = |n: usize| {
            n > 0
                && self
                    .stamps
                    .get(n)
                    .is_some_and(|stamp| stamp.late.abs() <= 2)
        };
        let agrees_with_next = agrees(n + self.atom) && (self.atom != 2 || agrees(n + 4));
        let is_steady = self.is_calm && self.phases == STEADY_PHASE && !self.is_second_half(slot);
        match self.atom {
            1 => EXACT_MS,
            _ if is_steady && (agrees(n) || agrees_with_next) => CALM_MS,
            _ => JITTER_MS / 2,
        }
    }

    /// The most frames that can be missing where no other transmission has had time to start.
    pub fn max_gap(&self) -> i64 {
        match self.air {
            _ if self.atom == 1 => 6 * i64::from(self.is_exact),
            Air::Phase1 => 0,
            Air::Phase2 => 4,
            _ => 6,
        }
    }

    /// Whether the times alone show that another transmission may start at frame `n`.
    pub fn is_pause(&self, n: usize) -> bool {
        if n == 0 || !n.is_multiple_of(self.atom) {
            return false;
        }
        let late = self.late(n);
        // In a file without bursts, a small step where a burst would start may be jitter or loss.
        let unit = unit_of_loss(self.air);
        let most_jitter = if unit == 2 {
            FRAME_MS + EXACT_MS
        } else {
            JITTER_MS
        };
        let is_unclear = self.atom == 1
            && n.is_multiple_of(unit)
            && (self.jitter()..=most_jitter).contains(&late);
        let burst_gap = if self.air == Air::Phase2 && self.atom > 1 {
            6
        } else {
            self.max_gap()
        };
        is_unclear || late < -self.jitter() || late > self.jitter() + FRAME_MS * burst_gap
    }

    /// When the atom at `slot` is due, in milliseconds after some fixed moment.
    pub fn due(&self, phase: u8, slot: i64) -> i64 {
        if !SHARED_PHASES.contains(&phase) {
            return FRAME_MS * slot;
        }
        let index = slot.rem_euclid(18);
        let voice_burst = 5 * slot.div_euclid(18) + index / 4 + i64::from(phase);
        let burst = voice_burst + voice_burst.div_euclid(5);
        120 * burst.div_euclid(2) + FRAME_MS * (index % 4)
    }

    /// Whether the atom at `slot` is the second half of a burst or of a radio frame.
    pub fn is_second_half(&self, slot: i64) -> bool {
        self.atom == 2 && slot.rem_euclid(self.period()) % 4 == 2
    }

    /// Whether the atom that starts at frame `n` can lie at `slot`, after an atom at `previous`.
    ///
    /// Half of an NXDN radio frame counts as its first half, since both halves get the same stamp.
    pub fn can_follow(&self, n: usize, previous: i64, slot: i64) -> bool {
        let is_joined = || self.is_smooth(n) && !self.records[n].opens_radio_frame();
        match self.is_second_half(slot) {
            true => slot == previous + 2 && is_joined(),
            false if !self.is_second_half(previous + 2) => true,
            false => self.air == Air::Nxdn && (self.hides_halves || !is_joined()),
        }
    }
}
