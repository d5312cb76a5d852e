//! Link layer authentication (TIA-102.AACE).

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

/// Who is proved to whom.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mechanism {
    /// AM1 and AM2: the radio to the network.
    Radio,
    /// AM3 and AM4: the network to the radio.
    Network,
}

coded!(Mechanism, MODE, { Mechanism::Radio => 0, Mechanism::Network => 1, });

message! {
    /// Asks for the four octets that answer a challenge.
    AmCalculate words [13] {
        /// Whose key to use.
        suid: Suid,
        /// RS.
        seed: [u8; 10],
        /// RAND.
        challenge: [u8; 5],
        /// Which pair of steps.
        mechanism: Mechanism,
    }
}

/// One of the radio's SUIDs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ReportedSuid {
    /// The SUID.
    pub suid: Suid,
    /// The radio is using it.
    pub active: bool,
}

impl ReportedSuid {
    /// Its length on the wire.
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

/// Adds to the SUIDs that the module knows. An empty report makes it forget them all.
pub type SuidReport = super::List<ReportedSuid, 32>;
