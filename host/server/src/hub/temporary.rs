//! Keeps one client's temporary keys from changing the keys of another.
//!
//! In the module, a temporary key hides every key that has its storage location number (SLN) or its
//! IDs. So the server loads such a key under an *alias*: an SLN and a key ID that no other key has.
//! The server translates the names for the key's owner, and lets nobody else use the alias. A key
//! that hides nothing keeps its own names and serves every client, unless its owner wants it private.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};

use p25scm_driver::KeyRef;
use p25scm_driver::keys::{KeyInfo, Lifetime};
use p25scm_driver::p25::{Algorithm, KeyId, KeyName, KeysetId, Sln};

use crate::request::ClientId;

/// Aliases count down from these values, because people number their keys upwards from 1, or choose
/// the very top.
const FIRST_ALIAS_IN_GROUP: u16 = 0x0EFF;
const FIRST_ALIAS_KID: u16 = 0xFEFF;

/// The names by which a client, or the module, knows a key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Name {
    pub keyset: KeysetId,
    pub sln: Sln,
    pub algorithm: Algorithm,
    pub kid: KeyId,
}

impl Name {
    pub fn of(key: &KeyInfo) -> Self {
        Self {
            keyset: key.keyset,
            sln: key.sln,
            algorithm: key.algorithm,
            kid: key.kid,
        }
    }

    pub fn answers_to(self, key: KeyRef) -> bool {
        match key {
            KeyRef::Ckr(ckr) => ckr.0 == self.sln.0,
            KeyRef::Id(algorithm, kid) => (algorithm, kid) == (self.algorithm, self.kid),
        }
    }

    fn place(self) -> (KeysetId, Sln) {
        (self.keyset, self.sln)
    }

    fn clashes_with(self, other: Self) -> bool {
        self.sln == other.sln || other.answers_to(KeyRef::Id(self.algorithm, self.kid))
    }
}

/// A keyed hash of a clear key, by which clients that load the same key can share its place in RAM.
pub type Fingerprint = [u64; 2];

/// A temporary key in the module's RAM.
struct Slot {
    name: Name,
    is_alias: bool,
    fingerprint: Option<Fingerprint>,
    /// The clients that own the key, each with its own names for the key. A slot without owners may
    /// be overwritten.
    owners: Vec<(ClientId, Name)>,
}

#[derive(Default)]
pub struct TemporaryKeys {
    slots: Vec<Slot>,
    private: HashSet<ClientId>,
    hashers: [RandomState; 2],
}

impl TemporaryKeys {
    pub fn fingerprint(&self, key: &[u8]) -> Fingerprint {
        self.hashers.each_ref().map(|hasher| hasher.hash_one(key))
    }

    pub fn keep_private(&mut self, client: ClientId) {
        self.private.insert(client);
    }

    /// Whether any temporary key serves every client.
    pub fn any_is_shared(&self) -> bool {
        self.slots.iter().any(|slot| !slot.is_alias)
    }

    /// Chooses the names in the module for a key that `client` loads as `name`. `held` lists the
    /// module's keys. Returns `None` if no alias is free.
    pub fn place(
        &mut self,
        client: ClientId,
        name: Name,
        fingerprint: Option<Fingerprint>,
        held: &[KeyInfo],
    ) -> Option<Name> {
        self.forget(client, name.keyset, name.sln);
        let is_same = |slot: &Slot| fingerprint.is_some() && slot.fingerprint == fingerprint;
        // All keys but those that this table accounts for.
        let is_ours = |key: &KeyInfo| {
            key.lifetime == Lifetime::Temporary
                && self.slots.iter().any(|s| s.name == Name::of(key))
        };
        let others = Vec::from_iter(held.iter().filter(|key| !is_ours(key)).map(Name::of));
        let hides_other = |name: Name| others.iter().any(|&other| name.clashes_with(other));
        let disturbs = |slot: &Slot| {
            let is_own = slot.owners.iter().all(|&(owner, _)| owner == client);
            let is_harmless = !slot.is_alias && (is_own || (slot.name == name && is_same(slot)));
            slot.name.clashes_with(name) && !is_harmless
        };

        let is_alias =
            self.private.contains(&client) || hides_other(name) || self.slots.iter().any(disturbs);
        let chosen = if is_alias {
            let aliases = self.slots.iter().filter(|slot| {
                slot.is_alias && slot.name.keyset == name.keyset && !hides_other(slot.name)
            });
            let same = (aliases.clone())
                .find(|slot| slot.name.algorithm == name.algorithm && is_same(slot));
            let free = || aliases.clone().find(|slot| slot.owners.is_empty());
            match same.or_else(free) {
                Some(slot) => Name {
                    algorithm: name.algorithm,
                    ..slot.name
                },
                None => self.new_alias(name, &others)?,
            }
        } else {
            name
        };

        let old = (self.slots.iter()).position(|slot| slot.name.place() == chosen.place());
        let mut owners = old.map_or(Vec::new(), |at| self.slots.swap_remove(at).owners);
        owners.push((client, name));
        self.slots.push(Slot {
            name: chosen,
            is_alias,
            fingerprint,
            owners,
        });
        Some(chosen)
    }

