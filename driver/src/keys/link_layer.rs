//! Link layer authentication, by which a radio and a trunked system prove their identities.

use p25scm_p25::Suid;
use p25scm_wire::command::{AmCalculate, Mechanism, ReportedSuid, SuidReport};

use crate::{Error, Module, Transport};

impl<T: Transport> Module<T> {
    /// Tells the module the radio's subscriber unit IDs (SUIDs), up to 64. They replace any that
    /// were reported before.
    pub fn report_suids(&mut self, suids: &[ReportedSuid]) -> Result<(), Error> {
        let forget: &[ReportedSuid] = &[];
        let parts = std::iter::once(forget).chain(suids.chunks(SuidReport::CAPACITY));
        (parts.filter_map(SuidReport::new)).try_for_each(|report| self.command(&report))
    }

    /// Calculates the response (RES) to the random seed (RS) and the challenge (RAND), under the
    /// authentication key of `suid`.
    pub fn answer_challenge(
        &mut self,
        suid: Suid,
        mechanism: Mechanism,
        seed: [u8; 10],
        challenge: [u8; 5],
    ) -> Result<[u8; 4], Error> {
        self.command(&AmCalculate {
            suid,
            seed,
            challenge,
            mechanism,
        })
    }
}
