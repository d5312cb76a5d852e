//! A live P25 Phase 1 call, one logical data unit (LDU) at a time, as a console would handle it.
//!
//! `cargo run --example live_call` runs on a simulated module. With an argument such as
//! `unix:/run/p25scm/scm`, it uses the first CKR of that module.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use p25scm_driver::p25::fec::AirFrame;
use p25scm_driver::p25::{
    Air, Algorithm, Ckr, Frame, Key, KeyId, KeyName, KeyRecord, Mi, Position, Sln,
};
use p25scm_driver::{Client, Direction, Error, Esn, KeyRef, Module, Stream, Transport};
use p25scm_sim::{Config, Simulator};

const AIR: Air = Air::Phase1;
/// An LDU lasts 180 ms, and a console would wait a little less. A simulated module needs longer.
const TIMEOUT: Duration = Duration::from_secs(60);

/// What goes over the air.
struct Ldu {
    voice: [AirFrame; 9],
    /// Every second LDU names the key, and the message indicator (MI) of the *next* superframe.
    sync: Option<(KeyRef, Mi)>,
}

fn main() -> Result<()> {
    let mut client = connect()?;
    let ckrs = client.ckrs()?;
    for key in &ckrs {
        println!(
            "CKR {}: {} ({}, key ID {})",
            key.sln,
            key.name.as_str(),
            key.algorithm,
            key.kid
        );
    }
    let ckr = Ckr(ckrs.first().context("the module has no traffic key")?.sln.0);

    let speech = Vec::from_iter((0..54).map(|number| Frame::imbe([number; 11])));
    let stream = client.open_stream(Direction::Encrypt, KeyRef::Ckr(ckr), AIR)?;
    println!(
        "Header: key ID {}, MI {}",
        stream.kid(),
        AIR.show_mi(client.position(stream)?.mi)
    );
    let (mut receiver, mut heard) = (Receiver::default(), Vec::new());
    for &voice in speech.as_chunks().0 {
        // After an error a console sends nothing, ends the call, and opens a new stream for the next.
        let ldu = transmit(&mut client, stream, voice)?;
        ensure!(
            ldu.voice[0].decode().frame != voice[0],
            "clear voice is on the air"
        );
        heard.extend(receiver.receive(&mut client, &ldu)?);
        while let Some(event) = client.next_event(Duration::ZERO)? {
            println!("Event: {event:?}");
        }
    }
    client.close(stream)?;
    receiver
        .stream
        .map_or(Ok(()), |stream| client.close(stream))?;

    ensure!(heard == speech, "the receiver has heard other frames");
    println!(
        "A receiver that missed the header heard all {} frames.",
        heard.len()
    );
    Ok(())
}

fn transmit(client: &mut Client, stream: Stream, mut voice: [Frame; 9]) -> Result<Ldu, Error> {
    let start = client.process(stream, &mut voice)?;
    let key = KeyRef::Id(stream.algorithm(), stream.kid());
    Ok(Ldu {
        voice: voice.each_ref().map(AirFrame::encode),
        sync: (start.index == 9).then(|| (key, AIR.next_mi(start.mi))),
    })
}

/// A receiver that has missed the header. It buffers frames until an LDU gives the key and an MI.
#[derive(Default)]
struct Receiver {
    stream: Option<Stream>,
    held: Vec<Frame>,
}

impl Receiver {
    fn receive(&mut self, client: &mut Client, ldu: &Ldu) -> Result<Vec<Frame>, Error> {
        self.held
            .extend(ldu.voice.iter().map(|air| air.decode().frame));
        if let (None, Some((key, next_mi))) = (self.stream, ldu.sync) {
            let stream = client.open_stream(Direction::Decrypt, key, AIR)?;
            // The held frames end the superframe before the one that was announced.
            let index = AIR.frames_per_mi() - self.held.len() as u8;
            client.seek(
                stream,
                Position {
                    mi: AIR.previous_mi(next_mi),
                    index,
                },
            )?;
            self.stream = Some(stream);
        }
        let Some(stream) = self.stream else {
            return Ok(Vec::new());
        };
        let mut frames = std::mem::take(&mut self.held);
        client.process(stream, &mut frames)?;
        Ok(frames)
    }
}

fn connect() -> Result<Client> {
    let is_uri = |argument: &String| argument.starts_with("unix:") || argument.starts_with("spi:");
    if let Some(uri) = std::env::args().find(is_uri) {
        let esn_file = std::env::var_os("P25SCM_ESN_FILE").map(std::path::PathBuf::from);
        return Ok(Client::open(&uri, esn_file.as_deref(), TIMEOUT)?);
    }
    let simulator: Box<dyn Transport + Send> = Box::new(Simulator::started(&Config::default())?);
    let mut module = Module::open(simulator, &Esn::new(&[7; 32]))?;
    let mut key = KeyRecord::new(
        Sln(1),
        KeyId(0x1234),
        Key::new(Algorithm::Aes256, &[0x5A; 32])?,
    );
    key.name = KeyName::new("Fire dispatch").context("the name is too long")?;
    module.load_keys(&[key])?;
    Ok(Client::new(module))
}
