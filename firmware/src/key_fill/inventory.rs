//! The inventories. They show stored keys only, which are all that a keyloader can have put there.

use p25scm_p25::kmm::{AuthenticationTarget, Builder, InventoryType, Rsi, Status};
use p25scm_p25::{KeysetId, Sln, Suid};

use super::{KeyFill, MALFORMED, Outcome};
use crate::Hardware;
use crate::keys::format_of;
use crate::store::{Record, RecordId};

/// The most items in a page: what keyloaders ask for, and nearly all that a message holds.
const KEYS_PER_PAGE: usize = 78;
const SUIDS_PER_PAGE: usize = 59;

impl<H: Hardware> KeyFill<'_, '_, H> {
    pub(super) fn inventory(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let (&kind, rest) = body.split_first().ok_or(MALFORMED)?;
        let (kind, settings) = (InventoryType(kind), self.keys.settings());
        out.put(&[kind.0]);
        match (kind, rest) {
            (
                InventoryType::ACTIVE_KEYSETS
                | InventoryType::INACTIVE_KEYSETS
                | InventoryType::KEYSET_TAGGING,
                [],
            ) => {
                self.keysets(kind, out);
            }
            (InventoryType::RSI_ITEMS, []) => {
                let items = &settings.rsis[..1 + usize::from(settings.rsis[1].rsi != Rsi::NONE.0)];
                out.put(&[0, items.len() as u8])
                    .put(bytemuck::cast_slice(items));
            }
            (InventoryType::MNP, []) => _ = out.put(&settings.message_number_period),
            (InventoryType::KMF_RSI, []) => _ = out.put(&settings.kmf_rsi),
            (InventoryType::ACTIVE_SUID, []) => {
                let (suid, active) = (
                    self.resolve(&AuthenticationTarget::Active),
                    self.suids.active().is_some(),
                );
                let status = if active {
                    Status::DONE
                } else {
                    Status::BAD_NETWORK
                };
                out.put(&[u8::from(active) | u8::from(self.has_key(&suid)) << 1]);
                out.put(&suid.0).put(&[status.0]);
            }
            (InventoryType::KEYS | InventoryType::SUID_ITEMS, &[a, b, c, high, low]) => {
                // A page of none would never end the list.
                let most = usize::from(u16::from_be_bytes([high, low])).max(1);
                let marker = u16::from_be_bytes([b, c]);
                match kind {
                    InventoryType::KEYS => {
                        self.key_page(KeysetId(a), Sln(marker), most.min(KEYS_PER_PAGE), out)
                    }
                    _ => self.suid_page(marker.into(), most.min(SUIDS_PER_PAGE), out),
                }
            }
            _ => return Err(Status::NOT_DONE),
        }
        Ok(Status::DONE)
    }

    /// In rising order, since KFDtool puts a TEK into the first active keyset.
    fn keysets(&self, kind: InventoryType, out: &mut Builder<'_>) {
        out.put(&[0, 0]);
        let mut count = 0;
        for group in 0..self.keys.settings().active.len() {
            let Some(active) = self.keys.active_keyset(group) else {
                continue;
            };
            for number in group * 16 + 1..(group * 16 + 17).min(256) {
                let keyset = KeysetId(number as u8);
                let exists = keyset == active || self.keys.keyset_from(number) == Some(keyset);
                let format = format_of(keyset);
                let item = [format, keyset.0, 0];
                let item = match kind {
                    InventoryType::KEYSET_TAGGING => &item[..],
                    _ if (kind == InventoryType::ACTIVE_KEYSETS) == (keyset == active) => {
                        &item[1..2]
                    }
                    _ => continue,
                };
                if exists && out.room() >= item.len() {
                    out.put(item);
                    count += 1;
                }
            }
        }
        out.patch(2, &[count]);
    }

    /// The marker is the keyset and SLN of the next key, so a change between pages skips none.
    fn key_page(&self, keyset: KeysetId, sln: Sln, most: usize, out: &mut Builder<'_>) {
        let rest = self.keys.stored(RecordId::STORED_KEYS.at(keyset, sln));
        let next = rest.get(most).map_or(RecordId::NONE, |entry| entry.id);
        out.put(&next.0.to_be_bytes()[1..])
            .put(&[0, rest.len().min(most) as u8]);
        for entry in rest.iter().take(most) {
            let ([_, keyset, s1, s0], [k1, k0]) =
                (entry.id.0.to_be_bytes(), entry.kid().0.to_be_bytes());
            out.put(&[keyset, s1, s0, entry.algorithm().id().0, k1, k0]);
        }
    }

    /// The reported SUIDs, and then any others that have a key. The marker counts through both.
    fn suid_page(&mut self, mut at: usize, most: usize, out: &mut Builder<'_>) {
        out.put(&[0; 4]);
        let (reported, mut count) = (self.suids.all(), 0);
        let mut record = Record::new(RecordId::NONE);
        loop {
            let mut suid = reported.get(at).copied();
            if suid.is_none() {
                let stored = self.keys.stored(RecordId::AUTHENTICATION_KEYS);
                let Some(&entry) = stored.get(at - reported.len()) else {
                    at = 0;
                    break;
                };
                if self.keys.read(entry, &mut record).is_err() {
                    continue;
                }
                suid = (record.name().try_into().ok().map(Suid))
                    .filter(|suid| self.suids.position(suid).is_none());
            }
            if let Some(suid) = suid {
                if count == most {
                    break;
                }
                let active = self.suids.active() == Some(&suid);
                out.put(&suid.0)
                    .put(&[u8::from(self.has_key(&suid)) | u8::from(active) << 1]);
                count += 1;
            }
            at += 1;
        }
        out.patch(3, &[at as u8, count as u8]);
    }

    fn has_key(&mut self, suid: &Suid) -> bool {
        self.keys
            .authentication_key(suid, &mut Record::new(RecordId::NONE))
    }
}
