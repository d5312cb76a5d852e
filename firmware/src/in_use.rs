//! Every copy of a traffic key that the gateware holds.

use crate::Hardware;
use crate::block::BlockContexts;
use crate::context::wipe_round_keys;
use crate::store::RecordId;
use crate::streams::{StreamKeys, Streams};

pub struct InUse<'a, H> {
    hardware: H,
    pub blocks: BlockContexts<H>,
    pub streams: Streams<'a, H>,
}

impl<'a, H: Hardware> InUse<'a, H> {
    pub fn new(hardware: H, stream_keys: &'a mut StreamKeys) -> Self {
        Self {
            hardware,
            blocks: BlockContexts::new(hardware),
            streams: Streams::new(hardware, stream_keys),
        }
    }

    /// Ends and wipes every stream and context that uses `key`, or all of them if `key` is `None`.
    pub fn end(&mut self, key: Option<RecordId>) {
        self.streams.end(key);
        self.blocks.end(key);
        wipe_round_keys(self.hardware);
    }
}
