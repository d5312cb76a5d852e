//! Opening and closing the streams of the burst path.

use p25scm_p25::{Air, Mi};
use p25scm_wire::burst::StreamId;
use p25scm_wire::map::{DESCRIPTORS, STATE_CLOSED, STATE_TRANSMIT, STATE_WAITING, descriptor};

use crate::Hardware;
use crate::context::{Context, Owner};
use crate::store::{Record, RecordId};

/// The key of each stream.
pub type StreamKeys = [RecordId; StreamId::COUNT];

pub struct Streams<'a, H> {
    hardware: H,
    keys: &'a mut StreamKeys,
}

impl<'a, H: Hardware> Streams<'a, H> {
    /// Descriptors outlast a reset, so this closes every stream.
    pub fn new(hardware: H, keys: &'a mut StreamKeys) -> Self {
        let streams = Self { hardware, keys };
        (0..=u8::MAX).for_each(|stream| streams.describe(StreamId(stream), STATE_CLOSED.into()));
        streams
    }

    /// With an MI it is a transmit stream; a receive stream gets its MI on the burst path.
    pub fn open(&mut self, stream: StreamId, air: Air, key: &Record, mi: Option<Mi>) {
        self.close(stream);
        let context = Context::of(self.hardware, Owner::Stream(stream));
        context.set_key_words(key.key_words());
        let state = mi.map_or(STATE_WAITING, |mi| {
            context.start_at(mi, air == Air::Dmr);
            STATE_TRANSMIT
        });
        self.describe(stream, descriptor(state, key.algorithm(), air));
        self.keys[usize::from(stream.0)] = key.id;
    }

    pub fn close(&mut self, stream: StreamId) {
        // First the descriptor: a record under way must not meet a wiped key.
        self.describe(stream, STATE_CLOSED.into());
        Context::of(self.hardware, Owner::Stream(stream)).wipe();
        Context::of(self.hardware, Owner::Spare).forget_block();
        self.keys[usize::from(stream.0)] = RecordId::NONE;
    }

    /// Closes the streams under `key`, or under any key.
    pub fn end(&mut self, key: Option<RecordId>) {
        for stream in 0..StreamId::COUNT {
            let used = self.keys[stream];
            if used != RecordId::NONE && key.is_none_or(|key| key == used) {
                self.close(StreamId(stream as u8));
            }
        }
    }

    fn describe(&self, stream: StreamId, descriptor: u32) {
        self.hardware
            .write(DESCRIPTORS + 4 * u32::from(stream.0), descriptor);
    }
}
