//! The names of the commands, for messages that would otherwise give only an opcode.

use std::fmt;

use p25scm_wire::Opcode;

/// Shows an opcode with its command's name, as in `2C (List keys)`.
pub struct Named(pub Opcode);

impl fmt::Display for Named {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match name(self.0) {
            Some(name) => write!(f, "{} ({name})", self.0),
            None => self.0.fmt(f),
        }
    }
}

fn name(opcode: Opcode) -> Option<&'static str> {
    Some(match opcode {
        Opcode::AUTHENTICATE_1 | Opcode::AUTHENTICATE_2 => "Authenticate",
        Opcode::ENCRYPT_INIT | Opcode::ENCRYPT_INIT_SID => "Start encrypting",
        Opcode::DECRYPT_INIT | Opcode::DECRYPT_INIT_SID => "Start decrypting",
        Opcode::ENCRYPT | Opcode::ENCRYPT_SID => "Encrypt a block",
        Opcode::DECRYPT | Opcode::DECRYPT_SID => "Decrypt a block",
        Opcode::ZEROIZE => "Erase keys",
        Opcode::KVL_MODE => "KVL mode",
        Opcode::STATUS | Opcode::STATUS_SID => "Status",
        Opcode::FIRMWARE_UPDATE => "Firmware update",
        Opcode::ESN => "ESN",
        Opcode::FLASH_ID => "Flash ID",
        Opcode::SLEEP => "Sleep",
        Opcode::CLOCK_RATE => "Clock rate",
        Opcode::BEAT_SHIFT => "Beat shift",
        Opcode::VERSION => "Version",
        Opcode::SKL_MODE => "SKL mode",
        Opcode::MODEL => "Model",
        Opcode::AM_CALCULATE => "Answer a challenge",
        Opcode::SUID_REPORT => "Report SUIDs",
        Opcode::INFO => "Information",
        Opcode::BACK_OFF => "Close the window",
        Opcode::OPEN_STREAM | Opcode::OPEN_STREAM_CHECKED => "Open a stream",
        Opcode::CLOSE_STREAM => "Close a stream",
        Opcode::SELF_TEST => "Run the self tests",
        Opcode::TEST_FLASH => "Test the flash",
        Opcode::NOISE => "Read noise",
        Opcode::DROP_TEMPORARY_KEYS => "Erase the temporary keys",
        Opcode::SET_UPDATE_KEY => "Set the update key",
        Opcode::LINE_STATUS => "Three-wire diagnostics",
        Opcode::LIST_KEYS => "List keys",
        Opcode::SET_POLICY => "Set the policy",
        Opcode::PROBE => "Probe an ESN",
        Opcode::LOCK_UPDATE_KEY => "Lock the update key",
        Opcode::OPEN => "Open",
        Opcode::CUSTODY => "Custody",
        Opcode::KEY_CHECK => "Key check",
        Opcode::SERVER => "Ask the server",
        Opcode::SET_OTAR_MODE => "Seal or unseal",
        Opcode::CHECKED => "Checked frame",
        Opcode::KEY_FILL => "Key fill",
        Opcode::OTAR => "OTAR request",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Error;

    #[test]
    fn an_error_names_a_known_command_and_gives_only_the_code_of_another() {
        let said = |code| Error::BadReply(Opcode(code)).to_string();
        assert!(said(0x2C).contains("command 2C (List keys) was damaged"));
        assert!(said(0x7F).contains("command 7F was damaged"));
    }
}
