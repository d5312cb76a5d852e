//! The inventories. They show stored keys only, which are all that a keyloader can have put there.

use p25scm_p25::kmm::{AuthenticationTarget, Builder, InventoryType, Rsi, Status};
use p25scm_p25::{Algorithm, KeysetId, Sln, Suid};

use super::{Commands, Outcome};
use crate::Hardware;
use crate::keys::format_of;
use crate::store::{Record, RecordId};

/// The most items in a page: what keyloaders ask for, and nearly all that a message holds.
const KEYS_PER_PAGE: usize = 78;
const SUIDS_PER_PAGE: usize = 59;

/// The most key IDs in an item of the OTAR inventory, and the most items in one response.
const IDS_PER_ITEM: u8 = 100;
const ITEMS_PER_PART: u16 = 2;

/// What the module can do. Each list starts with its count.
pub const ALGORITHMS: [u8; 4] = [3, 0x81, 0x84, 0x85];
/// Two-octet message numbers, the DES MAC, key names, keyset names and CMAC. The old checksum is left
/// out, since its algorithm is not public.
pub const SERVICES: [u8; 6] = [5, 0x06, 0x0B, 0x0C, 0x0D, 0x1F];
#[rustfmt::skip]
pub const MESSAGES: [u8; 30] = [
    29,
    0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x09, 0x0A, 0x0B, 0x0C, 0x0D, 0x0E, 0x13,
    0x14, 0x15, 0x16, 0x17, 0x1D, 0x1E, 0x20, 0x21, 0x22, 0x23, 0x24, 0x25, 0x26, 0x27,
];

impl<H: Hardware> Commands<'_, '_, H> {
    pub(super) fn capabilities(&self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        out.put(&ALGORITHMS).put(&SERVICES).put(&MESSAGES);
        body.is_empty().then_some(()).ok_or(self.malformed())
    }

    pub(super) fn inventory(&mut self, body: &[u8], part: u16, out: &mut Builder<'_>) -> Outcome {
        let (&kind, rest) = body.split_first().ok_or(self.malformed())?;
        let (kind, settings) = (InventoryType(kind), self.keys.settings());
        out.put(&[kind.0]);
        match (kind, rest) {
            (InventoryType::ACTIVE_KEY_IDS | InventoryType::INACTIVE_KEY_IDS, [])
                if self.is_air() =>
            {
                self.key_ids(kind == InventoryType::ACTIVE_KEY_IDS, part, out);
            }
            // The types from here on are key fill's own.
            (InventoryType(0x80..), _) if self.is_air() => return Err(Status::NOT_DONE),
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
        Ok(())
    }

    /// Lists keysets in rising order, since KFDtool puts a TEK into the first active keyset.
    fn keysets(&self, kind: InventoryType, out: &mut Builder<'_>) {
        out.put(&[0, 0]);
        let mut count = 0;
        // While there are keys in other crypto groups only, KFDtool would choose a keyset of theirs.
        let first = self
            .keys
            .keyset_from(1)
            .filter(|first| first.crypto_group() != Some(0));
        if kind == InventoryType::ACTIVE_KEYSETS && !self.is_air() && first.is_some() {
            out.put(&[KeysetId::default_for(Sln(1)).0]);
            count = 1;
        }
        for group in 0..self.keys.settings().active.len() {
            let Some(active) = self.keys.active_keyset(group) else {
                continue;
            };
            for number in group * 16 + 1..(group * 16 + 17).min(256) {
                let keyset = KeysetId(number as u8);
                let exists = (keyset == active && !self.is_air())
                    || self.keys.keyset_from(number) == Some(keyset);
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

    /// The key IDs of the active or the inactive keysets, in items of one keyset and algorithm.
    fn key_ids(&self, of_active: bool, part: u16, out: &mut Builder<'_>) {
        let start = out.put(&[0, 0]).room();
        // Items so far, in this part and in those before it.
        let mut items = 0;
        for keyset in (1..=u8::MAX).filter(|&id| self.settings.is_active(KeysetId(id)) == of_active)
        {
            let keys = self.keys.in_keyset(keyset);
            for algorithm in [Algorithm::Des, Algorithm::Aes256, Algorithm::Aes128] {
                let (mut ids, mut count_at) = (IDS_PER_ITEM, 0);
                for key in keys.iter().filter(|key| key.algorithm() == algorithm) {
                    if ids == IDS_PER_ITEM {
                        (ids, items) = (0, items + 1);
                    }
                    ids += 1;
                    if (items - 1) / ITEMS_PER_PART > part {
                        return out.announce_more();
                    } else if (items - 1) / ITEMS_PER_PART < part {
                        continue;
                    } else if ids == 1 {
                        // The body has three octets ahead of its items.
                        count_at = 3 + start - out.put(&[keyset, algorithm.id().0]).room();
                        out.put(&[0])
                            .patch(2, &[((items - 1) % ITEMS_PER_PART) as u8 + 1]);
                    }
                    out.put(&key.kid().0.to_be_bytes()).patch(count_at, &[ids]);
                }
            }
        }
    }

    /// Lists one page of keys. The marker is the keyset and SLN of the next key, so a change
    /// between pages skips no key.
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
        let mut record = Record::none();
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
                let active = self
                    .suids
                    .active()
                    .is_some_and(|active| crate::same(&active.0, &suid.0));
                out.put(&suid.0)
                    .put(&[u8::from(self.has_key(&suid)) | u8::from(active) << 1]);
                count += 1;
            }
            at += 1;
        }
        out.patch(3, &[at as u8, count as u8]);
    }

    fn has_key(&mut self, suid: &Suid) -> bool {
        self.keys.authentication_key(suid, &mut Record::none())
    }
}
