//! OTAR on the Verilated gateware and the real firmware.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use p25scm_driver::p25::kmm::{MessageId, Status};
use p25scm_driver::p25::{
    Algorithm, Ckr, Frame, Key, KeyId, KeyRecord, KeysetId, Layout, Sln, Vocoder,
};
use p25scm_driver::wire::command::Lifetime;
use p25scm_driver::{Error, KeyRef, Link, Module, Transport};
use p25scm_otar::agent::Scm;
use p25scm_otar::agent::{Agent, Outcome, Primitives, RsiUpdate, Settings};
use p25scm_otar::ais::Broadcast;
use p25scm_otar::*;
use p25scm_reference::Call;
use p25scm_testkit::gateware::Simulator;
use p25scm_testkit::gateware::booted;
use p25scm_testkit::open;
use p25scm_testkit::rekey::radio::*;
use serde_json::Value;

use crate::checks::ais;
use crate::checks::primitives::{compare_macs, run_script};

/// The cases share a module, since a boot takes seconds.
#[test]
fn the_commands_and_the_standards_examples_pass() {
    let mut module = open(booted());
    run_script(&mut module);
    compare_macs(&mut module, &[45]);
    module = standards_examples(module);
    rekey_in_cbc(&mut module);
}

fn standards_examples(mut module: Module<Simulator>) -> Module<Simulator> {
    let vectors: Vec<Value> =
        serde_json::from_str(include_str!("../fixtures/vectors.json")).unwrap();
    let field = |vector: &Value, name: &str| hex::decode(vector[name].as_str().unwrap()).unwrap();
    let key_in = |vector: &Value, name: &str| {
        Key::new(
            if vector["alg"] == "des" {
                Algorithm::Des
            } else {
                Algorithm::Aes256
            },
            &field(vector, name),
        )
        .unwrap()
    };
    let (tek, mut software) = (handle(0x2F62), KeyRing::default());
    load(
        &mut module,
        &KeyRecord::new(Sln(1), tek.kid, key_in(&vectors[2], "tek")),
    );
    software.add(tek.kid, &key_in(&vectors[2], "tek"));
    assert_eq!(vectors.len(), 7);
    for (sln, vector) in (0xF001..).zip(&vectors) {
        match vector["kind"].as_str().unwrap() {
            "key_wrap" => {
                let (kek, key, wrapped) = (
                    key_in(vector, "kek"),
                    key_in(vector, "key"),
                    field(vector, "wrapped"),
                );
                assert_eq!(wrap(&kek, &key).unwrap(), wrapped);
                load(&mut module, &KeyRecord::new(Sln(sln), KeyId(0x50BC), kek));
                let (kek, item) = (
                    KeyHandle::new(key.algorithm(), KeyId(0x50BC)),
                    KeyItem::new(Sln(2), KeyId(2), wrapped),
                );
                assert_eq!(
                    Primitives(&mut module)
                        .set_key(kek, KeysetId(1), kek.algid, &item, Lifetime::Stored)
                        .unwrap(),
                    Status::DONE
                );
                assert_holds(&mut module, KeyId(2), &key);
            }
            "kmm_mac" => {
                let kmm = field(vector, "kmm");
                let message = Received::parse(&kmm).unwrap();
                let mac = message
                    .mac(if vector["revision"] == "C" {
                        Revision::C
                    } else {
                        Revision::D
                    })
                    .unwrap();
                assert!(
                    message.has_mac(&mut Primitives(&mut module), &mac).unwrap(),
                    "{}",
                    vector["id"]
                );
                let again = Message {
                    header: message.header,
                    body: message.body().unwrap(),
                };
                assert_eq!(again.with_mac(&mut software, &mac).unwrap(), kmm);
            }
            _ => {
                let datagram = [
                    &[0, 0, 0x84, 0x2F, 0x62][..],
                    &field(vector, "mi"),
                    &field(vector, "ciphertext"),
                ]
                .concat();
                assert_eq!(
                    Datagram::parse(&datagram)
                        .unwrap()
                        .open(&mut Primitives(&mut module))
                        .unwrap(),
                    field(vector, "plaintext")
                );
                Primitives(&mut module)
                    .set_rsi(RsiUpdate::Add(rsi(0x64_3BA8), 0x1771))
                    .unwrap();
                Primitives(&mut module)
                    .set_rsi(RsiUpdate::Kmf(rsi(0x71_2B1D), 1000))
                    .unwrap();
                let handled = Agent::new(Settings::default())
                    .handle(&mut module, &datagram)
                    .unwrap();
                assert_eq!(
                    handled.outcome,
                    Outcome::Done(MessageId::REKEY, Status::DONE)
                );
                assert_holds(&mut module, KeyId(0x4983), &key_in(&vectors[0], "key"));
            }
        }
    }
    module
}

