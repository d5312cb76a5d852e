//! Voice frames a second: the burst path, one block a command, and the host's own ciphers.
//!
//! The module's figures are in its transport's time, which is device time in simulation and
//! wall time on a real module.

use std::env;
use std::hint::black_box;
use std::iter::repeat_n;
use std::time::Duration;

use criterion::measurement::{Measurement, ValueFormatter, WallTime};
use criterion::{Criterion, SamplingMode, Throughput};
use p25scm_bench::{BlockCalls, CallSpec, Calls, Error, Measured, Unit};
use p25scm_bench::{random_frame, random_key, with_scratch_keys};
use p25scm_driver::p25::{Algorithm, Layout, Mi, Position, Vocoder};
use p25scm_driver::spi::{Options, Spi};
use p25scm_driver::{Esn, Module, Opener, Transport};
use p25scm_reference::Call;
use p25scm_sim::{Config, Simulator};

const STREAMS: usize = 16;
const SUPERFRAME: usize = 18;
const CIPHERS: [(&str, Algorithm); 2] = [("aes256", Algorithm::Aes256), ("des", Algorithm::Des)];

/// Time on a transport's clock. Criterion cannot read that itself, so each benchmark reports it
/// through `iter_custom`.
struct DeviceTime;

impl Measurement for DeviceTime {
    type Intermediate = ();
    type Value = Duration;

    fn start(&self) {
        unreachable!("only iter_custom knows the device's time");
    }

    fn end(&self, (): ()) -> Duration {
        unreachable!("only iter_custom knows the device's time");
    }

    fn add(&self, a: &Duration, b: &Duration) -> Duration {
        *a + *b
    }

    fn zero(&self) -> Duration {
        Duration::ZERO
    }

    fn to_f64(&self, time: &Duration) -> f64 {
        time.as_nanos() as f64
    }

    fn formatter(&self) -> &dyn ValueFormatter {
        WallTime.formatter()
    }
}

fn measure(
    criterion: &mut Criterion<DeviceTime>,
    (group, name): (&str, &str),
    frames: usize,
    mut run: impl FnMut() -> Result<Measured, Error>,
) {
    criterion
        .benchmark_group(group)
        .sampling_mode(SamplingMode::Flat)
        .throughput(Throughput::Elements(frames as u64))
        .bench_function(name, |bencher| {
            bencher.iter_custom(|runs| {
                (0..runs)
                    .map(|_| run().expect("the run verifies").elapsed)
                    .sum()
            });
        });
}

fn on_module(
    criterion: &mut Criterion<DeviceTime>,
    place: &str,
    module: &mut Module<impl Transport>,
) -> Result<(), Error> {
    for (cipher, algorithm) in CIPHERS {
        with_scratch_keys(module, repeat_n(algorithm, STREAMS), |module, keys| {
            for (name, unit) in [("ldu", Unit::Ldu), ("frame", Unit::Frame)] {
                let mut calls = Calls::open(module, CallSpec::phase1(keys), unit)?;
                // Four superframes of each stream.
                let frames = 4 * STREAMS * SUPERFRAME;
                measure(
                    criterion,
                    (place, &format!("{cipher}-{name}")),
                    frames,
                    || calls.run(module, frames / usize::from(unit.frames())),
                );
                calls.close(module)?;
            }
            let mut calls = BlockCalls::new(keys);
            let name = format!("{cipher}-block-commands");
            measure(criterion, (place, &name), SUPERFRAME, || calls.run(module));
            Ok(())
        })?;
    }
    Ok(())
}

fn on_host(criterion: &mut Criterion) {
    let (mut group, rng) = (criterion.benchmark_group("host-crates"), &mut rand::rng());
    group.throughput(Throughput::Elements(SUPERFRAME as u64));
    for (cipher, algorithm) in CIPHERS {
        let start = Position::start(Mi::new(1).expect("it is not zero"));
        let mut call = Call::new(&random_key(algorithm, rng), Layout::Phase1, start);
        let frames = [(); SUPERFRAME].map(|()| random_frame(Vocoder::Imbe, rng));
        group.bench_function(cipher, |bencher| {
            bencher.iter(|| black_box(frames).map(|frame| call.apply(frame)))
        });
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Device time hardly varies, so a few samples do.
    let mut device = Criterion::default()
        .with_measurement(DeviceTime)
        .sample_size(10)
        .warm_up_time(Duration::from_millis(500))
        .configure_from_args();
    if let Some(path) = env::var("P25SCM_DEVICE")
        .ok()
        .as_deref()
        .and_then(|uri| uri.strip_prefix("spi:"))
    {
        let esn_file =
            env::var_os("P25SCM_ESN_FILE").ok_or("a real module needs P25SCM_ESN_FILE")?;
        if path.contains('?') {
            return Err("this benchmark takes P25SCM_DEVICE=spi:PATH without options".into());
        }
        let spi = Spi::open(path.as_ref(), &Options::default())?;
        on_module(
            &mut device,
            "module",
            &mut Opener::new(spi).with_esn_file(esn_file.as_ref())?,
        )?;
    } else {
        let simulator = Simulator::new(&Config::default())?;
        let mut module = Module::open(simulator, &Esn::new(&rand::random()))?;
        on_module(&mut device, "simulated-icebreaker", &mut module)?;
    }
    on_host(&mut Criterion::default().configure_from_args());
    Ok(())
}
