//! The contexts of the block commands: a pair for each stream ID (SID), and a pair for the commands
//! that have no SID.

use p25scm_p25::{Algorithm, Mi};
use p25scm_wire::command::{Block, Direction, Mode, Sid};
use p25scm_wire::{CipherStatus, Reason};
use zeroize::Zeroizing;

use crate::Hardware;
use crate::context::{Context, Job, Owner};
use crate::mac::xor;
use crate::store::{Record, RecordId};

const CONTEXTS: usize = 2 * (Sid::COUNT + 1);

#[derive(Clone, Copy)]
struct Started {
    key: RecordId,
    algorithm: Algorithm,
    mode: Mode,
    /// Output feedback has made no block yet, so the next input is the IV.
    at_iv: bool,
}

pub struct BlockContexts<H> {
    hardware: H,
    started: [Option<Started>; CONTEXTS],
}

fn index(sid: Option<Sid>, direction: Direction) -> usize {
    2 * sid.map_or(Sid::COUNT, |sid| sid.get().into())
        + usize::from(direction == Direction::Decrypt)
}

impl<H: Hardware> BlockContexts<H> {
    pub fn new(hardware: H) -> Self {
        Self {
            hardware,
            started: [None; CONTEXTS],
        }
    }

    pub fn start(
        &mut self,
        sid: Option<Sid>,
        direction: Direction,
        key: &Record,
        mode: Mode,
        iv: Mi,
    ) {
        let index = index(sid, direction);
        let context = Context::of(self.hardware, Owner::Block(index));
        context.wipe();
        context.set_key(key.key());
        context.set_mi(iv);
        self.started[index] = Some(Started {
            key: key.id,
            algorithm: key.algorithm(),
            mode,
            at_iv: true,
        });
    }

    pub fn apply(
        &mut self,
        sid: Option<Sid>,
        direction: Direction,
        block: &mut Block,
        is_sealed: bool,
    ) -> Result<(), Reason> {
        let index = index(sid, direction);
        let context = Context::of(self.hardware, Owner::Block(index));
        let started = self.started[index]
            .as_mut()
            .ok_or(Reason::NOT_INITIALIZED)?;
        let (algorithm, octets) = (started.algorithm, block.octets_mut());
        if octets.len() != algorithm.block_octets() {
            return Err(Reason::LENGTH);
        }
        match (started.mode, direction) {
            (Mode::Ecb, Direction::Encrypt) => context.apply(algorithm, Job::Encrypt, octets),
            (Mode::Ecb, Direction::Decrypt) => context.apply(algorithm, Job::Decrypt, octets),
            (Mode::Ofb, _) => {
                let at_iv = core::mem::take(&mut started.at_iv);
                context.run(algorithm, if at_iv { Job::EncryptIv } else { Job::Encrypt });
                let mut keystream = Zeroizing::new([0; 16]);
                context.block(&mut keystream[..octets.len()]);
                xor(octets, &*keystream);
                // Under DES the IV is a whole block of the host's choice, so this would be ECB. P25
                // and NXDN drop the first block.
                if is_sealed
                    && at_iv
                    && algorithm == Algorithm::Des
                    && direction == Direction::Decrypt
                {
                    octets.fill(0);
                }
            }
        }
        Ok(())
    }

    /// Returns `status` with the bits of one pair of contexts added.
    pub fn status(&self, sid: Option<Sid>, mut status: CipherStatus) -> CipherStatus {
        for direction in [Direction::Encrypt, Direction::Decrypt] {
            if let Some(started) = self.started[index(sid, direction)] {
                status = status.with_context(direction, started.algorithm, started.mode);
            }
        }
        status
    }

    /// Ends and wipes the contexts under `key`, or under any key.
    pub fn end(&mut self, key: Option<RecordId>) {
        for (index, started) in self.started.iter_mut().enumerate() {
            if started
                .take_if(|started| key.is_none_or(|key| started.key == key))
                .is_some()
            {
                Context::of(self.hardware, Owner::Block(index)).wipe();
            }
        }
    }
}
