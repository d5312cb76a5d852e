//! What a command of the key socket does, as far as the log may say and the server must know.

use p25scm_driver::Error;
use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::kmm::{Message, MessageId, ModifyKey, Status};
use p25scm_driver::wire::command::{KeyFill, Kmm};
use p25scm_driver::wire::{Header, Opcode, Reader};

pub struct KeyCommand {
    opcode: Opcode,
    pub name: String,
    /// The places and IDs of the keys that the command names.
    pub keys: Option<String>,
    /// The command changes nothing that an auditor would ask about.
    pub is_question: bool,
    /// The command may change keys. This is true of every command that the server does not know.
    pub may_change_keys: bool,
    /// The command loads or erases only temporary keys.
    pub is_temporary: bool,
}

impl KeyCommand {
    pub fn new(header: Header, data: &[u16]) -> Self {
        const QUESTION: (bool, bool) = (true, false);
        const SETTING: (bool, bool) = (false, false);
        const CHANGE: (bool, bool) = (false, true);
        let opcode = header.opcode();
        let (name, (is_question, may_change_keys)) = match opcode {
            Opcode::LIST_KEYS => ("List keys", QUESTION),
            Opcode::KEY_CHECK => ("Check value", QUESTION),
            Opcode::LINE_STATUS => ("Line status", QUESTION),
            Opcode::SKL_MODE => ("Software keyloader mode", QUESTION),
            Opcode::ESN | Opcode::FLASH_ID => ("Identity", QUESTION),
            Opcode::NOISE => ("Noise samples", QUESTION),
            Opcode::TEST_FLASH => ("Test the flash", SETTING),
            Opcode::SELF_TEST => ("Self test", SETTING),
            Opcode::KVL_MODE => ("Open the three-wire port", SETTING),
            Opcode::SET_UPDATE_KEY => ("Set the update key", SETTING),
            Opcode::LOCK_UPDATE_KEY => ("Lock the update key", SETTING),
            Opcode::FIRMWARE_UPDATE => ("Firmware update", SETTING),
            Opcode::AM_CALCULATE | Opcode::SUID_REPORT => ("Link layer authentication", SETTING),
            Opcode::ZEROIZE if header == Header::ZEROIZE_ALL => ("Erase every key", CHANGE),
            Opcode::ZEROIZE => ("Erase CKRs", CHANGE),
            Opcode::SET_POLICY => ("Set the policy", CHANGE),
            Opcode::KEY_FILL => ("Key fill", CHANGE),
            Opcode::OTAR => ("OTAR request", CHANGE),
            _ => ("Command", CHANGE),
        };
        let mut command = Self {
            opcode,
            name: name.into(),
            keys: None,
            is_question,
            may_change_keys,
            is_temporary: false,
        };
        match (opcode, data) {
            (Opcode::KEY_FILL, _) => command.describe_key_fill(data),
            (Opcode::OTAR, [request, ..]) => command.name += &format!(" {:02X}", request >> 8),
            (Opcode::ZEROIZE, [_, ..]) if header != Header::ZEROIZE_ALL => {
                command.keys = Some(join(data.iter().map(|ckr| format!("CKR {ckr}"))));
            }
            _ if name == "Command" => command.name += &format!(" {opcode}"),
            _ => {}
        }
        command
    }

    /// Describes the command's outcome for the log, given the data of its reply.
    pub fn outcome(&self, reply: &Result<Vec<u16>, Error>) -> String {
        let status = |data| {
            let response: Kmm = Reader::whole(data).ok()?;
            Some(Message::parse(response.octets())?.status()).filter(|&s| s != Status::DONE)
        };
        match reply {
            Err(error) => error.to_string(),
            Ok(data) if self.opcode == Opcode::KEY_FILL => {
                status(data).map_or("done".into(), |status| status.to_string())
            }
            // Its status is inside the reply, in a form that depends on the request.
            Ok(_) if self.opcode == Opcode::OTAR => "answered".into(),
            Ok(_) => "done".into(),
        }
    }

    fn describe_key_fill(&mut self, data: &[u16]) {
        let Ok(fill) = Reader::whole::<KeyFill>(data) else {
            return;
        };
        let Some(message) = Message::parse(fill.message.octets()) else {
            return;
        };
        self.name = message.id.to_string();
        if message.id == MessageId::INVENTORY_COMMAND {
            (self.is_question, self.may_change_keys) = (true, false);
        }
        let modify = ModifyKey::parse(message.body).filter(|_| message.id == MessageId::MODIFY_KEY);
        let Some(modify) = modify else {
            return;
        };
        self.is_temporary = fill.lifetime == Lifetime::Temporary;
        let verb = match fill.lifetime {
            Lifetime::Stored => "store",
            Lifetime::Temporary => "load as temporary",
            _ => "load into RAM",
        };
        self.keys = Some(join(modify.items().map(|item| {
            let place = format!("SLN {} of keyset {}", item.sln, modify.keyset);
            match item.erase {
                true => format!("erase {place}"),
                false => format!("{verb} key ID {} at {place}", item.kid),
            }
        })));
    }
}

fn join(parts: impl Iterator<Item = String>) -> String {
    Vec::from_iter(parts).join(", ")
}
