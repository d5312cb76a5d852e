//! Authentication and status.

use core::fmt;

use subtle::ConstantTimeEq;
use zeroize::Zeroize;

use crate::words::{coded, message};
use crate::{CipherStatus, Reader, Reason, SelfTest, Wire, Writer};

/// The electronic serial number (ESN), of 1 to 16 words. Despite its name it is a secret, under
/// which the module encrypts its stored keys.
///
/// `Debug` does not show the ESN, dropping the value wipes it, and comparing takes constant time.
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

    /// The ESN's secret octets.
    pub fn expose(&self) -> &[u8] {
        &self.octets[..self.length]
    }

    /// Whether the ESN has all 16 words.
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
        out.octets(self.expose());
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
    /// Authenticate (`01`): authenticates the host. **An ESN that is not the module's erases every
    /// key.**
    Authenticate
}

esn_command! {
    /// Authenticate (`12`): acts as [`Authenticate`] does, and from then on a tamper erases the
    /// stored keys too.
    AuthenticateStrictly
}

esn_command! {
    /// Probe an ESN (`2E`): asks what [`Authenticate`] would do, and changes nothing. The ESN must
    /// have full length.
    Probe
}

/// The answer to [`Authenticate`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The ESN matched, or the module was blank.
    Accepted,
    /// The ESN did not match. The module has erased every key, and has adopted the new ESN.
    Erased,
}

coded!(Verdict, ARGUMENT, { Verdict::Accepted => 0, Verdict::Erased => 0xFFFF, });

/// The answer to [`Probe`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EsnState {
    /// The module has no ESN yet.
    Blank,
    /// The module has the ESN that was sent.
    Same,
    /// The module has another ESN, or the roots of its key store are damaged.
    Different,
}

// No single flipped bit turns `Different` into a go-ahead.
coded!(EsnState, ARGUMENT, {
    EsnState::Blank => 0x00FF,
    EsnState::Same => 0,
    EsnState::Different => 0xFFFF,
});

message! {
    /// Close the window (`22`): ends the authentication window and goes back to the self tests,
    /// erasing nothing.
    BackOff {}
}

message! {
    /// Status (`09`): asks for the [`Status`].
    GetStatus {}
}

message! {
    /// The two status words.
    Status {
        /// The self tests that have failed.
        self_test: SelfTest,
        /// The state of the block contexts.
        cipher: CipherStatus,
    }
}

message! {
    /// Run the self tests (`25`). Streams keep working unless a test fails.
    RunSelfTest {}
}