    fn new_alias(&self, name: Name, others: &[Name]) -> Option<Name> {
        let taken = self.slots.iter().map(|slot| &slot.name).chain(others);
        let (slns, kids): (HashSet<_>, HashSet<_>) = taken.map(|name| (name.sln, name.kid)).unzip();
        // The key stays in its crypto group, because one message names one keyset for all its keys.
        let group = name.sln.0 & 0xF000;
        let mut free_slns = (1..=FIRST_ALIAS_IN_GROUP).rev().map(|low| Sln(group | low));
        Some(Name {
            sln: free_slns.find(|sln| !slns.contains(sln))?,
            kid: (1..=FIRST_ALIAS_KID)
                .rev()
                .map(KeyId)
                .find(|kid| !kids.contains(kid))?,
            ..name
        })
    }

    /// Takes the key at this keyset and SLN away from `client`. Returns the key's alias, if it had
    /// one.
    pub fn forget(&mut self, client: ClientId, keyset: KeysetId, sln: Sln) -> Option<Name> {
        self.slots.iter_mut().find_map(|slot| {
            let is_it = |&(owner, name): &(ClientId, Name)| {
                owner == client && name.place() == (keyset, sln)
            };
            let at = slot.owners.iter().position(is_it)?;
            slot.owners.swap_remove(at);
            slot.is_alias.then_some(slot.name)
        })
    }

    /// Releases the keys of a client that has dropped its temporary keys, or has left.
    pub fn release(&mut self, client: ClientId) {
        self.private.remove(&client);
        for slot in &mut self.slots {
            slot.owners.retain(|&(owner, _)| owner != client);
        }
    }

    /// Forgets every key, after the module has erased its temporary keys.
    pub fn clear(&mut self) {
        self.slots.clear();
    }

    /// The keys of `client`: each by the client's names, and by its alias if it has one.
    pub fn keys_of(&self, client: ClientId) -> impl Iterator<Item = (Name, Option<Name>)> {
        self.slots.iter().flat_map(move |slot| {
            let own = slot
                .owners
                .iter()
                .filter(move |(owner, _)| *owner == client);
            own.map(|&(_, name)| (name, slot.is_alias.then_some(slot.name)))
        })
    }

    pub fn is_alias(&self, key: KeyRef) -> bool {
        (self.slots.iter()).any(|slot| slot.is_alias && slot.name.answers_to(key))
    }

    /// The module's keys `held`, as `client` must see them.
    pub fn view(&self, client: ClientId, mut held: Vec<KeyInfo>) -> Vec<KeyInfo> {
        let own = self.keys_of(client).filter_map(|(name, alias)| {
            held.iter()
                .any(|key| Some(Name::of(key)) == alias)
                .then_some(KeyInfo {
                    keyset: name.keyset,
                    sln: name.sln,
                    algorithm: name.algorithm,
                    kid: name.kid,
                    lifetime: Lifetime::Temporary,
                    name: KeyName::default(),
                })
        });
        let own = Vec::from_iter(own);
        held.retain(|key| {
            let is_alias = |slot: &Slot| slot.is_alias && slot.name == Name::of(key);
            !self.slots.iter().any(is_alias) && own.iter().all(|mine| mine.sln != key.sln)
        });
        held.extend(own);
        held
    }
}
