//! What the host's side costs: the driver's speed and allocations, and the memory of a file job.

use std::error::Error;
use std::iter::repeat_n;
use std::time::Duration;
use std::{fs, io};

use allocation_counter::measure;
use cpu_time::ThreadTime;
use p25scm_bench::{random_frame, with_scratch_keys};
use p25scm_driver::p25::{Algorithm, Ckr, Layout, LowSpeedData, Mi, Position, Vocoder};
use p25scm_driver::{Batch, Esn, KeyRef, Link, Module, Stream, Transport};
use p25scm_files::voice::{self, OnModule};
use p25scm_sim::{Config, Simulator};

const STREAMS: usize = 64;
const RUNS: u32 = 2000;

/// Records what the simulated module answers to one batch, and then gives that again at no cost.
struct Replay {
    module: Simulator,
    mode: Mode,
    recorded: Vec<u8>,
}

enum Mode {
    Live,
    Record,
    Play(usize),
}

impl Transport for Replay {
    fn link(&self) -> Link {
        self.module.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        if let Mode::Play(at) = &mut self.mode {
            miso.copy_from_slice(&self.recorded[*at..][..miso.len()]);
            *at = (*at + miso.len()) % self.recorded.len();
            return Ok(());
        }
        self.module.exchange(mosi, miso)?;
        if matches!(self.mode, Mode::Record) {
            self.recorded.extend(&*miso);
        }
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        match self.mode {
            Mode::Play(_) => Ok(()),
            _ => self.module.wait(time),
        }
    }

    fn now(&self) -> Duration {
        self.module.now()
    }
}

/// The same superframe of each stream, again and again, with every check made.
fn driver(module: &mut Module<Replay>, streams: &[Stream]) -> Result<(), p25scm_bench::Error> {
    let start = Position::start(Mi::new(1).expect("it is not zero"));
    let ldu = [(); 9].map(|()| random_frame(Vocoder::Imbe, &mut rand::rng()));
    let mut batch = Batch::new();
    let mut run = |module: &mut Module<Replay>| {
        batch.clear();
        for &stream in streams {
            batch.seek(stream, start);
            batch.ldu(stream, &ldu, LowSpeedData([1, 2]));
            batch.ldu(stream, &ldu, LowSpeedData([3, 4]));
        }
        module.run(&mut batch)
    };
    module.transport_mut().mode = Mode::Record;
    run(module)?;
    module.transport_mut().mode = Mode::Play(0);
    let (began, mut outcome) = (ThreadTime::now(), Ok(()));
    let allocated = measure(|| outcome = (0..RUNS).try_for_each(|_| run(module)));
    let frames = f64::from(RUNS) * (2 * ldu.len() * streams.len()) as f64;
    let rate = frames / began.elapsed().as_secs_f64();
    module.transport_mut().mode = Mode::Live;
    outcome?;

    let times = |sck_hz: f64| rate * Vocoder::Imbe.bits() as f64 / sck_hz;
    println!(
        "Driver: {:.1} million frames a second, {:.0} times a 25 MHz link and {:.0} times a 50 MHz one",
        rate / 1e6,
        times(25e6),
        times(50e6)
    );
    println!("Allocations in {frames} frames: {}", allocated.count_total);
    Ok(())
}

fn file_job(module: &mut Module<Replay>, key: KeyRef, frames: usize) -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let (input, output) = (folder.path().join("in.imb"), folder.path().join("out.mbe"));
    fs::write(&input, [b".imb".to_vec(), vec![0; 12 * frames]].concat())?;
    let (mut device, mut outcome) = (OnModule::new(module), None);
    let allocated = measure(|| {
        outcome = Some(voice::encrypt_file(
            &input,
            &output,
            &Default::default(),
            &mut device.transmitter(key),
            |_, _| {},
        ));
    });
    outcome.transpose()?;
    device.close()?;
    println!(
        "Encrypting a file of {frames} frames: at most {} octets of heap",
        allocated.bytes_max
    );
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let replay = Replay {
        module: Simulator::new(&Config::default())?,
        mode: Mode::Live,
        recorded: Vec::new(),
    };
    let mut module = Module::open(replay, &Esn::new(&rand::random()))?;
    with_scratch_keys(
        &mut module,
        repeat_n(Algorithm::Aes256, STREAMS),
        |module, keys| {
            let names: Vec<_> = keys.iter().map(|key| KeyRef::Ckr(Ckr(key.sln.0))).collect();
            let streams = names
                .iter()
                .map(|&key| module.open_receive(key, Layout::Phase1));
            let streams = streams.collect::<Result<Vec<_>, _>>()?;
            driver(module, &streams)?;
            Ok([5_000, 50_000]
                .into_iter()
                .try_for_each(|frames| file_job(module, names[0], frames)))
        },
    )?
}
