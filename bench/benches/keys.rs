//! The key store's speed when it is full, in device time on the simulated iCEBreaker. Device time
//! does not vary from run to run, so each figure is taken once. It fails if a target is missed.

use std::error::Error;
use std::time::Duration;

use p25scm_bench::random_key;
use p25scm_driver::p25::kmm::{KeyItem, ModifyKey, Status};
use p25scm_driver::p25::{Algorithm, Ckr, Frame, KeyId, KeyKind, KeyRecord, KeysetId, Layout, Sln};
use p25scm_driver::wire::command::{Kmm, SklMode};
use p25scm_driver::wire::{Header, MAX_DATA_WORDS, Opcode, Writer};
use p25scm_driver::{Error as DriverError, Esn, KeyRef, Module, Transport};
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

/// The longest that one frame takes while the firmware replaces 13 keys and erases a sector.
fn frame_during_load(module: &mut Module<&mut Simulator>) -> Outcome<Duration> {
    let stream = module.open_transmit(KeyRef::Ckr(Ckr(KEYS)), Layout::Phase1)?;
    let key = random_key(CIPHER, &mut rand::rng());
    let item = |sln| KeyItem {
        kind: KeyKind::Tek,
        erase: false,
        sln: Sln(sln),
        kid: KeyId(sln),
        key: key.expose(),
        name: &[],
    };
    let items: Vec<_> = (1..=13).map(item).collect();
    let mut words = [0; MAX_DATA_WORDS];
    let mut out = Writer::new(&mut words);
    out.put(&Kmm::build(|buffer| {
        ModifyKey::write(buffer, KeysetId(1), CIPHER.id(), &items).0
    }));
    let header = Header::new(Opcode::KEY_FILL, out.words().len());
    let mut frame: Vec<_> = [&[header.0], out.words()]
        .concat()
        .into_iter()
        .flat_map(u16::to_be_bytes)
        .collect();

    // The driver would wait for the reply, so the frame goes past it.
    module.command(&SklMode::On)?;
    module
        .transport_mut()
        .exchange(&frame.clone(), &mut frame)?;
    let (start, mut longest) = (module.transport().now(), Duration::ZERO);
    while module.transport().get(Output::ReqN) {
        longest = longest.max(timed(module, |module| {
            module.process(stream, &mut [Frame::imbe([0; 11])])
        })?);
    }
    if module.transport().now() - start < Duration::from_millis(45) {
        return Err("the load was too quick to have erased a sector".into());
    }
    module.transport_mut().exchange(&[0; 128], &mut [0; 128])?;
    module.command(&SklMode::Off)?;
    Ok(longest)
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
    table.row(
        "A frame during a load and a sector erase",
        frame_during_load(&mut module)?,
        Some(1),
    );
    table.row("Zeroize", timed(&mut module, Module::zeroize)?, None);
    match table.missed {
        0 => Ok(()),
        missed => Err(format!("targets missed: {missed}").into()),
    }
}
