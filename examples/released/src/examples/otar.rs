//! A new key over the air, which the radio's host never sees: `cargo run --example otar`.

use anyhow::{Context, Result, ensure};
use p25scm_driver::p25::kmm::Rsi;
use p25scm_driver::p25::{Algorithm, Ckr, Frame, Key, KeyId, KeyRecord, KeysetId, Layout, Sln};
use p25scm_driver::{Esn, KeyRef, Module};
use p25scm_otar::agent::Agent;
use p25scm_otar::{
    Body, Header, KeyHandle, KeyItem, KeyRing, Keyset, KeysetHeading, Mac, Message, Protection,
    Revision, random_key, seal, wrap,
};
use p25scm_reference::Call;
use p25scm_sim::{Config, Simulator};

const AES: Algorithm = Algorithm::Aes256;
const KEK: KeyHandle = KeyHandle::new(AES, KeyId(0xF5A0));
const TEK: KeyHandle = KeyHandle::new(AES, KeyId(0x0100));

/// The facility's end: `new` for CKR 2, wrapped under `kek`, in a message that `tek` protects.
fn rekey(kek: &Key, tek: &Key, new: &Key) -> Result<Vec<u8>> {
    let keyset = Keyset {
        heading: KeysetHeading::new(KeysetId(1), AES.id()),
        keys: vec![KeyItem::new(Sln(2), KeyId(0x0200), wrap(kek, new)?)],
    };
    let radio = Rsi::new(1001).context("an RSI has 24 bits")?;
    let message = Message {
        header: Header::command(Rsi::DEFAULT_KMF, radio, 1),
        body: Body::Rekey(KEK, vec![keyset]),
    };
    let mut ring = KeyRing::default();
    ring.add(TEK.kid, tek);
    let protection = Protection::full(Mac::under(TEK, Revision::D));
    Ok(seal(&message, &mut ring, &protection)?)
}

fn main() -> Result<()> {
    let mut module = Module::open(Simulator::new(&Config::default())?, &Esn::new(&[7; 32]))?;
    let (kek, tek, new) = (random_key(AES)?, random_key(AES)?, random_key(AES)?);
    // A keyloader does this once.
    module.load_keys(&[
        KeyRecord::new(Sln(0xF001), KEK.kid, kek.clone()),
        KeyRecord::new(Sln(1), TEK.kid, tek.clone()),
    ])?;

    // The radio's end: give the agent each datagram, and send its responses back.
    let handled = Agent::default().handle(&mut module, &rekey(&kek, &tek, &new)?)?;
    println!(
        "{}; responses: {}",
        handled.outcome,
        handled.responses.len()
    );

    let clear = Frame::imbe([0; 11]);
    let mut frames = [clear];
    let stream = module.open_transmit(KeyRef::Ckr(Ckr(2)), Layout::Phase1)?;
    let start = module.process(stream, &mut frames)?;
    let expected = Call::new(&new, Layout::Phase1, start).apply(clear);
    ensure!(frames == [expected], "the module has another key");
    println!("CKR 2 now encrypts under key ID {}.", stream.kid());
    Ok(module.close(stream)?)
}
