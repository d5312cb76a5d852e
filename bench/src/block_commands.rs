//! Voice sent through the block commands, which carry one cipher block in each command.

use p25scm_driver::p25::{Frame, KeyRecord, Layout, Mi, Position, Vocoder};
use p25scm_driver::wire::command::{Block, Decrypt, DecryptInit, Mode, Sid, WithSid};
use p25scm_driver::{Module, Transport};
use p25scm_reference::Call;

use crate::{Error, Measured, random_frame};

const LAYOUT: Layout = Layout::Phase1;

/// Up to 16 Phase 1 calls that are decrypted with block commands, each in a context of its own.
/// The calls take turns, a superframe at a time.
pub struct BlockCalls<'a> {
    calls: Vec<(Sid, &'a KeyRecord, Mi)>,
    next: usize,
}

impl<'a> BlockCalls<'a> {
    /// Makes a call under each of the first 16 `keys`, which the module must have.
    pub fn new(keys: &'a [KeyRecord]) -> Self {
        let call = |(key, sid)| Some((Sid::new(sid)?, key, Mi::new(rand::random::<u64>() | 1)?));
        Self {
            calls: keys.iter().zip(0..).map_while(call).collect(),
            next: 0,
        }
    }

    /// Decrypts the next call's next superframe.
    pub fn run(&mut self, module: &mut Module<impl Transport>) -> Result<Measured, Error> {
        let Some(&(sid, key, mi)) = self.calls.get(self.next) else {
            return Ok(Measured::default());
        };
        let algorithm = key.key.algorithm();
        let frames = [(); 18].map(|()| random_frame(Vocoder::Imbe, &mut rand::rng()));
        // The host lays the frames out behind the block that it must drop.
        let place = |index: usize| {
            let start = algorithm.block_octets() + LAYOUT.first_bit(index as u8) / 8;
            start..start + Vocoder::Imbe.octets()
        };
        let mut octets = vec![0; place(17).end.next_multiple_of(algorithm.block_octets())];
        for (index, frame) in frames.iter().enumerate() {
            octets[place(index)].copy_from_slice(frame.octets());
        }

        let start = module.transport().now();
        let init = DecryptInit {
            algorithm,
            kid: key.kid,
            mode: Mode::Ofb,
            iv: mi,
        };
        module.command(&WithSid(init, sid))?;
        for chunk in octets.chunks_mut(algorithm.block_octets()) {
            let block = Block::new(chunk).ok_or(Error::Mismatch(self.next))?;
            let WithSid(block, _) = module.command(&WithSid(Decrypt { block }, sid))?;
            chunk
                .iter_mut()
                .zip(block.octets())
                .for_each(|(to, from)| *to = *from);
        }
        let elapsed = module.transport().now() - start;

        let mut twin = Call::new(&key.key, LAYOUT, Position::start(mi));
        for (index, &frame) in frames.iter().enumerate() {
            if Frame::new(Vocoder::Imbe, &octets[place(index)]) != Some(twin.apply(frame)) {
                return Err(Error::Mismatch(self.next));
            }
        }
        self.calls[self.next].2 = mi.next();
        self.next = (self.next + 1) % self.calls.len();
        Ok(Measured {
            frames: frames.len() as u64,
            voice_bits: (frames.len() * Vocoder::Imbe.bits()) as u64,
            elapsed,
        })
    }
}
