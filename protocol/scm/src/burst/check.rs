//! The check value, which shows damage to a record or to its result.

/// The check value is this CRC-32 (that of Ethernet, reflected, from all ones, but with no final
/// inversion) over each record XOR its result. It is sent low octet first.
///
/// That XOR is the keystream, so one value shows a change on either wire.
pub const CHECK_POLYNOMIAL: u32 = 0xEDB8_8320;

/// Computes the value that a [`Record::Check`](super::Record::Check) returns.
///
/// The value covers every record and result since the previous check, without filler, up to and
/// including the header and the status word of the check itself.
#[derive(Clone, Default)]
pub struct CheckValue(crc32fast::Hasher);

impl CheckValue {
    /// Covers the next octets of the records, and the same octets of their results. If one slice
    /// is longer, its extra octets are ignored.
    pub fn update(&mut self, records: &[u8], results: &[u8]) {
        // Long pieces let the CRC use vector instructions, and this buffer needs no allocator.
        let mut mixed = [0; 512];
        for (records, results) in records.chunks(mixed.len()).zip(results.chunks(mixed.len())) {
            for ((mixed, record), result) in mixed.iter_mut().zip(records).zip(results) {
                *mixed = record ^ result;
            }
            self.0.update(&mixed[..records.len().min(results.len())]);
        }
    }

    /// Returns the value as it is sent, and starts the next one.
    pub fn finish(&mut self) -> [u8; 4] {
        (!core::mem::take(&mut self.0).finalize()).to_le_bytes()
    }
}
