//! The delay that the gateway adds to an LDU, and its memory, with 64 calls at once.
//!
//! The calls run on a clock of their own, so the simulator's speed does not matter. That clock
//! advances by the host's CPU time for parsing, the engine and encoding, and by device time for the
//! module. An LDU's delay runs from its arrival to its encoded datagram, and includes every wait:
//! for other calls, for a stream to open, and for a missing datagram. Sockets are left out.

use std::cell::Cell;
use std::io;
use std::time::{Duration, Instant};

use cpu_time::ThreadTime;
use p25scm_bench::with_scratch_keys;
use p25scm_driver::p25::{Algorithm, KeyRecord};
use p25scm_driver::{Esn, Link, Module, Transport};
use p25scm_gateway::dvm::{Datagram, Packet, PeerId};
use p25scm_gateway::stand_in::Crowd;
use p25scm_gateway::{Config, Engine, HubConfig};
use p25scm_sim::Simulator;
use p25scm_telemetry::Metrics;

const CALLS: u8 = 64;
const LENGTH: Duration = Duration::from_secs(60);
const TARGET: Duration = Duration::from_millis(5);
/// How much the heap may differ between two moments, since they have different calls under way.
const HEAP_TOLERANCE: i64 = 64 * 1024;

/// The clock of the calls. It stands still except in [`Clock::run`].
struct Clock {
    elapsed: Cell<Duration>,
    /// The moment up to which the host's CPU time has been counted.
    counted_to: Cell<ThreadTime>,
}

impl Clock {
    fn run<R>(&self, job: impl FnOnce() -> R) -> R {
        self.counted_to.set(ThreadTime::now());
        let result = job();
        self.read();
        result
    }

    /// Only for use within [`Clock::run`].
    fn read(&self) -> Duration {
        let now = ThreadTime::now();
        self.elapsed
            .update(|elapsed| elapsed + now.duration_since(self.counted_to.replace(now)));
        self.elapsed.get()
    }
}

/// The simulated module. It puts device time on the clock in place of the simulator's own time.
struct Timed<'a>(Simulator, &'a Clock);

impl Timed<'_> {
    fn simulate(&mut self, job: impl FnOnce(&mut Simulator) -> io::Result<()>) -> io::Result<()> {
        let Self(simulator, clock) = self;
        let (before, device_before) = (clock.read(), simulator.now());
        let outcome = job(simulator);
        clock
            .elapsed
            .set(before + (simulator.now() - device_before));
        clock.counted_to.set(ThreadTime::now());
        outcome
    }
}

impl Transport for Timed<'_> {
    fn link(&self) -> Link {
        self.0.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        self.simulate(|simulator| simulator.exchange(mosi, miso))
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.simulate(|simulator| simulator.wait(time))
    }

    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        self.simulate(|simulator| simulator.wait_for_reply(timeout))
    }

    fn now(&self) -> Duration {
        self.0.now()
    }
}

fn main() {
    let clock = Clock {
        elapsed: Cell::default(),
        counted_to: Cell::new(ThreadTime::now()),
    };
    let simulator = Simulator::started(&p25scm_sim::Config::seeded(1)).unwrap();
    let mut module = Module::open(Timed(simulator, &clock), &Esn::new(&[1; 32])).unwrap();
    with_scratch_keys(
        &mut module,
        [Algorithm::Aes256; CALLS as usize],
        |module, keys| {
            for loss in [0.0, 0.02] {
                measure(module, &clock, keys, loss);
            }
            Ok(())
        },
    )
    .unwrap();
}

fn measure(module: &mut Module<Timed>, clock: &Clock, keys: &[KeyRecord], loss: f64) {
    let mut crowd = Crowd::new(CALLS, keys, loss);
    let hub = |id| HubConfig::new("127.0.0.1:1", PeerId(id), b"unused");
    let config = Config::new(hub(1), hub(2), crowd.bridges());
    let (mut engine, start) = (Engine::new(&config, &Metrics::default()), Instant::now());
    // With room enough, these do not count as the gateway's memory.
    let (mut delays, mut departures) = (Vec::with_capacity(1 << 16), Vec::with_capacity(1 << 10));
    let (mut next, mut heap, mut heaps) = (crowd.next_until(LENGTH), 0, Vec::with_capacity(6));
    clock.elapsed.set(Duration::ZERO);

    while let Some((due, ..)) = next {
        if !engine.has_work() {
            let wake = engine
                .deadline()
                .map_or(due, |deadline| due.min(deadline - start));
            clock.elapsed.update(|elapsed| elapsed.max(wake));
        }
        let now = clock.elapsed.get();
        let turn = allocation_counter::measure(|| {
            while let Some((arrived, side, packet)) = next.take_if(|next| next.0 <= now) {
                let octets = packet.encode(PeerId(1));
                clock.run(|| {
                    let packet = Packet::from_datagram(&Datagram::parse(&octets).unwrap());
                    engine.receive(side, &packet.unwrap().unwrap(), start + arrived);
                });
                next = crowd.next_until(LENGTH);
            }
            clock
                .run(|| {
                    engine.advance(start + now);
                    engine.work(Some(module), &mut |departure| {
                        std::hint::black_box(departure.packet.encode(PeerId(1)));
                        delays.extend(
                            departure
                                .arrived
                                .map(|arrived| start + clock.read() - arrived),
                        );
                        departures.push(departure);
                    })
                })
                .unwrap();
        });
        for departure in departures.drain(..) {
            crowd.hear(departure.to, &departure.packet);
        }
        heap += turn.bytes_current;
        if now >= LENGTH / 6 * (heaps.len() as u32 + 1) - Duration::from_secs(1) {
            heaps.push(heap);
        }
    }
    engine.stop(Some(module), &mut |_| {});

    delays.sort();
    let percentile = |share: f64| delays[((delays.len() - 1) as f64 * share) as usize];
    let tally = crowd.tally;
    println!(
        "{CALLS} calls for {LENGTH:?}, {}% lost: {tally:?}",
        100.0 * loss
    );
    println!(
        "  Delay: median {:.2?}, 99th percentile {:.2?} (target {TARGET:?}), 99.9th {:.2?}, worst {:.2?}",
        percentile(0.5),
        percentile(0.99),
        percentile(0.999),
        percentile(1.0)
    );
    println!("  Heap in octets, every ten seconds: {heaps:?}");
    assert!(tally.wrong == 0 && tally.right >= tally.sent * 99 / 100);
    assert!(percentile(0.99) <= TARGET, "the gateway is too slow");
    assert!(
        heap <= heaps[1] + HEAP_TOLERANCE,
        "the gateway's memory grows"
    );
}
