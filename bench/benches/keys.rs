//! The key store's speed when it is full, in device time on the simulated iCEBreaker. Device time
//! does not vary from run to run, so each figure is taken once. It fails if a target is missed.

use std::error::Error;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use p25scm_bench::{key_fill_frame, random_key};
use p25scm_driver::p25::kmm::{Rsi, Status};
use p25scm_driver::p25::{Algorithm, Ckr, Frame, KeyId, KeyName, KeyRecord, KeysetId, Layout, Sln};
use p25scm_driver::socket::Socket;
use p25scm_driver::wire::command::{Command, EncryptInit, Lifetime, Mode, SklMode};
use p25scm_driver::wire::otar::{Answer, Datagram, Deliver, Fate, Options};
use p25scm_driver::wire::{MAX_DATA_WORDS, Reader, Writer};
use p25scm_driver::{Direction, Error as DriverError, Esn, KeyRef, Module, Stream, Transport};
use p25scm_otar::{
    Body, Header, KeyHandle, KeyItem, KeyRing, Keyset, KeysetHeading, MAX_DATAGRAM_OCTETS, Mac,
    Message, Protection, Revision, seal, wrap,
};
use p25scm_serve::{Access, Server};
use p25scm_sim::{Config, Output, Simulator};

const KEYS: u16 = 1024;
const CIPHER: Algorithm = Algorithm::Aes256;

type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Default)]
struct Table {
    missed: usize,
}

impl Table {
    fn row(&mut self, name: &str, time: Duration, target_ms: Option<u64>) {
        let missed = target_ms.is_some_and(|ms| time > Duration::from_millis(ms));
        let target = target_ms
            .map(|ms| format!("  at most {ms} ms{}", if missed { ": MISSED" } else { "" }));
        println!(
            "{name:48}{:9.3} ms{}",
            1e3 * time.as_secs_f64(),
            target.unwrap_or_default()
        );
        self.missed += usize::from(missed);
    }
}

fn timed<T: Transport, R>(
    module: &mut Module<T>,
    job: impl FnOnce(&mut Module<T>) -> Result<R, DriverError>,
) -> Outcome<Duration> {
    let start = module.transport().now();
    job(module)?;
    Ok(module.transport().now() - start)
}

fn record(sln: u16) -> KeyRecord {
    KeyRecord::new(Sln(sln), KeyId(sln), random_key(CIPHER, &mut rand::rng()))
}

/// The longest from one frame of `stream` to the next, until `is_done`.
fn longest_frame<T: Transport>(
    module: &mut Module<T>,
    stream: Stream,
    mut is_done: impl FnMut(&mut Module<T>) -> Result<bool, DriverError>,
) -> Outcome<Duration> {
    let (mut longest, mut done) = (Duration::ZERO, false);
    while !done {
        longest = longest.max(timed(module, |module| {
            done = is_done(module)?;
            module.process(stream, &mut [Frame::imbe([0; 11])])
        })?);
    }
    Ok(longest)
}

/// While the firmware replaces 13 keys at a time, until that has erased a sector.
fn frame_during_load(module: &mut Module<impl Transport>, stream: Stream) -> Outcome<Duration> {
    module.command(&SklMode::On)?;
    let mut longest = Duration::ZERO;
    // A sector has 32 slots.
    for _ in 0..3 {
        let (header, data) = key_fill_frame(1..=13);
        module.post(header, &data)?;
        longest = longest.max(longest_frame(module, stream, |module| {
            Ok(module.collect(Duration::ZERO)?.is_some())
        })?);
    }
    module.command(&SklMode::Off)?;
    Ok(longest)
}

