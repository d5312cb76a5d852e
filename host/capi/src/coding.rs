//! The functions that C calls for the error coding of voice frames, and for DMR's late-entry bits.
#![allow(unsafe_code, reason = "C hands over raw pointers")]

use std::slice;

use p25scm_driver::Error;
use p25scm_driver::p25::fec::{AirFrame, LateEntry};
use p25scm_driver::p25::{self, Air, Frame, Vocoder};

use crate::pointers::{null, out};
use crate::status::{Failure, P25SCM_ERROR_NO_MI, Status, guard};
use crate::types::{self, Position};

/// An IMBE frame as it is sent, with its error coding and interleaving: 144 bits.
pub const P25SCM_IMBE_AIR_OCTETS: usize = 18;
/// An AMBE+2 frame as it is sent, with its error coding and interleaving: 72 bits.
pub const P25SCM_AMBE_AIR_OCTETS: usize = 9;

// The header can hold only plain numbers.
const _: () = assert!(
    P25SCM_IMBE_AIR_OCTETS == AirFrame::octets_for(Vocoder::Imbe)
        && P25SCM_AMBE_AIR_OCTETS == AirFrame::octets_for(Vocoder::Ambe)
);

/// What the error coding has found in one frame.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Damage {
    /// How many bits were corrected.
    pub corrected: u8,
    /// 1 if the frame has more errors than can be corrected, and otherwise 0. Only AMBE+2 can show
    /// this. For IMBE, a high `corrected` is the only sign of trouble.
    pub beyond_repair: u8,
}

/// Adds the error coding to `count` frames of `layout`, and writes them end to end to `air`. Encrypt
/// the frames first. The two buffers may overlap.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_encode_frames(
    layout: u32,
    frames: *const u8,
    count: usize,
    air: *mut u8,
) -> Status {
    guard(|| {
        let vocoder = types::air(layout)?.vocoder();
        // SAFETY: the caller gives `count` frames, or NULL.
        let input = unsafe { read(frames, "frames", count, vocoder.octets()) }?;
        let frames = input.filter_map(|octets| Frame::new(vocoder, octets));
        let coded = Vec::from_iter(frames.map(|frame| AirFrame::encode(&frame)));
        // SAFETY: the caller gives room for `count` air frames, or NULL.
        unsafe { write(air, "air", coded.iter().flat_map(AirFrame::octets).copied()) }
    })
}

/// Corrects `count` air frames of `layout`, removes their error coding, and writes them end to end
/// to `frames`. Decrypt the frames afterwards. The two buffers may overlap. `damage` is NULL, or
/// has room for `count` reports. A frame that is beyond repair is still written, and the function
/// still succeeds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_decode_frames(
    layout: u32,
    air: *const u8,
    count: usize,
    frames: *mut u8,
    damage: *mut Damage,
) -> Status {
    guard(|| {
        let vocoder = types::air(layout)?.vocoder();
        // SAFETY: the caller gives `count` air frames, or NULL.
        let input = unsafe { read(air, "air", count, AirFrame::octets_for(vocoder)) }?;
        let decoded = Vec::from_iter(
            input.filter_map(|octets| Some(AirFrame::new(vocoder, octets)?.decode())),
        );
        let octets = decoded.iter().flat_map(|each| each.frame.octets()).copied();
        // SAFETY: the caller gives room for `count` frames, or NULL.
        unsafe { write(frames, "frames", octets) }?;
        if damage.is_null() {
            return Ok(());
        }
        let reports = decoded.iter().map(|each| Damage {
            corrected: each.corrected,
            beyond_repair: each.beyond_repair.into(),
        });
        // SAFETY: the caller gives room for `count` reports.
        unsafe { write(damage, "damage", reports) }
    })
}

/// Writes DMR's late-entry bits, which announce the next superframe's MI, into the last four bits
/// of `count` frames that have just been encrypted. `first` is the position of the first frame, as
/// p25scm_process gives it. The frames may run across superframes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_dmr_write_late_entry(
    first: Position,
    frames: *mut u8,
    count: usize,
) -> Status {
    guard(|| {
        let (air, mut place) = (Air::Dmr, first.check()?);
        if !air.takes_mi(place.mi) {
            return Err(Error::DmrMi.into());
        }
        if place.index >= air.frames_per_mi() {
            return Err(Error::DmrFrames.into());
        }
        // SAFETY: the caller gives `count` frames, or NULL.
        let input = unsafe { read(frames, "frames", count, air.vocoder().octets()) }?;
        let mut marked = Vec::new();
        for frame in input.filter_map(|octets| Frame::new(air.vocoder(), octets)) {
            let bits = LateEntry::announcing(air.next_mi(place.mi));
            marked.extend_from_slice(bits.insert(place.index, frame).octets());
            place = air.after(place, 1);
        }
        // SAFETY: as above.
        unsafe { write(frames, "frames", marked.into_iter()) }
    })
}

/// Reads the late-entry bits of the 18 frames of one DMR superframe, before they are decrypted, and
/// sets `*next` to the start of the following superframe. Bits that are too damaged to announce an
/// MI give P25SCM_ERROR_NO_MI.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_dmr_read_late_entry(
    frames: *const u8,
    next: *mut Position,
) -> Status {
    guard(|| {
        let (count, vocoder) = (Air::Dmr.frames_per_mi().into(), Air::Dmr.vocoder());
        // SAFETY: the caller gives a superframe, or NULL.
        let input = unsafe { read(frames, "frames", count, vocoder.octets()) }?;
        let superframe = Vec::from_iter(input.filter_map(|octets| Frame::new(vocoder, octets)));
        // SAFETY: the caller gives room for a position, or NULL.
        let next = unsafe { out(next, "next") }?;
        let mi = superframe.first_chunk().and_then(LateEntry::read);
        let mi =
            mi.ok_or_else(|| Failure::new(P25SCM_ERROR_NO_MI, "these frames announce no MI"))?;
        next.write(p25::Position::start(mi).into());
        Ok(())
    })
}

/// # Safety
/// `at` is NULL, or leads to `count` items of `size` octets that nothing changes while they are read.
unsafe fn read<'a>(
    at: *const u8,
    name: &str,
    count: usize,
    size: usize,
) -> Result<slice::Chunks<'a, u8>, Failure> {
    let octets = count
        .checked_mul(size)
        .filter(|&octets| isize::try_from(octets).is_ok());
    let all = match octets {
        None => return Err(Failure::argument(format!("{count} frames cannot exist"))),
        Some(0) => &[],
        Some(_) if at.is_null() => return Err(null(name)),
        // SAFETY: as above.
        Some(octets) => unsafe { slice::from_raw_parts(at, octets) },
    };
    Ok(all.chunks(size))
}

/// # Safety
/// `to` is NULL, or has room for all of `items`.
unsafe fn write<T>(to: *mut T, name: &str, items: impl Iterator<Item = T>) -> Result<(), Failure> {
    for (at, item) in items.enumerate() {
        if to.is_null() {
            return Err(null(name));
        }
        // SAFETY: as above.
        unsafe { to.add(at).write(item) };
    }
    Ok(())
}
