//! Reads what a window's tags, DMR's late-entry bits and the user's options say.

use p25scm_p25::fec::LateEntry;
use p25scm_p25::{Air, AlgId, Frame, KeyId, Mi, Position};

use super::chain::superframes_between;
use crate::voice::record::{algid_from_air, cipher_name};
use crate::voice::{Encryption, Record};

/// A key's name on the air. A cipher that the module has goes by its P25 ALGID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::voice) struct KeyRef {
    pub algid: AlgId,
    pub kid: KeyId,
}

/// As much of a key's name as was received.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Name {
    pub algid: Option<AlgId>,
    pub kid: Option<KeyId>,
}

impl Name {
    pub fn new(air: Air, algid: Option<AlgId>, kid: Option<KeyId>) -> Self {
        let usual = |algid: AlgId| {
            air.algorithm(algid)
                .map_or(algid_from_air(air, algid.0), |it| it.id())
        };
        Self {
            algid: algid.map(usual),
            kid,
        }
    }

    /// Takes the parts that are missing from `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            algid: self.algid.or(other.algid),
            kid: self.kid.or(other.kid),
        }
    }

    pub fn key(self) -> Option<KeyRef> {
        self.algid
            .zip(self.kid)
            .map(|(algid, kid)| KeyRef { algid, kid })
    }

    pub fn is_clear(self) -> bool {
        self.algid == Some(AlgId::CLEAR)
    }
}

impl From<KeyRef> for Name {
    fn from(key: KeyRef) -> Self {
        Self {
            algid: Some(key.algid),
            kid: Some(key.kid),
        }
    }
}

/// How an MI is tied to its frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tie {
    /// By a recorder's tag, which may have waited for a frame.
    Tag,
    /// The frame has this index under the MI.
    Index(u8),
    /// By DMR's late-entry bits. The frame has [`BITS_INDEX`].
    Bits,
}

/// Late-entry bits are tied to the third burst of their superframe. They can be read even when an
/// outer burst is lost and a stranger stands in its place.
pub(super) const BITS_INDEX: u8 = 6;

impl Tie {
    /// The frame's index under its MI, if no frame before it was lost.
    pub fn index(self) -> u8 {
        match self {
            Self::Tag => 0,
            Self::Index(index) => index,
            Self::Bits => BITS_INDEX,
        }
    }
}

/// Something that is said of the frames from one on.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub frame: usize,
    pub name: Name,
    pub mi: Option<Mi>,
    pub tie: Tie,
}

impl Mark {
    /// A mark for the first frame, whose place is known from elsewhere.
    pub fn at_start(name: Name, position: Option<Position>) -> Self {
        Self {
            frame: 0,
            name,
            mi: position.map(|position| position.mi),
            tie: Tie::Index(position.map_or(0, |position| position.index)),
        }
    }
}

/// The marks that the frames carry, in order.
pub(super) fn read(air: Air, records: &[Record]) -> Vec<Mark> {
    let tagged = records.iter().enumerate().filter_map(|(frame, record)| {
        let tag = record.encryption.filter(|tag| !is_garbled(air, tag))?;
        // No cipher has ALGID 0, so a receiver that gives it has not heard the real one.
        let algid = tag.algid.filter(|algid| algid.0 != 0);
        Some(Mark {
            frame,
            name: Name::new(air, algid, tag.kid),
            mi: tag.mi,
            tie: Tie::Tag,
        })
    });
    let mut marks = Vec::from_iter(tagged);

    // One wrong bit turns AES-256 into "clear". A clear call has no MI that goes on from its neighbour's.
    for n in 0..marks.len() {
        let follows = |first: usize, second: usize| {
            let pair = marks.get(first).zip(marks.get(second));
            pair.filter(|(a, b)| a.name.is_clear() != b.name.is_clear())
                .and_then(|(a, b)| superframes_between(air, a.mi?, b.mi?))
                .is_some_and(|steps| steps > 0)
        };
        let is_alone = |other: usize| marks.get(other).is_none_or(|other| !other.name.is_clear());
        let before = n.wrapping_sub(1);
        if marks[n].name.is_clear()
            && is_alone(before)
            && is_alone(n + 1)
            && (follows(before, n) || follows(n, n + 1))
        {
            marks[n].name = Name::default();
        }
    }

    if air == Air::Dmr {
        for bits in late_entries(records) {
            // The bits have passed a check and a tag has not, so of a tag beside them only the key counts.
            let beside = marks.iter().position(|tag| {
                tag.tie == Tie::Tag && tag.frame + usize::from(BITS_INDEX) == bits.frame
            });
            let name = beside
                .map(|tag| marks.remove(tag).name)
                .filter(|name| !name.is_clear());
            marks.push(Mark {
                name: name.unwrap_or_default(),
                ..bits
            });
        }
        marks.sort_by_key(|mark| mark.frame);
        marks.dedup_by_key(|mark| mark.frame);
    }
    marks
}

/// A mark for each DMR superframe whose late-entry bits can be read.
fn late_entries(records: &[Record]) -> Vec<Mark> {
    let frames = Vec::from_iter(records.iter().map(|record| record.frame));
    let read = |(first, superframe): (usize, &[Frame])| {
        let next = LateEntry::read(superframe.try_into().ok()?)?;
        let mi = Air::Dmr.previous_mi(next);
        // Golay words that are shifted by a burst come close to other words, so a burst of a
        // neighbouring superframe must bear the MI out.
        let fits = |start: usize, index, announced| {
            let burst = frames.get(start..).and_then(|rest| rest.get(..3));
            burst.is_some_and(|burst| LateEntry::announcing(announced).errors(index, burst) == 0)
        };
        let is_whole_file =
            frames.len() < 21 && LateEntry::announcing(next).errors(0, superframe) == 0;
        let is_sure = is_whole_file
            || fits(first.wrapping_sub(3), 15, mi)
            || fits(first + 18, 0, Air::Dmr.next_mi(next));
        is_sure.then(|| Mark {
            frame: first + usize::from(BITS_INDEX),
            name: Name::default(),
            mi: Some(mi),
            tie: Tie::Bits,
        })
    };
    frames
        .windows(18)
        .enumerate()
        .step_by(3)
        .filter_map(read)
        .collect()
}

/// An MI of zeros beside an ALGID that nobody uses is noise, and names no cipher.
fn is_garbled(air: Air, tag: &Encryption) -> bool {
    tag.zero_mi
        && tag
            .algid
            .is_some_and(|algid| cipher_name(air, algid).is_none())
}
