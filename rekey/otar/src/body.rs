//! What each kind of message says.

use p25scm_p25::kmm::{InventoryType, KeyStatus, MessageId, Rsi, Status};
use p25scm_p25::{AlgId, KeyId, KeysetId};

use crate::fields::{Input, Output, layout};
use crate::key_load::{read_kek, write_kek};
use crate::{Error, KeyHandle, KeyItem, Keyset, KeysetHeading};

/// In the format octet of a registration.
const HOLDS_KEK: u8 = 0x40;

/// Why a radio says Hello.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HelloKind(pub u8);

impl HelloKind {
    /// It only says that it is there.
    pub const IDENTIFY: Self = Self(0);
    /// It wants its keys.
    pub const REKEY: Self = Self(1);
    /// It wants its keys, and has no KEK to receive them under.
    pub const REKEY_WITHOUT_KEK: Self = Self(2);
}

/// One item of Change-RSI. From [`Rsi::NONE`] adds, and to it deletes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RsiChange {
    /// The RSI as it is.
    pub old: Rsi,
    /// As it shall be.
    pub new: Rsi,
    /// Its last message number.
    pub number: u16,
}

/// What became of an [`RsiChange`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RsiStatus {
    /// As in the command.
    pub old: Rsi,
    /// As in the command.
    pub new: Rsi,
    /// The outcome.
    pub status: Status,
}

/// What became of a whole message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Verdict {
    /// Its kind.
    pub id: MessageId,
    /// Its number, or zero.
    pub number: u16,
    /// The outcome.
    pub status: Status,
}

layout! { HelloKind { 0 } RsiChange { old, new, number } RsiStatus { old, new, status } Verdict { id, number, status } }

/// The items of an inventory response.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inventory {
    /// Active or inactive keysets.
    Keysets(Vec<KeysetId>),
    /// The keys of each keyset and algorithm.
    KeyIds(Vec<((KeysetId, AlgId), Vec<KeyId>)>),
    /// Each RSI, with its last message number.
    Rsis(Vec<(Rsi, u16)>),
}

/// The body of a key management message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Body {
    /// Asks what the radio can do.
    Capabilities,
    /// Its algorithms, optional services and messages.
    CapabilitiesResponse(Vec<AlgId>, Vec<u8>, Vec<MessageId>),
    /// Adds, changes or deletes RSIs.
    ChangeRsi(Vec<RsiChange>),
    /// What became of them.
    ChangeRsiResponse(Vec<RsiStatus>),
    /// Pairs of an outgoing and an incoming keyset.
    Changeover(Vec<(KeysetId, KeysetId)>),
    /// The pairs that were changed over.
    ChangeoverResponse(Vec<(KeysetId, KeysetId)>),
    /// The answer to a command that wanted it later.
    DelayedAck(Verdict),
    /// Erases keys.
    DeleteKey(Vec<KeyHandle>),
    /// What became of them.
    DeleteKeyResponse(Vec<KeyStatus>),
    /// Erases keysets.
    DeleteKeyset(Vec<KeysetId>),
    /// What became of them.
    DeleteKeysetResponse(Vec<(KeysetId, Status)>),
    /// From a radio.
    Hello(HelloKind),
    /// Asks for a list.
    Inventory(InventoryType),
    /// The list, or a part of it.
    InventoryResponse(InventoryType, Inventory),
    /// A KEK, and keys under it for one keyset.
    ModifyKey(KeyHandle, Keyset),
    /// Names keysets.
    ModifyKeyset(Vec<KeysetHeading>),
    /// What became of them.
    ModifyKeysetResponse(Vec<(KeysetId, Status)>),
    /// The refusal of a whole message.
    Nak(Verdict),
    /// The facility will not serve this radio.
    NoService,
    /// The command that is answered, and what became of its keys.
    RekeyAck(MessageId, Vec<KeyStatus>),
    /// A KEK, and keysets under it.
    Rekey(KeyHandle, Vec<Keyset>),
    /// A KEK, and the algorithm and item of a temporary TEK under it.
    WarmStart(KeyHandle, AlgId, KeyItem),
    /// Erases every key.
    Zeroize,
    /// They are erased.
    ZeroizeResponse,
    /// The radio leaves this facility.
    Deregistration(Rsi),
    /// The facility's answer.
    DeregistrationResponse(Status),
    /// The radio joins this facility, and tells whether it holds a KEK.
    Registration(Rsi, bool),
    /// The facility's answer.
    RegistrationResponse(Status),
    /// The key that a datagram was under, and why that did not open it.
    UnableToDecrypt(KeyHandle, Status),
}

/// Ties each variant to its ID. Those above the line are just their fields in order.
macro_rules! bodies {
    ($($id:ident: $name:ident $(($($field:ident),*))?,)* --- $($other_id:ident: $other:ident,)*) => {
        impl Body {
            /// What kind of message it is.
            pub fn id(&self) -> MessageId {
                match self {
                    $(Self::$name { .. } => MessageId::$id,)*
                    $(Self::$other { .. } => MessageId::$other_id,)*
                }
            }

            fn write_plain(&self, out: &mut Output) {
                match self {
                    $(Self::$name $(($($field),*))? => { $($(out.put($field);)*)? })*
                    $(Self::$other { .. } => {})*
                }
            }

            fn read_plain(id: MessageId, input: &mut Input<'_>) -> Result<Self, Error> {
                Ok(match id {
                    $(MessageId::$id => {
                        $($(let $field = input.get()?;)*)?
                        Self::$name $(($($field),*))?
                    })*
                    _ => return Err(Error::Unsupported(id)),
                })
            }
        }
    };
}

