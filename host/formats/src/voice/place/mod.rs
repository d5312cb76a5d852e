//! Decides, for each frame of a recording, which key and keystream it is under.
//!
//! A frame decrypted at the wrong place is noise that passes for voice, so a frame whose place is in
//! doubt is withheld. The frames are taken a window at a time, in these steps:
//!
//! 1. [`tags`] and [`options`] collect the marks that tie an MI or a key to a frame.
//! 2. [`chain`] sorts the marks into transmissions, and drops or mends damaged ones.
//! 3. [`window`] finds how far each transmission may reach, and [`follow`] places its frames with
//!    [`solve`], by the rules of the air interface in [`grid`]. [`counted`] is a short cut.
//! 4. [`bits`] and [`listen`] settle by their content some of the frames that are left, and [`outcome`] sums up.

mod bits;
mod chain;
mod counted;
mod follow;
mod grid;
mod hints;
mod listen;
mod options;
mod outcome;
mod solve;
mod tags;
mod window;

use std::collections::VecDeque;

use p25scm_p25::{Air, AlgId, KeyId, Mi, Position};

use self::chain::Chain;
use self::counted::{FirstRelease, is_of_first_release};
use self::grid::Grid;
pub(super) use self::listen::Trial;
pub(super) use self::tags::KeyRef;
use self::tags::{Mark, Name, Tie};
use self::window::Window;
use super::input::Input;
use super::{DecryptOptions, Error, Format, Info, Record};

/// Frames held at once: 41 seconds.
const WINDOW: usize = 2048;

/// What is to be done with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Clear,
    Withheld,
    Ciphered(KeyRef, Position),
    /// The frame is under a cipher that the module lacks.
    Unsupported(AlgId, Option<KeyId>),
}

/// What placing has found so far, beside the fates.
#[derive(Default)]
pub(super) struct Findings {
    /// Frames that are missing from the recording.
    pub lost: u64,
    /// The first MI that the file gives, with or without a key.
    pub first_mi: Option<Mi>,
    /// The keys that come with an MI, in the order of the file.
    pub keys: Vec<KeyRef>,
}

pub(super) struct Placer<'a> {
    input: &'a mut Input,
    options: &'a DecryptOptions,
    air: Air,
    window: Vec<Record>,
    decided: VecDeque<(Record, Fate)>,
    /// Whether Phase 1 tags lie one LDU ahead of their frames, or `None` until the first window has
    /// settled that.
    has_early_tags: Option<bool>,
    is_counted: bool,
    /// What the window before has found of this window's first frame.
    carried: Option<Mark>,
    /// The latest key that was named, for tags that lack a part of theirs.
    name: Name,
    pub findings: Findings,
}

impl<'a> Placer<'a> {
    pub(super) fn new(input: &'a mut Input, options: &'a DecryptOptions) -> Self {
        Self {
            air: input.header.air(),
            is_counted: input.is_consecutive(options),
            input,
            options,
            window: Vec::new(),
            decided: VecDeque::new(),
            has_early_tags: None,
            carried: None,
            name: Name::default(),
            findings: Findings::default(),
        }
    }

    /// Gives every frame of the file, in order.
    pub(super) fn next_frame(
        &mut self,
        trial: &mut dyn Trial,
    ) -> Result<Option<(Record, Fate)>, Error> {
        if self.decided.is_empty() {
            let mut records = std::mem::take(&mut self.window);
            for record in self.input.by_ref().take(WINDOW - records.len()) {
                records.push(record?);
            }
            if !records.is_empty() {
                let fates = self.decide(&records, trial);
                self.window = records.split_off(fates.len());
                self.decided.extend(records.into_iter().zip(fates));
            }
        }
        Ok(self.decided.pop_front())
    }