/// The AIS rekey command in this mode needs all that the other modes do, and AES decryption.
fn rekey_in_cbc(module: &mut dyn Scm) {
    let keys = ais_keys();
    keys[..3].iter().for_each(|key| load(module, key));
    for update in [RsiUpdate::Add(UNIT, 0), RsiUpdate::Kmf(KMF, 1000)] {
        Primitives(module).set_rsi(update).unwrap();
    }
    let (message, settings) = ais::rekey_command(p25scm_otar::ais::Mode::Cbc);
    let broadcast = Broadcast::decode(&message, settings).unwrap().unwrap();
    let handled = Agent::default().handle_ais(module, &broadcast).unwrap();
    assert!(handled.outcome.is_success(), "{}", handled.outcome);
    assert_holds(module, KeyId(4), &keys[3].key);
}

/// Keeps what crosses the link, each way.
struct Tap(Simulator, Arc<Mutex<[Vec<u8>; 2]>>);

impl Transport for Tap {
    fn link(&self) -> Link {
        self.0.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> std::io::Result<()> {
        self.0.exchange(mosi, miso)?;
        self.1
            .lock()
            .unwrap()
            .iter_mut()
            .zip([mosi, miso])
            .for_each(|(seen, octets)| seen.extend(octets));
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> std::io::Result<()> {
        self.0.wait(time)
    }

    fn now(&self) -> Duration {
        self.0.now()
    }
}

/// The ID of the key that voice on CKR 1 is under, checked against software.
fn voice_key(module: &mut Module<Tap>) -> Result<u16, Error> {
    let stream = module.open_transmit(KeyRef::Ckr(Ckr(1)), Layout::Phase1)?;
    let clear = Frame::new(Vocoder::Imbe, b"hello world").unwrap();
    let mut frames = [clear; 20];
    let mut call = Call::new(
        &key(stream.kid().0),
        Layout::Phase1,
        module.process(stream, &mut frames)?,
    );
    assert!(frames.iter().all(|&frame| frame == call.apply(clear)));
    module.close(stream).map(|()| stream.kid().0)
}

#[test]
fn a_module_with_only_its_kek_is_warm_started_rekeyed_changed_over_and_zeroized() {
    let seen = Arc::<Mutex<[Vec<u8>; 2]>>::default();
    let shows = |kid| {
        key(kid).expose().chunks(8).any(|part| {
            seen.lock()
                .unwrap()
                .iter()
                .any(|way| way.windows(8).any(|octets| octets == part))
        })
    };
    let (mut module, mut agent) = (open(Tap(booted(), seen.clone())), Agent::default());
    module.load_keys(&[record(0xF001, KEK.kid.0)]).unwrap();
    assert!(shows(KEK.kid.0));
    *seen.lock().unwrap() = Default::default();

    let (temporary, changeover) = (
        handle(0xE000),
        Body::Changeover(vec![(KeysetId(1), KeysetId(2))]),
    );
    let under = |key, number, body| sealed(key, Header::command(KMF, UNIT, number), body);
    let mut forged = under(handle(1), 4, Body::Zeroize);
    forged[30] ^= 1;
    let steps = [
        (warm_start(1, 0xE000), true, None),
        (longest(temporary, 2), true, Some(1)),
        (under(handle(1), 3, rekey(2, &[(1, 21)])), true, Some(1)),
        (forged, false, Some(1)),
        (under(handle(1), 4, changeover), true, Some(21)),
        (under(handle(1), 3, rekey(2, &[(1, 22)])), false, Some(21)),
        (under(handle(21), 5, Body::Zeroize), true, None),
    ];
    for (datagram, passes, kid) in steps {
        let handled = agent.handle(&mut module, &datagram).unwrap();
        assert_eq!(handled.outcome.is_success(), passes, "{}", handled.outcome);
        assert_eq!(
            matches!(opened(&handled.responses[0]).0, Body::Nak(_)),
            !passes
        );
        assert_eq!(voice_key(&mut module).ok(), kid);
    }
    assert_eq!(module.list_keys().unwrap(), []);
    assert!(!(1..=10).chain([21, 0xE000, KEK.kid.0]).any(shows));
}
