//! Replies and burst results into the driver and the agent, and a server's messages into its client.
//!
//! The first step lists the calls to make. Each later one answers the next frame or record.

use std::time::Duration;

use p25scm_driver::keys::Mechanism;
use p25scm_driver::socket::message::{Buffer, Response};
use p25scm_driver::{Batch, Error, KeyRef, Link, Module, Opener, Transport};
use p25scm_otar::agent::{self, Agent, Primitives};
use p25scm_otar::{
    Body, Header, KeyRing, Keyset, KeysetHeading, Mac, Message, Protection, Revision, seal,
};
use p25scm_p25::kmm::{InventoryType, Rsi};
use p25scm_p25::{Algorithm, Ckr, Frame, KeysetId, Layout, LowSpeedData, Mi, Position, Suid};
use p25scm_wire::Reader;
use p25scm_wire::burst::Record;
use p25scm_wire::command::{
    Command, GetFlashId, GetModel, GetVersion, Info, KeyPage, LineStatus, Status, StreamOpened,
};
use p25scm_wire::map::TAG_DROPPED;

use crate::input::{encode, octets, step, steps, words};
use crate::keys::{self, NEW_KID, PAIRS};
use crate::rig::{Rig, UNIT, esn, provisioned};
use crate::scripted::{Prompt, Scripted};

const CALLS: u8 = 20;

/// In the first step's control octet: the rest of the input comes from a server's socket.
const SOCKET: u8 = 0x80;
/// Selects are as short as they may be.
const SHORT: u8 = 1;
/// The link is tested first.
const TEST_LINK: u8 = 2;

pub fn run(input: &[u8]) -> usize {
    let mut steps = steps(input);
    let Some((control, calls)) = steps.next() else {
        return 0;
    };
    if control & SOCKET != 0 {
        return socket(&input[1..]);
    }
    drive(control, calls, |_| {
        let reply = words(steps.next().unwrap_or_default().1);
        let data = reply.get(1..).unwrap_or_default();
        round_trip::<Info>(data);
        round_trip::<KeyPage>(data);
        round_trip::<LineStatus>(data);
        round_trip::<Status>(data);
        round_trip::<StreamOpened>(data);
        reply
    })
}

fn round_trip<T: p25scm_wire::Wire>(data: &[u16]) {
    if let Ok(value) = Reader::whole::<T>(data) {
        let written = encode(&value);
        assert_eq!(encode(&Reader::whole::<T>(&written).unwrap()), written);
    }
}

