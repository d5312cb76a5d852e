//! What the user's options add to the first window of a recording.

use p25scm_p25::{Air, AlgId, Position};

use super::chain::superframes_between;
use super::listen::{Trial, clear_weight};
use super::tags::{Mark, Name};
use crate::voice::speech::WEAK;
use crate::voice::{DecryptOptions, Header, Record};

/// The key that the options name. The ALGID for "clear" names none.
pub(super) fn name(air: Air, options: &DecryptOptions) -> Name {
    let name = Name::new(air, options.algid, options.kid);
    if name.is_clear() {
        Name::default()
    } else {
        name
    }
}

/// What the header and the options say of the first frame, where the file's own `marks` leave room.
pub(super) fn first_mark(
    header: &Header,
    options: &DecryptOptions,
    records: &[Record],
    marks: &[Mark],
    trial: &mut dyn Trial,
) -> Option<Mark> {
    let air = header.air();
    let given = Name::new(air, options.algid, options.kid);
    let start = options.mi.map(|mi| Position {
        mi,
        index: options.first_index,
    });
    let clear = Mark::at_start(Name::new(air, Some(AlgId::CLEAR), None), None);
    if marks
        .first()
        .is_some_and(|mark| mark.frame == 0 && (mark.mi.is_some() || mark.name.is_clear()))
    {
        return None;
    }

    if marks.iter().all(|mark| mark.name.is_clear()) {
        let looks_clear = clear_weight(air, records) >= WEAK;
        if header.encrypted == Some(false) {
            // A recorder that has missed every announcement calls an encrypted call clear.
            let proves_encrypted = |(key, start)| trial.weigh(key, start, records).weight() >= WEAK;
            if looks_clear || !given.key().zip(start).is_some_and(proves_encrypted) {
                return Some(clear);
            }
        } else if given.is_clear() {
            // Some radios send ALGID 0 in a clear call, and a recorder takes that for a cipher.
            let has_zero = records.iter().any(|record| {
                record
                    .encryption
                    .is_some_and(|tag| tag.algid == Some(AlgId(0)))
            });
            let is_disproved =
                air == Air::Phase1 && header.encrypted.is_some() && !has_zero && !looks_clear;
            return (!is_disproved).then_some(clear);
        }
    }

    let received = marks.iter().find_map(|mark| mark.mi);
    let fits = |start: &Position| {
        received.is_none_or(|mi| superframes_between(air, start.mi, mi).is_some())
    };
    let is_named = marks
        .iter()
        .any(|mark| mark.name.algid.is_some() && !mark.name.is_clear());
    let name = if is_named {
        Name::default()
    } else {
        name(air, options)
    };
    let start = start.filter(fits);
    (start.is_some() || name.algid.is_some()).then(|| Mark::at_start(name, start))
}
