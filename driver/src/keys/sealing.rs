//! Sealing a module, so that only its key management facility and the three-wire port can change
//! its keys.
//!
//! 1. Make a [`Sealing`] with the module's unique key encryption key (UKEK) and its addresses.
//! 2. Give it to [`Module::seal`], on a host that you trust.
//! 3. From then on, rekey the module with `p25scm_otar::agent::Agent`.

use p25scm_p25::kmm::{self, InventoryType, MessageId, ModifyKey, Rsi, RsiChange, Status};
use p25scm_p25::{Algorithm, KeyKind, KeyRecord, KeysetId};
use p25scm_wire::command::{ClearKeyPolicy, Kmm, OtarMode, SetOtarMode};
use p25scm_wire::{Opcode, Reason};
use zeroize::Zeroizing;

use super::load::{inventory, item_of, message};
use crate::{Error, Module, Transport};

/// The keys and addresses that a module gets when it is sealed. An address that is left out stays
/// as it is. Anything left out can be set later from the three-wire port.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sealing {
    /// How strictly to seal the module. This may be any mode but [`OtarMode::Open`].
    pub mode: OtarMode,
    /// Up to four key encryption keys (KEKs). If there are any, one must be for AES, since a sealed
    /// module accepts no DES MAC.
    pub keks: Vec<KeyRecord>,
    /// The module's individual radio set identifier (RSI).
    pub rsi: Option<Rsi>,
    /// The last message number of the individual RSI. Without a number, a new RSI starts from 0.
    pub number: Option<u16>,
    /// The RSI of the module's key management facility.
    pub kmf_rsi: Option<Rsi>,
}

impl Default for Sealing {
    fn default() -> Self {
        Self {
            mode: OtarMode::Sealed,
            keks: Vec::new(),
            rsi: None,
            number: None,
            kmf_rsi: None,
        }
    }
}

impl Sealing {
    /// The reason why these settings cannot seal any module, or `None` if they are valid.
    pub fn flaw(&self) -> Option<&'static str> {
        let is_kek = |key: &KeyRecord| {
            (
                key.kind,
                KeyKind::at(key.sln),
                KeyKind::in_keyset(keyset_of(key)),
            ) == (KeyKind::Kek, KeyKind::Kek, KeyKind::Kek)
        };
        let is_des = |key: &KeyRecord| key.key.algorithm() == Algorithm::Des;
        Some(if !self.mode.is_sealed() {
            "the mode must be a sealed one"
        } else if !self.keks.iter().all(is_kek) {
            "only KEKs can be given when sealing; the facility sends the traffic keys"
        } else if self.keks.len() > 4 {
            "at most four KEKs can be given when sealing"
        } else if !self.keks.is_empty() && self.keks.iter().all(is_des) {
            "a sealed module needs an AES KEK, because it takes no command under DES"
        } else if self.rsi.is_some_and(|rsi| !rsi.is_individual()) {
            "an individual RSI is from 1 to 9999998"
        } else if self.kmf_rsi.is_some_and(|rsi| !rsi.is_facility()) {
            "a KMF's RSI is from 1 to 16777214"
        } else {
            return None;
        })
    }
}

impl<T: Transport> Module<T> {
    /// **Erases every key**, and seals the module. A `sealing` that has a [flaw](Sealing::flaw), or
    /// whose keys the policy forbids, is refused before anything is erased.
    pub fn seal(&mut self, sealing: &Sealing) -> Result<(), Error> {
        if sealing.flaw().is_some() {
            let (opcode, reason) = (Opcode::SET_OTAR_MODE, Reason::ARGUMENT);
            return Err(Error::Refused { opcode, reason });
        }
        if !sealing.keks.is_empty() && self.info()?.policy != ClearKeyPolicy::Anywhere {
            return Err(Error::ClearKeysRefused);
        }
        // It never grows, so it leaves no copy of a key behind.
        let mut messages = Zeroizing::new(Vec::with_capacity(kmm::MAX_OCTETS));
        for (id, body) in self.address_changes(sealing)? {
            messages.extend(message(id, &body).octets());
        }
        for key in &sealing.keks {
            let (keyset, algid) = (keyset_of(key), key.key.algorithm().id());
            let message =
                Kmm::build(|buffer| ModifyKey::write(buffer, keyset, algid, &[item_of(key)]).0);
            messages.extend(message.octets());
        }
        self.set_otar_mode(sealing.mode, &messages)
    }

    /// **Erases every key**, and lets the host load keys again.
    pub fn unseal(&mut self) -> Result<(), Error> {
        self.set_otar_mode(OtarMode::Open, &[])
    }

    /// The bodies of the Change-RSI and the Load-Config for `sealing`. Each must repeat the values
    /// that do not change.
    fn address_changes(&mut self, sealing: &Sealing) -> Result<[(MessageId, Vec<u8>); 2], Error> {
        let kinds = [
            InventoryType::RSI_ITEMS,
            InventoryType::KMF_RSI,
            InventoryType::MNP,
        ];
        let lists: Vec<_> = self.in_skl_mode(|module| {
            kinds
                .map(|kind| inventory(kind, |request| module.command(request)))
                .into_iter()
                .collect()
        })?;
        let (&[_, _, a, b, c, high, low, ..], &[x, y, z]) = (&lists[0][..], &lists[1][..]) else {
            return Err(Error::BadReply(Opcode::KEY_FILL));
        };
        let (old, last) = (Rsi([a, b, c]), u16::from_be_bytes([high, low]));
        let new = sealing.rsi.unwrap_or(old);
        let number = sealing.number.unwrap_or(if new == old { last } else { 0 });
        let (change, kmf) = (
            RsiChange { old, new, number },
            sealing.kmf_rsi.unwrap_or(Rsi([x, y, z])),
        );
        Ok([
            (
                MessageId::CHANGE_RSI,
                [&[1][..], &change.to_octets()].concat(),
            ),
            (MessageId::LOAD_CONFIG, [&kmf.0[..], &lists[2]].concat()),
        ])
    }

    fn set_otar_mode(&mut self, mode: OtarMode, messages: &[u8]) -> Result<(), Error> {
        let opcode = Opcode::SET_OTAR_MODE;
        if !self.info()?.serves_otar {
            return Err(Error::Unsupported("sealing"));
        }
        let refused = |reason| Error::Refused { opcode, reason };
        let messages = Kmm::new(messages).ok_or(refused(Reason::LENGTH))?;
        match self.command(&SetOtarMode { mode, messages })? {
            Status::DONE => Ok(()),
            Status::MODULE_FAILURE => Err(refused(Reason::CIPHER)),
            _ => Err(refused(Reason::ARGUMENT)),
        }
    }
}

fn keyset_of(key: &KeyRecord) -> KeysetId {
    key.keyset.unwrap_or(KeysetId::default_for(key.sln))
}