    /// The fates of the first of `records`. The rest wait for what the next window says of them.
    fn decide(&mut self, records: &[Record], trial: &mut dyn Trial) -> Vec<Fate> {
        let (air, header) = (self.air, &self.input.header);
        let is_first = self.has_early_tags.is_none();
        let mut marks = tags::read(air, records);
        let opening = match is_first {
            true => options::first_mark(header, self.options, records, &marks, trial),
            false => self.carried.take(),
        };
        match (opening, marks.first_mut().filter(|mark| mark.frame == 0)) {
            (Some(opening), Some(own)) if opening.mi.is_some() => {
                *own = Mark {
                    name: opening.name.or(own.name),
                    ..opening
                };
            }
            (Some(opening), None) => marks.insert(0, opening),
            _ => {}
        }
        let runs_back = !is_first || header.encrypted != Some(false) || air == Air::Dmr;
        let (is_from_recorder, has_version) = (
            header.is_from_recorder() || records.iter().any(Record::opens_radio_frame),
            header.has_late_tags(),
        );
        let chains = self.chains(&marks, trial);

        let starts = marks.iter().map(|mark| match mark.tie {
            Tie::Index(index) => index.into(),
            _ => mark.frame,
        });
        let is_full = records.len() == WINDOW;
        let grid = Grid::new(
            air,
            records,
            starts,
            is_from_recorder,
            is_full || self.input.is_cut(),
        );
        let release = if is_first {
            is_of_first_release(&grid, &chains)
        } else {
            FirstRelease::No
        };
        self.is_counted |= release == FirstRelease::Surely;

        let lay_out =
            |has_early_tags| Window::new(&grid, &marks, &chains, has_early_tags, runs_back);
        let declared = air == Air::Phase1 && !has_version;
        let mut early = self.has_early_tags.unwrap_or(declared);
        let mut window = match self.is_counted {
            true => Window::counted(&grid, &marks, &chains),
            false => lay_out(early),
        };
        if !self.is_counted {
            // Speech outranks the version, which a script or release 0.1.1 may have left wrong.
            if is_first && air == Air::Phase1 {
                let other = lay_out(!early);
                if !window.is_speech_unlike(&other, trial) && other.is_speech_unlike(&window, trial)
                {
                    (window, early) = (other, !early);
                }
            }
            // An `.amb` has no times that could show a burst to be on time.
            if air == Air::Dmr && grid.atom > 1 && self.input.format == Format::Mbe {
                window.bridge_damaged_bursts();
            }
            if release == FirstRelease::Perhaps && air == Air::Phase2 {
                window.doubt_uncounted(&marks);
            }
            window.listen(trial);
        }
        self.has_early_tags = Some(early);

        let mut fates = outcome::fates(&window, &marks, trial);
        if is_full {
            let cut = outcome::cut(&window);
            self.carried = match fates[cut] {
                Fate::Ciphered(key, position) => Some(Mark::at_start(key.into(), Some(position))),
                Fate::Clear => Some(Mark::at_start(
                    Name::new(air, Some(AlgId::CLEAR), None),
                    None,
                )),
                _ => None,
            };
            fates.truncate(cut);
        }
        self.findings.lost += outcome::lost(&window, fates.len());
        fates
    }

    /// The chains of `marks`, with their keys settled.
    fn chains(&mut self, marks: &[Mark], trial: &mut dyn Trial) -> Vec<Chain> {
        let (air, given) = (self.air, options::name(self.air, self.options));
        let mut chains = chain::chains(air, marks);
        let named = marks
            .iter()
            .map(|mark| mark.name)
            .filter(|name| !name.is_clear());
        let nearby = named.fold(Name::default(), Name::or);
        for chain in &mut chains {
            let keyless = marks
                .iter()
                .rfind(|mark| mark.frame < chain.first().frame)
                .filter(|mark| mark.mi.is_none() && !mark.name.is_clear());
            let announced = keyless.map_or(Name::default(), |mark| mark.name);
            // Late-entry bits name no key, and the key of another call would only be a guess.
            let elsewhere = if air == Air::Dmr {
                given
            } else {
                self.name.or(nearby).or(given)
            };
            let start = chain.position(0);
            chain.settle_keys(announced.or(elsewhere), |key| trial.holds(air, key, start));
            self.name = chain.name();

            let findings = &mut self.findings;
            findings.first_mi.get_or_insert(start.mi);
            for anchor in &chain.anchors {
                let key = chain
                    .keys(anchor.superframe * i64::from(air.frames_per_mi()))
                    .map(|keys| keys.0);
                let is_new = |key: &KeyRef| {
                    findings.keys.len() < Info::MAX_KEYS && !findings.keys.contains(key)
                };
                findings.keys.extend(key.filter(is_new));
            }
        }
        chains
    }
}
