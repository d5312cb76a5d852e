//! Authentication, status and information.

use core::fmt;

use subtle::ConstantTimeEq;
use zeroize::Zeroize;

use crate::words::{coded, message};
use crate::{CipherStatus, Reader, Reason, SelfTest, Wire, Writer};

/// The host's secret, 1 to 16 words. `Debug` hides it, dropping wipes it, and comparing takes
/// constant time.
#[derive(Clone)]
pub struct Esn {
    length: usize,
    octets: [u8; Self::OCTETS],
}

impl Esn {
    /// Octets in a full-length ESN.
    pub const OCTETS: usize = 32;

    /// A full-length ESN. The octets should be random.
    pub fn new(octets: &[u8; Self::OCTETS]) -> Self {
        Self {
            length: Self::OCTETS,
            octets: *octets,
        }
    }

    /// Whether it has all 16 words.
    pub fn is_full_length(&self) -> bool {
        self.length == Self::OCTETS
    }
}

impl PartialEq for Esn {
    fn eq(&self, other: &Self) -> bool {
        (self.length.ct_eq(&other.length) & self.octets.ct_eq(&other.octets)).into()
    }
}

impl Drop for Esn {
    fn drop(&mut self) {
        self.octets.zeroize();
    }
}

impl fmt::Debug for Esn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Esn(hidden)")
    }
}

impl Wire for Esn {
    fn write(&self, out: &mut Writer<'_>) {
        out.octets(&self.octets[..self.length]);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let mut esn = Self {
            length: 2 * input.remaining(),
            octets: [0; Self::OCTETS],
        };
        let octets = esn
            .octets
            .get_mut(..esn.length)
            .filter(|octets| !octets.is_empty());
        input.octets(octets.ok_or(Reason::LENGTH)?)?;
        Ok(esn)
    }
}

macro_rules! esn_command {
    ($(#[$meta:meta])* $name:ident) => {
        $(#[$meta])*
        #[derive(Clone, Debug)]
        pub struct $name(pub Esn);

        impl Wire for $name {
            fn write(&self, out: &mut Writer<'_>) {
                out.put(&self.0);
            }

            fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
                input.get().map(Self)
            }
        }
    };
}

esn_command! {
    /// Authenticates the host. **Another ESN than the module's erases every key.**
    Authenticate
}

esn_command! {
    /// Asks what [`Authenticate`] would do, and changes nothing. The ESN must have full length.
    Probe
}

/// The answer to [`Authenticate`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The ESN matched, or the module was blank.
    Accepted,
    /// It did not match: every key is erased, and the module has adopted it.
    Erased,
}

coded!(Verdict, ARGUMENT, { Verdict::Accepted => 0, Verdict::Erased => 0xFFFF, });

/// The answer to [`Probe`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EsnState {
    /// The module has no ESN yet.
    Blank,
    /// It has this one.
    Same,
    /// It has another.
    Different,
}

// No single flipped bit turns `Different` into a go-ahead.
coded!(EsnState, ARGUMENT, {
    EsnState::Blank => 0x00FF,
    EsnState::Same => 0,
    EsnState::Different => 0xFFFF,
});

message! {
    /// Closes the authentication window and goes back to the self tests, erasing nothing.
    BackOff {}
}

message! {
    /// Asks for the [`Status`].
    GetStatus {}
}

message! {
    /// The two status words.
    Status {
        /// Failed tests.
        self_test: SelfTest,
        /// The state of the block contexts.
        cipher: CipherStatus,
    }
}

message! {
    /// Asks for the [`Info`].
    GetInfo {}
}

/// The module's sizes and speeds. Later versions may append words, which are ignored here.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The core clock in kHz.
    pub core_khz: u16,
    /// Streams on the burst path.
    pub streams: u16,
    /// Words that the burst path can queue in each direction.
    pub queue_words: u16,
    /// Core clocks that the burst path spends on a DES block.
    pub des_clocks: u16,
    /// The same for AES-128.
    pub aes128_clocks: u16,
    /// The same for AES-256.
    pub aes256_clocks: u16,
    /// Keys held.
    pub keys: u16,
    /// Keys that can be held.
    pub key_capacity: u16,
}

impl Info {
    fn fields(&mut self) -> [&mut u16; 8] {
        [
            &mut self.core_khz,
            &mut self.streams,
            &mut self.queue_words,
            &mut self.des_clocks,
            &mut self.aes128_clocks,
            &mut self.aes256_clocks,
            &mut self.keys,
            &mut self.key_capacity,
        ]
    }
}

impl Wire for Info {
    fn write(&self, out: &mut Writer<'_>) {
        { *self }
            .fields()
            .into_iter()
            .for_each(|field| out.put(field));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let mut info = Self::default();
        for field in info.fields() {
            *field = input.get()?;
        }
        while input.get::<u16>().is_ok() {}
        Ok(info)
    }
}