/// A Rekey of 512 octets that replaces the keys at CKRs 1 to 10, under the key at CKR 11.
fn longest_rekey(kek: &KeyRecord, tek: &KeyRecord, number: u16) -> Outcome<Vec<u16>> {
    let item = |sln| {
        Ok(KeyItem::new(
            Sln(sln),
            KeyId(sln),
            wrap(&kek.key, &record(sln).key)?,
        ))
    };
    let mut keys = (1..=10).map(item).collect::<Outcome<Vec<_>>>()?;
    keys[0].name = KeyName::new(&"x".repeat(27)).ok_or("the name is too long")?;
    let heading = KeysetHeading::new(KeysetId(1), CIPHER.id());
    let message = Message {
        header: Header::command(Rsi::DEFAULT_KMF, Rsi([0, 0, 1]), number),
        body: Body::Rekey(
            KeyHandle::new(CIPHER, kek.kid),
            vec![Keyset { heading, keys }],
        ),
    };
    let mut ring = KeyRing::default();
    let mac = Mac::under(ring.add(tek.kid, &tek.key), Revision::D);
    let octets = seal(&message, &mut ring, &Protection::full(mac))?;
    assert_eq!(octets.len(), MAX_DATAGRAM_OCTETS);
    let datagram = Datagram::new(&octets).ok_or("the datagram is too long")?;
    let (options, part, mut words) = (Options::default(), 0, [0; MAX_DATA_WORDS]);
    let mut out = Writer::new(&mut words);
    out.put(&Deliver {
        options,
        part,
        datagram,
    });
    Ok(out.words().to_vec())
}

/// The longest wait of a frame during a Rekey, and the time that the Rekey takes. Three are made, so
/// that one erases a sector.
fn frame_during_rekey(
    module: &mut Module<impl Transport>,
    stream: Stream,
    [kek, tek]: &[KeyRecord; 2],
) -> Outcome<[Duration; 2]> {
    let (mut longest, mut whole) = (Duration::ZERO, Duration::ZERO);
    for number in 1..=3 {
        let (data, start, mut reply) = (
            longest_rekey(kek, tek, number)?,
            module.transport().now(),
            None,
        );
        // Sending the datagram keeps the link from voice, and so counts.
        let mut request = Some(data);
        longest = longest.max(longest_frame(module, stream, |module| {
            match request.take() {
                Some(data) => module.post(Deliver::header(data.len()), &data)?,
                None => reply = module.collect(Duration::ZERO)?,
            }
            Ok(reply.is_some())
        })?);
        whole = whole.max(module.transport().now() - start);
        let report =
            Reader::whole::<Answer>(&reply.unwrap_or_default()).map(|answer| answer.report);
        if !report.is_ok_and(|report| (report.fate, report.status) == (Fate::DONE, Status::DONE)) {
            return Err(format!("the Rekey gave {report:?}").into());
        }
    }
    Ok([longest, whole])
}

/// What one client does while another talks.
fn disturb(client: &mut Module<Socket>, rekey: &[u16]) -> Result<(), DriverError> {
    client.relay(Deliver::header(rekey.len()), rekey)?;
    let last = KeyRef::Id(CIPHER, KeyId(KEYS));
    for _ in 0..8 {
        let stream = client.open_transmit(last, Layout::Phase1)?;
        client.close(stream)?;
    }
    let (key, mode) = (last, Mode::Ofb);
    client.command(&EncryptInit { key, mode })?;
    client.load_keys(&(1..=40).map(record).collect::<Vec<_>>())?;
    let temporary: Vec<_> = (2001..=2040).map(record).collect();
    client.load_keys_for(Lifetime::Temporary, &temporary)?;
    client.drop_temporary_keys()
}

/// The longest that a server keeps voice waiting for the commands of [`disturb`].
fn pause_in_server(module: &mut Module<&mut Simulator>, rekey: &[u16]) -> Outcome<Duration> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("socket");
    let mut server = Server::new(module.transport().link(), None);
    server.listen(&path, 0o600, Access::KeyManagement)?;
    let (talker, other) = (Socket::connect(&path)?, Socket::connect(&path)?);
    let (quiet, stop) = (AtomicBool::new(false), AtomicBool::new(false));
    let talk = || {
        let mut client = Module::open(talker, &Socket::esn())?;
        let stream = client.open_transmit(KeyRef::Ckr(Ckr(KEYS)), Layout::Phase1)?;
        while !quiet.load(Ordering::Relaxed) {
            client.process(stream, &mut [Frame::imbe([0; 11])])?;
        }
        Ok::<_, DriverError>(())
    };
    thread::scope(|scope| {
        let (serving, talking) = (scope.spawn(|| server.run(module, &stop)), scope.spawn(talk));
        let disturbed =
            Module::open(other, &Socket::esn()).and_then(|mut c| disturb(&mut c, rekey));
        quiet.store(true, Ordering::Relaxed);
        let talked = talking.join().expect("the client panicked");
        stop.store(true, Ordering::Relaxed);
        (serving.join().expect("the server panicked"))
            .and(talked)
            .and(disturbed)
    })?;
    Ok(server.statistics().longest_pause)
}

