//! The fourteen OTAR commands. They are primitives: the host's agent reads the messages.

mod key_commands;
mod keysets;
mod mac;
mod rsi;

use p25scm_p25::kmm::Status;
use p25scm_wire::otar::{Outcome, Request};
use p25scm_wire::{MAX_DATA_WORDS, Reason, Writer};

use crate::Hardware;
use crate::keys::{Keys, failure};
use crate::random::Random;

const INVALID: Status = Status::NOT_DONE;

/// The words of Get-Capabilities. The old checksum is left out, since its algorithm is not public.
#[rustfmt::skip]
const CAPABILITIES: [u8; 42] = [
    3, 0, 0x81, 0x84, 0x85, 0,
    5, 29,
    // Two-octet message numbers, the DES MAC, key names, keyset names and CMAC.
    0x06, 0x0B, 0x0C, 0x0D, 0x1F,
    0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x09, 0x0A, 0x0B, 0x0C, 0x0D, 0x0E, 0x13,
    0x14, 0x15, 0x16, 0x17, 0x1D, 0x1E, 0x20, 0x21, 0x22, 0x23, 0x24, 0x25, 0x26, 0x27,
];

/// What follows the first word of a confirmation goes into `out`.
struct Otar<'m, 'a, 'o, H> {
    hardware: H,
    keys: &'m mut Keys<'a, H>,
    out: &'m mut Writer<'o>,
}

// Never inlined, so that its buffers take no stack while other commands run.
#[inline(never)]
pub fn serve<H: Hardware>(
    hardware: H,
    keys: &mut Keys<'_, H>,
    random: &mut Random<H>,
    data: &[u16],
    out: &mut Writer<'_>,
) -> Result<(), Reason> {
    let mut buffer = [[0; 2]; MAX_DATA_WORDS];
    (buffer.iter_mut().zip(data)).for_each(|(pair, word)| *pair = word.to_be_bytes());
    let Some(([code, option], rest)) = buffer.get(..data.len()).and_then(<[_]>::split_first) else {
        return Err(Reason::LENGTH);
    };
    let (request, option, rest) = (Request(*code), *option, rest.as_flattened());
    out.put(&0u16);
    let mut otar = Otar {
        hardware,
        keys,
        out,
    };
    let outcome = match (request, rest) {
        (Request::CALC_MAC, _) => otar.calc_mac(option, rest),
        (Request::SET_KEY, _) => otar.set_key(option, rest),
        (Request::SET_KEYSET_INFO, _) => otar.set_keyset_info(rest),
        (Request::SET_RSI, _) => otar.set_rsi(option, rest),
        (Request::DELETE_KEY, _) => otar.delete_key(option, rest),
        (Request::DELETE_KEYSET, &[keyset, _]) => otar.delete_keyset(keyset),
        (Request::CHANGEOVER, &[old, new, erase, _]) => otar.changeover(old, new, erase),
        (Request::ZEROIZE, []) => otar.keys.zeroize(random).map_err(failure),
        (Request::GET_KEY_IDS, _) => otar.list_keys(None, rest),
        (Request::GET_KEYSET_IDS, []) => otar.list_keysets(),
        (Request::GET_KEYSET_KEY_IDS, [keyset, _, rest @ ..]) => {
            otar.list_keys(Some(*keyset), rest)
        }
        (Request::GET_KEYSET_INFO, &[keyset, _]) => otar.get_keyset_info(keyset),
        (Request::GET_RSI, _) => otar.get_rsi(rest),
        (Request::GET_CAPABILITIES, []) => otar.reply(&CAPABILITIES),
        (Request(0x01..=0x0E), _) => Err(INVALID),
        _ => return Err(Reason::COMMAND),
    };
    let outcome = Outcome::of(outcome.err().unwrap_or(Status::DONE));
    out.rewrite(0, u16::from_be_bytes([request.confirmation(), outcome.0]));
    Ok(())
}

impl<H> Otar<'_, '_, '_, H> {
    fn reply(&mut self, octets: &[u8]) -> Result<(), Status> {
        self.out.octets(octets);
        Ok(())
    }
}

/// The first `length` octets of `rest`, if no more than a word's fill follows them.
fn last_field(rest: &[u8], length: usize) -> Result<&[u8], Status> {
    rest.get(..length)
        .filter(|_| rest.len() <= length + 1)
        .ok_or(INVALID)
}
