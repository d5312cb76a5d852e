//! Where voice frames and low speed data lie in the data of a record or of its result.
//!
//! Frames follow each other, each in a slot of whole octets. In a record that ends a logical data
//! unit (LDU), the two octets of low speed data come before the last slot.

use p25scm_p25::{Frame, Layout, LowSpeedData, Vocoder};

use super::Record;

/// How many bits a frame is moved to the right in its octets, to lie where its keystream does.
/// Only NXDN frames start inside an octet.
pub const fn frame_shift(layout: Layout, index: u8) -> u32 {
    (layout.first_bit(index) % 8) as u32
}

/// The [`frame_shift`] of each frame from index `first` on, across superframes.
pub fn frame_shifts(layout: Layout, first: u8) -> impl Iterator<Item = u32> {
    let indices = (first..layout.frames_per_mi()).chain((0..layout.frames_per_mi()).cycle());
    indices.map(move |index| frame_shift(layout, index))
}

/// Writes `frames` into `data`, the octets after a header or a status word. `first` is the index
/// of the first frame in its superframe. Only a [`Record::EndOfLdu`] has `low_speed_data`.
///
/// # Panics
///
/// If `data` is too short, or a frame is not of the vocoder that `layout` carries.
pub fn pack_frames(
    layout: Layout,
    first: u8,
    frames: &[Frame],
    low_speed_data: Option<LowSpeedData>,
    data: &mut [u8],
) {
    if let Some(LowSpeedData(octets)) = low_speed_data {
        data[low_speed_data_at(frames.len())..][..octets.len()].copy_from_slice(&octets);
    }
    let slots = slots(layout, first, frames.len(), low_speed_data.is_some());
    for (frame, (start, shift)) in frames.iter().zip(slots) {
        let slot = &mut data[start..][..layout.vocoder().octets()];
        slot.copy_from_slice(frame.octets());
        if let Ok(half_rate) = <&mut [u8; 7]>::try_from(slot) {
            *half_rate = move_bits(*half_rate, |bits| bits >> shift);
        }
    }
}

/// Reads the frames in `data`, the octets after the header of `record` or after the status word of
/// its result. `first` is the index of the first frame in its superframe.
///
/// The frames end early if `data` is too short. A record that carries no frames gives none.
pub fn unpack_frames(
    record: Record,
    layout: Layout,
    first: u8,
    data: &[u8],
) -> impl Iterator<Item = Frame> {
    let (count, ends_ldu) = match record {
        Record::Frames(_, count) => (count, false),
        Record::EndOfLdu(count) => (count, true),
        _ => (0, false),
    };
    slots(layout, first, count.into(), ends_ldu).map_while(move |(start, shift)| {
        let slot = data.get(start..)?;
        Some(match layout.vocoder() {
            Vocoder::Imbe => Frame::imbe(*slot.first_chunk()?),
            Vocoder::Ambe => Frame::ambe(move_bits(*slot.first_chunk()?, |bits| bits << shift)),
        })
    })
}

/// Reads the low speed data in `data`, the octets after the header of `record` or after the status
/// word of its result. None unless `record` is a [`Record::EndOfLdu`] and `data` is long enough.
pub fn unpack_low_speed_data(record: Record, data: &[u8]) -> Option<LowSpeedData> {
    let Record::EndOfLdu(count) = record else {
        return None;
    };
    let octets = data.get(low_speed_data_at(count.into())..)?.first_chunk()?;
    Some(LowSpeedData(*octets))
}

fn low_speed_data_at(frames: usize) -> usize {
    frames.saturating_sub(1) * Vocoder::Imbe.octets()
}

/// The first octet and the shift of each of `count` frames.
#[inline]
fn slots(
    layout: Layout,
    first: u8,
    count: usize,
    ends_ldu: bool,
) -> impl Iterator<Item = (usize, u32)> {
    let starts = (0..count).map(move |number| {
        let follows_low_speed_data = ends_ldu && number + 1 == count;
        let gap = usize::from(follows_low_speed_data) * size_of::<LowSpeedData>();
        number * layout.vocoder().octets() + gap
    });
    starts.zip(frame_shifts(layout, first))
}

/// Shifts a half-rate slot as one number. A full-rate frame fills its slot, and never moves.
fn move_bits(slot: [u8; 7], shift: impl Fn(u64) -> u64) -> [u8; 7] {
    let mut wide = [0; 8];
    wide[1..].copy_from_slice(&slot);
    let [_, moved @ ..] = shift(u64::from_be_bytes(wide)).to_be_bytes();
    moved
}
