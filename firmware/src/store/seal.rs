//! AES-SIV (RFC 5297) of a record, with its clear header as the associated data. SIV needs no
//! nonce, so no power cut can make it use one twice.

use p25scm_p25::Algorithm;
use p25scm_wire::command::Esn;
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use super::slot::Body;
use crate::cmac::{Cmac, double, xor};
use crate::context::{Block, Context, Owner};
use crate::{Hardware, sha256};

pub type Salt = [u8; 16];

/// What is derived from the ESN. A seal takes two labels.
#[derive(Clone, Copy)]
pub enum Label {
    Verifier = 1,
    Settings = 2,
    Keys = 4,
}

/// The one-step derivation of SP 800-56C, without its counter.
fn derive(label: u8, mode: u8, salt: &Salt, esn: &Esn) -> Zeroizing<[u8; 32]> {
    Zeroizing::new(sha256::digest(&[&[mode << 4 | label], salt, esn.expose()]))
}

pub fn verifier(salt: &Salt, esn: &Esn) -> [u8; 32] {
    *derive(Label::Verifier as u8, 0, salt, esn)
}

/// Encrypts and authenticates records. The seal's two keys are in contexts, where not even the
/// firmware can read them.
pub struct Seal<H> {
    cmac: Cmac<H>,
    counter: Context<H>,
    /// The CMAC of a zero block, doubled: what S2V starts from.
    start: Block,
}

impl<H: Hardware> Seal<H> {
    /// Derives a seal. `mode` is the code of the OTAR mode, or zero. Because the mode enters the
    /// derivation, a sealed module's keys cannot be decrypted under a root whose mode has been
    /// changed, nor by firmware that has no modes.
    pub fn new(hardware: H, label: Label, mode: u8, salt: &Salt, esn: &Esn) -> Self {
        let label = label as u8;
        let cmac = Cmac::new(
            context(hardware, label),
            Algorithm::Aes256,
            &*derive(label, mode, salt, esn),
        );
        let counter = context(hardware, label + 1);
        counter.set_key(&*derive(label + 1, mode, salt, esn));
        let mut start = Block::default();
        cmac.finish(&mut start, &Block::default());
        double(&mut start);
        Self {
            cmac,
            counter,
            start,
        }
    }

    pub fn seal(&self, body: &mut Body) {
        let [header, tag, content @ ..] = bytemuck::cast_mut::<_, [Block; 6]>(body);
        *tag = self.s2v(header, content);
        self.apply_keystream(tag, content);
    }

    /// Decrypts `body`, and returns whether it is authentic.
    pub fn open(&self, body: &mut Body) -> bool {
        let [header, tag, content @ ..] = bytemuck::cast_mut::<_, [Block; 6]>(body);
        self.apply_keystream(tag, content);
        let expected = self.s2v(header, content);
        let difference = (tag.iter().zip(expected)).fold(0, |bits, (a, b)| bits | (a ^ b));
        difference.ct_eq(&0).into()
    }

    fn s2v(&self, header: &Block, [first @ .., last]: &[Block; 4]) -> Block {
        let (mut mask, mut tag) = (Block::default(), Block::default());
        self.cmac.finish(&mut mask, header);
        xor(&mut mask, &self.start);
        (first.iter()).for_each(|block| self.cmac.absorb(&mut tag, block));
        xor(&mut tag, &mask);
        self.cmac.finish(&mut tag, last);
        self.cmac.forget();
        tag
    }

    fn apply_keystream(&self, tag: &Block, content: &mut [Block; 4]) {
        let mut counter = [tag[0], tag[1], tag[2] & !0x80, tag[3] & !0x80];
        for block in content {
            let mut keystream = counter;
            self.counter.encrypt(&mut keystream);
            xor(block, &keystream);
            // Its top bit is clear, so it never carries.
            counter[3] = (u32::from_be(counter[3]) + 1).to_be();
        }
        self.counter.forget_block();
    }
}

/// Wipes the contexts of the seals from `first` on.
pub fn wipe_contexts(hardware: impl Hardware, first: Label) {
    (first as u8..Label::Keys as u8 + 2).for_each(|label| context(hardware, label).wipe());
}

fn context<H: Hardware>(hardware: H, label: u8) -> Context<H> {
    Context::of(
        hardware,
        Owner::Store((label - Label::Settings as u8).into()),
    )
}