fn main() -> Outcome<()> {
    println!("Simulated iCEBreaker with {KEYS} AES-256 keys, in device time");
    let (mut table, esn) = (Table::default(), Esn::new(&rand::random()));
    let mut simulator = Simulator::new(&Config::default())?;
    let mut module = Module::open(&mut simulator, &esn)?;
    // Falling order is the worst for the index.
    let keys: Vec<_> = (1..=KEYS).rev().map(record).collect();
    let time = timed(&mut module, |module| module.load_keys(&keys))?;
    table.row("Storing a key, on average", time / KEYS.into(), None);
    match module.load_keys(&[record(KEYS + 1)]) {
        Err(DriverError::KeyRefused {
            status: Status::OUT_OF_MEMORY,
            ..
        }) => {}
        other => return Err(format!("one key too many gave {other:?}").into()),
    }

    simulator.cycle_power()?;
    let boot = simulator.until(Duration::from_secs(2), |pins| !pins.get(Output::ReqN))?;
    table.row("Reset to AA", boot.ok_or("it does not start")?, Some(250));
    let start = simulator.now();
    let mut module = Module::open(&mut simulator, &esn)?;
    table.row(
        "Probe and authentication to ready",
        module.transport().now() - start,
        Some(1000),
    );

    for (name, key) in [
        ("CKR", KeyRef::Ckr(Ckr(KEYS))),
        ("key ID", KeyRef::Id(CIPHER, KeyId(KEYS))),
    ] {
        let time = timed(&mut module, |module| {
            module.open_transmit(key, Layout::Phase1)
        })?;
        table.row(
            &format!("Opening a transmit stream by {name}, last key"),
            time,
            Some(2),
        );
        let time = timed(&mut module, |module| {
            module.open_receive(key, Layout::Phase1)
        })?;
        table.row(
            &format!("Opening a receive stream by {name}, last key"),
            time,
            Some(2),
        );
    }
    let stream = module.open_transmit(KeyRef::Ckr(Ckr(KEYS)), Layout::Phase1)?;
    let time = frame_during_load(&mut module, stream)?;
    table.row("A frame during loads and a sector erase", time, Some(1));
    let last = KeyRef::Id(CIPHER, KeyId(KEYS));
    module.post_open(Direction::Encrypt, last, Layout::Phase1)?;
    let time = longest_frame(&mut module, stream, |module| {
        Ok(module.collect_open(Duration::ZERO)?.is_some())
    })?;
    table.row("A frame while a stream is opened", time, Some(1));
    // The store is full, so one key makes way for the KEK.
    let guards = [record(0xF001), record(KEYS - 1)];
    module.erase_slots([(None, Sln(KEYS - 2))])?;
    module.load_keys(&guards)?;
    let [time, whole] = frame_during_rekey(&mut module, stream, &guards)?;
    table.row("A frame during an OTAR Rekey of 512 octets", time, Some(1));
    table.row("That Rekey, from datagram to response", whole, None);
    let time = pause_in_server(&mut module, &longest_rekey(&guards[0], &guards[1], 4)?)?;
    table.row("The longest pause of voice in a server", time, Some(1));
    table.row("Zeroize", timed(&mut module, Module::zeroize)?, None);
    match table.missed {
        0 => Ok(()),
        missed => Err(format!("targets missed: {missed}").into()),
    }
}
