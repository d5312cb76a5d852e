//! The requests of over-the-air rekeying (OTAR) in frames `6nnn`. With the interface document's
//! fourteen requests, a host serves OTAR messages itself. With Deliver and Compose, it leaves that
//! work to the [endpoint](crate::endpoint).

mod key_commands;
mod keysets;
mod rsi;

use p25scm_p25::kmm::{KeyHandle, Mac, MacFormat, MessageId, Revision, Status};
use p25scm_p25::{AlgId, KeyKind};
use p25scm_wire::otar::{MAC_DES, MAC_ENHANCED, MAC_REVISION_C, Options, Outcome, Request};
use p25scm_wire::{Reason, Writer};

use crate::endpoint::{Answer, Endpoint};
use crate::keys::{Keys, failure};
use crate::kmm::{ALGORITHMS, Commands, MESSAGES, SERVICES};
use crate::mailbox::swap;
use crate::store::Record;
use crate::{Hardware, mac};

const INVALID: Status = Status::NOT_DONE;

/// Serves one request. The rest of the confirmation, after its first word, goes into `out`.
struct Otar<'m, 'a, 'o, H> {
    hardware: H,
    keys: &'m mut Keys<'a, H>,
    out: &'m mut Writer<'o>,
}

#[inline(never)]
pub fn serve<H: Hardware>(
    hardware: H,
    commands: &mut Commands<'_, '_, H>,
    data: &mut [u16],
    out: &mut Writer<'_>,
) -> Result<(), Reason> {
    let [code, option, rest @ ..] = swap(data) else {
        return Err(Reason::LENGTH);
    };
    let (request, option) = (Request(*code), *option);
    out.put(&u16::from_be_bytes([request.confirmation(), 0]));
    if let Request::DELIVER | Request::COMPOSE = request {
        return whole_message(hardware, commands, request, Options(option), rest, out);
    }
    // Erasing a keyset goes on, but a changeover that erases would also choose the keys for voice.
    let changes = matches!(request, Request(0x01..=0x04) | Request::CHANGEOVER);
    if changes && commands.keys.store.is_sealed() {
        return Err(Reason::SEALED);
    }
    let (keys, random, rest) = (&mut *commands.keys, &mut *commands.random, &*rest);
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
        (Request::DELETE_KEYSET, &[keyset, _]) => otar.keys.delete_keyset(keyset),
        (Request::CHANGEOVER, &[old, new, erase, _]) => otar.changeover(old, new, erase),
        (Request::ZEROIZE, []) => otar.keys.zeroize(random).map_err(failure),
        (Request::GET_KEY_IDS, _) => otar.list_keys(None, rest),
        (Request::GET_KEYSET_IDS, []) => otar.list_keysets(),
        (Request::GET_KEYSET_KEY_IDS, [keyset, _, rest @ ..]) => {
            otar.list_keys(Some(*keyset), rest)
        }
        (Request::GET_KEYSET_INFO, &[keyset, _]) => otar.get_keyset_info(keyset),
        (Request::GET_RSI, _) => otar.get_rsi(rest),
        (Request::GET_CAPABILITIES, []) => otar.capabilities(),
        (Request(0x01..=0x0E), _) => Err(INVALID),
        _ => return Err(Reason::COMMAND),
    };
    let outcome = Outcome::of(outcome.err().unwrap_or(Status::DONE));
    out.rewrite(0, u16::from_be_bytes([request.confirmation(), outcome.0]));
    Ok(())
}

/// Serves Deliver and Compose. Both the datagram and the answer stay in the frames' buffers.
#[inline(never)]
fn whole_message<H: Hardware>(
    hardware: H,
    commands: &mut Commands<'_, '_, H>,
    request: Request,
    options: Options,
    rest: &mut [u8],
    out: &mut Writer<'_>,
) -> Result<(), Reason> {
    let answer = Answer::within(out.free());
    let mut endpoint = Endpoint::new(hardware, commands, options);
    match (request, rest) {
        (Request::DELIVER, [p1, p0, l1, l0, datagram @ ..]) => {
            let length = usize::from(u16::from_be_bytes([*l1, *l0]));
            last_field(datagram, length).or(Err(Reason::LENGTH))?;
            let part = u16::from_be_bytes([*p1, *p0]);
            endpoint.deliver(&mut datagram[..length], part, answer)?;
        }
        (Request::COMPOSE, [id, wants_keys]) => {
            endpoint.compose(MessageId(*id), *wants_keys != 0, answer)?;
        }
        _ => return Err(Reason::LENGTH),
    }
    // What follows the response may be a part of a longer one that was given up, still in the clear.
    let length = answer.octets().len();
    bytemuck::bytes_of_mut(answer)[length..].fill(0);
    swap(out.free());
    out.advance(length.div_ceil(2));
    Ok(())
}

impl<H: Hardware> Otar<'_, '_, '_, H> {
    fn calc_mac(&mut self, option: u8, request: &[u8]) -> Result<(), Status> {
        let (&[algid, format, k1, k0, l1, l0], rest) =
            request.split_first_chunk().ok_or(INVALID)?;
        let message = last_field(rest, u16::from_be_bytes([l1, l0]).into())?;
        let (kind, algorithm) = (option & !MAC_REVISION_C, AlgId(algid).algorithm());
        let mac = Mac {
            key: KeyHandle::from_octets([algid, k1, k0]),
            format: (kind == MAC_ENHANCED).then_some(MacFormat(format)),
            revision: if kind == option {
                Revision::D
            } else {
                Revision::C
            },
        };
        if !matches!(kind, MAC_DES | MAC_ENHANCED)
            || !algorithm.is_some_and(|algorithm| mac::suits(algorithm, mac.format))
            || message.is_empty()
        {
            return Err(INVALID);
        }
        let mut key = Record::none();
        if !self
            .keys
            .fetch(self.keys.by_handle(KeyKind::Tek, mac.key), &mut key)
        {
            return Err(Status::NO_SUCH_ITEM);
        }
        let tag = mac::calculate(self.hardware, &key, &mac, &[message, &[]]).ok_or(INVALID)?;
        self.reply(&[kind, mac.format.map_or(0, |format| format.0)])?;
        self.reply(&bytemuck::bytes_of(&tag)[..mac.octets()])
    }

    /// Writes the lists of algorithms, services and messages as whole words. The counts of services
    /// and messages share one word.
    fn capabilities(&mut self) -> Result<(), Status> {
        const OCTETS: [u8; 42] = {
            let ([algorithms, des, aes256, aes128], mut octets) = (ALGORITHMS, [0; 42]);
            let (start, lists) = octets.split_at_mut(8);
            start.copy_from_slice(&[
                algorithms,
                0,
                des,
                aes256,
                aes128,
                0,
                SERVICES[0],
                MESSAGES[0],
            ]);
            let (services, messages) = lists.split_at_mut(SERVICES.len() - 1);
            services.copy_from_slice(SERVICES.split_at(1).1);
            messages.copy_from_slice(MESSAGES.split_at(1).1);
            octets
        };
        self.reply(&OCTETS)
    }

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
