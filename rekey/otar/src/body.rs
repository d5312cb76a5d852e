//! What each kind of message says.

use p25scm_p25::kmm::{
    Flaw, Form, InventoryType, KeyStatus, MessageId, Registration, Rsi, Status, UnableToDecrypt,
    notice_status,
};
use p25scm_p25::{AlgId, KeyId, KeysetId};

use crate::fields::{Input, Output};
use crate::key_load::{read_keys, write_keys};
use crate::{
    Error, HelloKind, KeyHandle, KeyItem, Keyset, KeysetHeading, RsiChange, RsiStatus, Verdict,
};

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
    /// The radio's algorithms, optional services and messages.
    CapabilitiesResponse(Vec<AlgId>, Vec<u8>, Vec<MessageId>),
    /// Adds, changes or deletes RSIs.
    ChangeRsi(Vec<RsiChange>),
    /// The outcome of each change of RSI.
    ChangeRsiResponse(Vec<RsiStatus>),
    /// Activates keysets. Each pair is an outgoing and an incoming keyset.
    Changeover(Vec<(KeysetId, KeysetId)>),
    /// The pairs that were changed over.
    ChangeoverResponse(Vec<(KeysetId, KeysetId)>),
    /// The answer to a command that wanted it later.
    DelayedAck(Verdict),
    /// Erases keys.
    DeleteKey(Vec<KeyHandle>),
    /// The outcome for each key that was to be erased.
    DeleteKeyResponse(Vec<KeyStatus>),
    /// Erases keysets.
    DeleteKeyset(Vec<KeysetId>),
    /// The outcome for each keyset that was to be erased.
    DeleteKeysetResponse(Vec<(KeysetId, Status)>),
    /// A radio announces itself, or asks for keys.
    Hello(HelloKind),
    /// Asks the radio for a list, such as that of its keys.
    Inventory(InventoryType),
    /// The list that an inventory asked for, or a part of that list.
    InventoryResponse(InventoryType, Inventory),
    /// Loads keys into one keyset. The keys are wrapped under the given key encryption key (KEK).
    ModifyKey(KeyHandle, Keyset),
    /// Names keysets.
    ModifyKeyset(Vec<KeysetHeading>),
    /// The outcome for each keyset that was to be named.
    ModifyKeysetResponse(Vec<(KeysetId, Status)>),
    /// A negative acknowledgment, which refuses a whole message.
    Nak(Verdict),
    /// The facility will not serve this radio.
    NoService,
    /// The kind of command that is answered, and the outcome for each of its keys.
    RekeyAck(MessageId, Vec<KeyStatus>),
    /// Loads keys into any number of keysets. The keys are wrapped under the given KEK.
    Rekey(KeyHandle, Vec<Keyset>),
    /// Loads a temporary traffic key. The fields are the KEK that wraps the key, the key's
    /// algorithm, and the key.
    WarmStart(KeyHandle, AlgId, KeyItem),
    /// Erases every key.
    Zeroize,
    /// Confirms that every key is erased.
    ZeroizeResponse,
    /// The radio leaves this facility.
    Deregistration(Rsi),
    /// The facility's answer to a deregistration.
    DeregistrationResponse(Status),
    /// The radio joins this facility, and tells whether it holds a KEK.
    Registration(Rsi, bool),
    /// The facility's answer to a registration.
    RegistrationResponse(Status),
    /// The key that a datagram was encrypted under, and why the datagram could not be decrypted.
    UnableToDecrypt(KeyHandle, Status),
}

/// Ties each variant to its ID. Those above the line are just their fields in order.
macro_rules! bodies {
    ($($id:ident: $name:ident $(($($field:ident),*))?,)* --- $($other_id:ident: $other:ident,)*) => {
        impl Body {
            /// The kind of message that has this body.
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
                write_keys(out, Form::ModifyKey, *kek, std::slice::from_ref(keyset));
            }
            Self::Rekey(kek, keysets) => write_keys(out, Form::Rekey, *kek, keysets),
            Self::WarmStart(kek, algid, key) => {
                let keyset = Keyset {
                    heading: KeysetHeading::new(KeysetId(0), *algid),
                    keys: vec![key.clone()],
                };
                write_keys(out, Form::WarmStart, *kek, &[keyset]);
            }
            &Self::Deregistration(kmf) => {
                _ = out.put(&Registration {
                    kmf,
                    holds_kek: false,
                })
            }
            &Self::Registration(kmf, holds_kek) => _ = out.put(&Registration { kmf, holds_kek }),
            &Self::UnableToDecrypt(key, status) => {
                out.put(&UnableToDecrypt::body(0, key, status));
            }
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
            // Optional fields, whose layouts are not known, may follow in these three.
            MessageId::DEREGISTRATION => {
                return Ok(Self::Deregistration(input.get::<Registration>()?.kmf));
            }
            MessageId::REGISTRATION => {
                let Registration { kmf, holds_kek } = input.get()?;
                return Ok(Self::Registration(kmf, holds_kek));
            }
            MessageId::UNABLE_TO_DECRYPT => {
                let (key, status) = UnableToDecrypt::parse(octets).ok_or(Flaw::Short)?;
                return Ok(Self::UnableToDecrypt(key, status));
            }
            // Some facilities add octets of their own to a notice.
            _ if notice_status(id, octets).is_some() => return Self::read_plain(id, &mut input),
            _ => match Form::of(id) {
                Some(form) => return Self::read_keys(form, octets),
                None => Self::read_plain(id, &mut input)?,
            },
        };
        input.finish().map(|()| body)
    }

    fn read_keys(form: Form, octets: &[u8]) -> Result<Self, Error> {
        let (kek, mut keysets) = read_keys(form, octets)?;
        if form == Form::Rekey {
            return Ok(Self::Rekey(kek, keysets));
        }
        let mut keyset = keysets.pop().ok_or(Flaw::Short)?;
        if form == Form::WarmStart {
            let key = keyset.keys.pop().ok_or(Flaw::Short)?;
            return Ok(Self::WarmStart(kek, keyset.heading.algid, key));
        }
        Ok(Self::ModifyKey(kek, keyset))
    }
}
