//! The commands for link layer authentication (TIA-102.AACE), by which a radio and a trunked system
//! prove their identities.

use p25scm_p25::Suid;

use crate::words::{coded, message};
use crate::{Reader, Reason, Wire, Writer};

impl Wire for Suid {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&self.0);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        input.get().map(Self)
    }
}

/// Which side proves its identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mechanism {
    /// The radio proves itself to the network, by the calculations AM1 and AM2.
    Radio,
    /// The network proves itself to the radio, by the calculations AM3 and AM4.
    Network,
}

coded!(Mechanism, MODE, { Mechanism::Radio => 0, Mechanism::Network => 1, });

message! {
    /// Answer a challenge (`15`): asks for the four octets of the response (RES).
    AmCalculate words [13] {
        /// The subscriber unit ID (SUID) whose authentication key is used.
        suid: Suid,
        /// The random seed (RS).
        seed: [u8; 10],
        /// The challenge (RAND).
        challenge: [u8; 5],
        /// Which pair of calculations to do.
        mechanism: Mechanism,
    }
}

/// One of the radio's SUIDs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ReportedSuid {
    /// The SUID.
    pub suid: Suid,
    /// The radio is using this SUID.
    pub active: bool,
}

impl ReportedSuid {
    /// Words that one reported SUID takes on the wire.
    pub const WORDS: usize = 4;
}

impl Wire for ReportedSuid {
    fn write(&self, out: &mut Writer<'_>) {
        let [a, b, c, d, e, f, g] = self.suid.0;
        out.put(&[a, b, c, d, e, f, g, self.active.into()]);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let [suid @ .., active @ (0 | 1)] = input.get::<[u8; 8]>()? else {
            return Err(Reason::ARGUMENT);
        };
        Ok(Self {
            suid: Suid(suid),
            active: active == 1,
        })
    }
}

/// Report SUIDs (`16`): adds to the SUIDs that the module knows. An empty report makes the module
/// forget them all.
pub type SuidReport = super::List<ReportedSuid, 32>;