bodies! {
    CAPABILITIES: Capabilities,
    CAPABILITIES_RESPONSE: CapabilitiesResponse(algorithms, services, messages),
    CHANGE_RSI: ChangeRsi(items),
    CHANGE_RSI_RESPONSE: ChangeRsiResponse(items),
    CHANGEOVER: Changeover(pairs),
    CHANGEOVER_RESPONSE: ChangeoverResponse(pairs),
    DELAYED_ACK: DelayedAck(verdict),
    DELETE_KEY: DeleteKey(keys),
    DELETE_KEY_RESPONSE: DeleteKeyResponse(keys),
    DELETE_KEYSET: DeleteKeyset(keysets),
    DELETE_KEYSET_RESPONSE: DeleteKeysetResponse(keysets),
    HELLO: Hello(kind),
    INVENTORY_COMMAND: Inventory(kind),
    MODIFY_KEYSET: ModifyKeyset(headings),
    MODIFY_KEYSET_RESPONSE: ModifyKeysetResponse(keysets),
    NAK: Nak(verdict),
    NO_SERVICE: NoService,
    REKEY_ACK: RekeyAck(id, keys),
    ZEROIZE: Zeroize,
    ZEROIZE_RESPONSE: ZeroizeResponse,
    DEREGISTRATION_RESPONSE: DeregistrationResponse(status),
    REGISTRATION_RESPONSE: RegistrationResponse(status),
    ---
    INVENTORY_RESPONSE: InventoryResponse,
    MODIFY_KEY: ModifyKey,
    REKEY: Rekey,
    WARM_START: WarmStart,
    DEREGISTRATION: Deregistration,
    REGISTRATION: Registration,
    UNABLE_TO_DECRYPT: UnableToDecrypt,
}

impl Body {
    pub(crate) fn write(&self, out: &mut Output) {
        fn list(out: &mut Output, items: &[impl crate::fields::Field]) {
            out.put(&(items.len() as u16));
            items.iter().for_each(|item| item.write(out));
        }
        match self {
            Self::InventoryResponse(kind, Inventory::Keysets(items)) => list(out.put(kind), items),
            Self::InventoryResponse(kind, Inventory::KeyIds(items)) => list(out.put(kind), items),
            Self::InventoryResponse(kind, Inventory::Rsis(items)) => list(out.put(kind), items),
            Self::ModifyKey(kek, keyset) => {
                keyset.write_keys(
                    write_kek(out, kek)
                        .put(&keyset.heading.id)
                        .put(&keyset.heading.algid),
                );
            }
            Self::Rekey(kek, keysets) => _ = write_kek(out, kek).put(keysets),
            Self::WarmStart(kek, algid, key) => {
                key.write(write_kek(out, kek).count(key.wrapped.len()).put(algid))
            }
            Self::Deregistration(kmf) => _ = out.put(&0u8).put(kmf),
            Self::Registration(kmf, kek) => _ = out.put(&if *kek { HOLDS_KEK } else { 0 }).put(kmf),
            Self::UnableToDecrypt(key, status) => _ = out.put(&[0, 0]).put(key).put(status),
            _ => self.write_plain(out),
        }
    }

    pub(crate) fn read(id: MessageId, octets: &[u8]) -> Result<Self, Error> {
        let mut input = Input(octets);
        let body = match id {
            MessageId::INVENTORY_RESPONSE => {
                let (kind, count): (_, u16) = input.get()?;
                let items = match kind {
                    InventoryType::ACTIVE_KEYSETS | InventoryType::INACTIVE_KEYSETS => {
                        Inventory::Keysets(input.repeat(count.into(), Input::get)?)
                    }
                    InventoryType::ACTIVE_KEY_IDS | InventoryType::INACTIVE_KEY_IDS => {
                        Inventory::KeyIds(input.repeat(count.into(), Input::get)?)
                    }
                    InventoryType::RSI_ITEMS => {
                        Inventory::Rsis(input.repeat(count.into(), Input::get)?)
                    }
                    _ => return Err(Error::Unsupported(id)),
                };
                Self::InventoryResponse(kind, items)
            }
            MessageId::MODIFY_KEY => {
                let kek = read_kek(&mut input)?;
                let heading = KeysetHeading::new(input.get()?, input.get()?);
                Self::ModifyKey(kek, Keyset::read_keys(&mut input, heading)?)
            }
            MessageId::REKEY => Self::Rekey(read_kek(&mut input)?, input.get()?),
            MessageId::WARM_START => {
                let kek = read_kek(&mut input)?;
                let (key_octets, algid) = input.get()?;
                Self::WarmStart(kek, algid, KeyItem::read(&mut input, key_octets)?)
            }
            // Optional fields, whose layouts are not known, may follow in these three.
            MessageId::DEREGISTRATION => {
                return Ok(Self::Deregistration(input.get::<(u8, _)>()?.1));
            }
            MessageId::REGISTRATION => {
                let (format, kmf): (u8, _) = input.get()?;
                return Ok(Self::Registration(kmf, format & HOLDS_KEK != 0));
            }
            MessageId::UNABLE_TO_DECRYPT => {
                input.take(2)?;
                return Ok(Self::UnableToDecrypt(input.get()?, input.get()?));
            }
            _ => Self::read_plain(id, &mut input)?,
        };
        input.finish().map(|()| body)
    }
}
