//! Link layer authentication (TIA-102.AACE): the radio's subscriber unit IDs (SUIDs), and their
//! keys.

use p25scm_p25::kmm::Status;
use p25scm_p25::{KeyId, Suid};
use p25scm_wire::command::{ReportedSuid, SuidReport};
use p25scm_wire::{Reader, Reason};

use crate::keys::{Keys, SUIDS, failure};
use crate::store::{Record, RecordId};
use crate::{Hardware, same};

/// The SUIDs that the host has reported since reset.
pub struct Suids {
    count: usize,
    /// One more than the place of the active SUID; zero for none.
    active: usize,
    list: [Suid; SUIDS],
}

impl Suids {
    pub const EMPTY: Self = Self {
        count: 0,
        active: 0,
        list: [Suid([0; 7]); _],
    };

    pub fn all(&self) -> &[Suid] {
        &self.list[..self.count.min(SUIDS)]
    }

    pub fn active(&self) -> Option<&Suid> {
        self.list.get(self.active.wrapping_sub(1))
    }

    pub fn position(&self, suid: &Suid) -> Option<usize> {
        self.all().iter().position(|known| same(&known.0, &suid.0))
    }

    /// Adds the SUIDs of a report. A report that is refused changes nothing.
    pub fn report(&mut self, data: &[u16]) -> Result<(), Reason> {
        let (items, rest) = data.as_chunks::<{ ReportedSuid::WORDS }>();
        if !rest.is_empty() || items.len() > SuidReport::CAPACITY {
            return Err(Reason::LENGTH);
        }
        let before = (self.count, self.active);
        let outcome = items
            .iter()
            .try_for_each(|item| self.add(Reader::whole(item)?));
        if items.is_empty() {
            (self.count, self.active) = (0, 0);
        } else if outcome.is_err() {
            (self.count, self.active) = before;
        }
        outcome
    }

    /// Checks that a keyloader may name `suid`. If the host has reported no SUIDs, any valid SUID
    /// is allowed.
    pub fn check(&self, suid: &Suid) -> Result<(), Status> {
        let open = self.count == 0;
        if suid.network() == 0
            || !(open
                || self
                    .all()
                    .iter()
                    .any(|known| same(&known.0[..4], &suid.0[..4])))
        {
            Err(Status::BAD_NETWORK)
        } else if suid.subscriber() == 0 || !(open || self.position(suid).is_some()) {
            Err(Status::BAD_SUBSCRIBER)
        } else {
            Ok(())
        }
    }

    pub fn add(&mut self, item: ReportedSuid) -> Result<(), Reason> {
        let at = self.position(&item.suid).unwrap_or(self.count);
        *self.list.get_mut(at).ok_or(Reason::ARGUMENT)? = item.suid;
        self.count = self.count.max(at + 1);
        if item.active {
            self.active = at + 1;
        } else if self.active == at + 1 {
            self.active = 0;
        }
        Ok(())
    }
}

/// The key ID in an authentication key's record, which is the last 16 bits of the SUID. The
/// record's name is the whole SUID.
pub fn kid_of(suid: &Suid) -> KeyId {
    KeyId(suid.subscriber() as u16)
}

impl<H: Hardware> Keys<'_, H> {
    /// Fills in `record` with the key of `suid`, and returns whether there is such a key.
    pub fn authentication_key(&mut self, suid: &Suid, record: &mut Record) -> bool {
        let mut next = RecordId::AUTHENTICATION_KEYS;
        while let Some(&entry) = self
            .stored(next)
            .iter()
            .find(|entry| entry.kid() == kid_of(suid))
        {
            if self.read(entry, record).is_ok() && record.name() == suid.0 {
                return true;
            }
            next = entry.id.next();
        }
        false
    }

    /// The record ID for the key of `suid`: that of its present key, or else a free ID.
    pub fn authentication_place(&mut self, suid: &Suid) -> Result<RecordId, Status> {
        let mut record = Record::none();
        if self.authentication_key(suid, &mut record) {
            return Ok(record.id);
        }
        // The ID of a damaged record is not free until that is wiped.
        self.store.log.prepare().map_err(failure)?;
        let mut ids = (RecordId::AUTHENTICATION_KEYS.0..)
            .take(SUIDS)
            .map(RecordId);
        (ids.find(|&id| self.store.log.index.find(id).is_none())).ok_or(Status::OUT_OF_MEMORY)
    }
}
