//! The commands that look after the module: self tests, lists, updates and link layer authentication.

mod board;
mod challenge;
pub mod self_test;
mod update;

use p25scm_p25::{Algorithm, KeyId, KeyName};
use p25scm_wire::command::{KeyInfo, KeyPage, ListKeys, LockUpdateKey, UpdateKey, UpdateStep};
use p25scm_wire::{Opcode, Reader, Reason, SelfTest, Writer};

use super::{Core, State};
use crate::Hardware;
use crate::store::{Record, RecordId};

impl<H: Hardware> Core<'_, H> {
    // Never inlined, so that its buffers take no stack while other commands run.
    #[inline(never)]
    pub(super) fn service(
        &mut self,
        opcode: Opcode,
        data: &[u16],
        out: &mut Writer<'_>,
    ) -> Result<(), Reason> {
        match opcode {
            Opcode::SELF_TEST => {
                self.judge(self_test::run(self.hardware), self.slots.is_sound());
                out.put(&self.self_test);
            }
            Opcode::NOISE => board::noise(self.hardware, out)?,
            Opcode::TEST_FLASH => out.put(&board::test_flash(self.slots.flash)),
            Opcode::LIST_KEYS => self.list_keys(Reader::whole(data)?, out),
            Opcode::SET_UPDATE_KEY => self.set_update_key(&Reader::whole(data)?)?,
            Opcode::LOCK_UPDATE_KEY => {
                let LockUpdateKey = Reader::whole(data)?;
                self.keys.store.lock_update_key()?;
            }
            Opcode::FIRMWARE_UPDATE => self.update(data, out)?,
            Opcode::SUID_REPORT => {
                self.suids.report(data)?;
                self.kept().set_suids(self.suids);
            }
            Opcode::KEY_CHECK => {
                self.scrub = true;
                out.put(&self.keys.check_value(Reader::whole(data)?)?);
            }
            _ => {
                let request = Reader::whole(data)?;
                out.put(&challenge::answer(self.hardware, &mut self.keys, &request)?);
            }
        }
        Ok(())
    }

    fn list_keys(&mut self, after: ListKeys, out: &mut Writer<'_>) {
        let kind = RecordId::keys(after.in_ram);
        let (mut last, mut listed) = (kind.at(after.keyset, after.sln), 0);
        let mut record = Record::none();
        while listed < KeyPage::CAPACITY
            && last.next().kind() == kind
            && let Some(&entry) = self.keys.index_of(kind).from(last.next()).first()
        {
            last = entry.id;
            if self.keys.read(entry, &mut record).is_ok() {
                listed += 1;
                out.put(&KeyInfo {
                    keyset: last.keyset(),
                    sln: last.sln(),
                    algorithm: entry.algorithm(),
                    kid: entry.kid(),
                    lifetime: self.keys.lifetime(entry),
                    name: KeyName::from_octets(record.name()).unwrap_or_default(),
                });
            }
        }
    }

    /// Erases every key, and stores a new update key. Whoever can sign firmware can read every key,
    /// so no key may survive a change of signer.
    fn set_update_key(&mut self, key: &UpdateKey) -> Result<(), Reason> {
        if self.keys.store.is_update_key_locked() {
            return Err(Reason::COMMAND);
        }
        self.keys.zeroize(&mut self.random)?;
        let mut record = Record::new(RecordId::UPDATE_KEY);
        record.set_key(Algorithm::Aes256, KeyId(0), key.expose(), &[]);
        self.keys.store.log.put(&mut record)
    }

    fn update(&mut self, data: &[u16], out: &mut Writer<'_>) -> Result<(), Reason> {
        let mut step = Reader::whole(data)?;
        let answer = self.slots.step(&mut step, &mut self.keys.store);
        self.self_test.0 &= !SelfTest::UPDATE.0;
        match (answer, step) {
            (None, _) => self.fail(SelfTest::UPDATE),
            (Some(_), UpdateStep::Finish(_)) => self.stop(State::Restarting),
            _ => {}
        }
        out.put(&answer);
        Ok(())
    }
}