fn drive(control: u8, calls: &[u8], script: impl FnMut(Prompt<'_>) -> Vec<u16>) -> usize {
    let select_octets = if control & SHORT == 0 { 4096 } else { 16 };
    let mut opener = Opener::new(Scripted::new(select_octets, script));
    if control & TEST_LINK != 0 {
        let _ = opener.test_link(1);
    }
    let Ok(mut module) = opener.with_esn(&esn()) else {
        return 0;
    };
    let outcomes = calls
        .iter()
        .take(8)
        .map(|&number| call(&mut module, number % CALLS));
    let shown = |error: &agent::Error| assert!(!error.to_string().is_empty());
    outcomes
        .filter(|outcome| outcome.as_ref().inspect_err(|error| shown(error)).is_ok())
        .count()
}

fn call(module: &mut Module<impl Transport>, number: u8) -> Result<(), agent::Error> {
    fn ask<C: Command>(module: &mut Module<impl Transport>, request: C) -> Result<(), Error> {
        module.command(&request).map(drop)
    }
    let (record, (_, kek)) = (keys::record(keys::handle(Algorithm::Des, 20)), PAIRS[0]);
    let keyset = Keyset {
        heading: KeysetHeading::new(KeysetId(2), kek.algid),
        keys: vec![keys::wrapped(kek, 1, NEW_KID)],
    };
    match number {
        0 => {
            _ = (
                module.status()?,
                module.self_test()?.to_string(),
                module.info()?,
            )
        }
        1 => _ = module.list_keys()?,
        2 => {
            _ = (
                module.line_status()?,
                module.next_event(Duration::from_secs(1))?,
            )
        }
        3 => module.load_keys(&[record])?,
        4 => module.erase_keys(&[keys::record(PAIRS[1].0)])?,
        5 => _ = (module.active_keysets()?, module.changeover(KeysetId(1))),
        6 => module.zeroize()?,
        7 => {
            let suid = Suid(crate::key_fill::SUID);
            let datagram = [
                &[0, 0, 0x80][..],
                &[0; 11],
                &crate::key_fill::authentication_key(),
            ];
            module.command(&crate::key_fill::suids())?;
            module.key_fill_datagram(&datagram.concat())?;
            module.answer_challenge(suid, Mechanism::Radio, [1; 10], [2; 5])?;
        }
        8 => {
            _ = (
                ask(module, GetVersion {})?,
                ask(module, GetModel {})?,
                ask(module, GetFlashId {})?,
            )
        }
        9..=14 => voice(module, Layout::ALL[usize::from(number % 3)], number < 12)?,
        15 => {
            let mut module = Primitives(module);
            _ = (
                module.keys(None)?,
                module.keyset_info(KeysetId(1))?,
                module.capabilities()?,
            );
        }
        16 => _ = Agent::default().hello(module, true)?,
        17 => serve(module, Body::Inventory(InventoryType::ACTIVE_KEY_IDS))?,
        18 => serve(module, Body::Rekey(kek, vec![keyset]))?,
        _ => serve(
            module,
            Body::WarmStart(kek, kek.algid, keys::wrapped(kek, 0, NEW_KID)),
        )?,
    }
    Ok(())
}

/// After an error the frames are as they were.
fn voice(module: &mut Module<impl Transport>, layout: Layout, transmit: bool) -> Result<(), Error> {
    let key = KeyRef::Ckr(Ckr(1));
    let stream = match transmit {
        true => module.open_transmit(key, layout)?,
        false => module.open_receive(key, layout)?,
    };
    if !transmit {
        module.seek(stream, Position::start(Mi::new(1).unwrap()))?;
    }
    let vocoder = layout.vocoder();
    let clear = [Frame::new(vocoder, &[0x80; 11][..vocoder.octets()]).unwrap(); 9];
    let mut batch = Batch::new();
    let ticket = match layout {
        Layout::Phase1 => batch.ldu(stream, &clear, LowSpeedData([1, 2])),
        _ => batch.frames(stream, &clear),
    };
    let first = module.run(&mut batch);
    if let Ok(output) = batch.output(ticket) {
        assert_eq!(output.frames.len(), clear.len());
    }
    let mut frames = clear;
    if module.process(stream, &mut frames).is_err() {
        assert_eq!(frames, clear);
    }
    first.and(module.close(stream))
}

fn serve(module: &mut Module<impl Transport>, body: Body) -> Result<(), agent::Error> {
    let kid = if matches!(body, Body::WarmStart(..)) {
        NEW_KID
    } else {
        1
    };
    let (key, mut ring) = (keys::handle(Algorithm::Aes256, kid), KeyRing::default());
    ring.add(key.kid, &keys::key(key));
    let message = Message {
        header: Header::command(Rsi::DEFAULT_KMF, UNIT, 1),
        body,
    };
    let datagram = seal(
        &message,
        &mut ring,
        &Protection::mac_only(Mac::under(key, Revision::D)),
    )?;
    Agent::default().handle(module, &datagram).map(drop)
}

/// A message that can be read is written so that it reads the same.
fn socket(mut stream: &[u8]) -> usize {
    let (mut buffer, mut count) = (Buffer::default(), 0);
    while let Ok(message) = buffer.receive(&mut stream) {
        if let Some(written) = Response::decode(message).map(|response| response.encode()) {
            assert_eq!(
                (written.len(), &written[2.min(written.len())..]),
                (message.len(), &message[2.min(message.len())..])
            );
            assert_eq!(Response::decode(&written).unwrap().encode(), written);
            count += 1;
        }
    }
    count
}

/// What the firmware answers to one call.
fn recorded(control: u8, call: u8) -> Vec<u8> {
    let mut seed = step(control, [call]);
    Rig::with(provisioned(), |rig| {
        let mut index = 0;
        drive(control, &[call], |prompt| {
            let mut answer = Vec::new();
            match prompt {
                Prompt::Frame(header, data) => rig.queue_frame(header, data),
                Prompt::HalfWord => rig.queue(TAG_DROPPED, 0),
                // The status word has the index of the stream's next frame.
                Prompt::Record(record) => {
                    answer.push(index << 8);
                    if let Record::Frames(_, count) | Record::EndOfLdu(count) = record {
                        index += u16::from(count);
                    }
                }
            }
            for (header, data) in rig.poll() {
                answer.extend([header.0].into_iter().chain(data));
            }
            seed.extend(step(0, octets(&answer)));
            answer
        })
    });
    seed
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::from_iter((0..CALLS).map(|call| recorded(0, call)));
    seeds.extend([
        recorded(SHORT, 1),
        recorded(SHORT, 9),
        recorded(TEST_LINK, 0),
    ]);
    let miso = Response::Miso {
        now: Duration::from_secs(1),
        reply_waits: true,
        octets: &[0, 0, 0xAB, 0],
    };
    let mut stream = vec![SOCKET];
    for response in [
        Response::Greeting(Link::new(1_000_000, 4096)),
        miso,
        Response::Failure("gone"),
    ] {
        Buffer::default()
            .send(&mut stream, &response.encode())
            .unwrap();
    }
    seeds.push(stream);
    seeds
}
