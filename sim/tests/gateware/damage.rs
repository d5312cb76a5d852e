//! Flipped bits, cut selects and failed transfers on the burst path.

use std::io;
use std::time::Duration;

use p25scm_driver::p25::Layout;
use p25scm_driver::{Direction, Error, Link, Transport};
use p25scm_reference::Call;
use p25scm_sim::Simulator;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::support::*;
use crate::voice::{open_twins, random_batch, run_and_check};

#[derive(Clone, Copy, Debug)]
enum Fault {
    /// Within this many octets of the start, where the headers are.
    FlipMosi(usize),
    FlipMiso,
    /// The parity of the first header.
    Garble,
    Cut,
    /// The kernel reports a failure though all was sent.
    Timeout,
}

struct Faulty {
    module: Simulator,
    rng: ChaCha8Rng,
    /// For the next so many burst selects.
    fault: Option<(Fault, u32)>,
}

impl Transport for Faulty {
    fn link(&self) -> Link {
        self.module.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        let armed = self.fault.take_if(|_| mosi.starts_with(&[0x3C, 0]));
        let Some((fault, times)) = armed else {
            return self.module.exchange(mosi, miso);
        };
        self.fault = (times > 1).then_some((fault, times - 1));
        let (mut mosi, bit) = (mosi.to_vec(), 1 << self.rng.random_range(0..8));
        let anywhere = self.rng.random_range(0..mosi.len());
        match fault {
            Fault::FlipMosi(reach) => mosi[anywhere % reach] ^= bit,
            Fault::Garble => mosi[2] ^= 0x10,
            Fault::Cut => mosi.truncate(anywhere),
            _ => {}
        }
        miso.fill(0);
        self.module.exchange(&mosi, &mut miso[..mosi.len()])?;
        match fault {
            Fault::FlipMiso => miso[anywhere] ^= bit,
            Fault::Timeout => return Err(io::ErrorKind::TimedOut.into()),
            _ => {}
        }
        Ok(())
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.module.wait(time)
    }

    fn now(&self) -> Duration {
        self.module.now()
    }
}

fn faulty() -> Faulty {
    Faulty {
        module: power_up(),
        rng: rng(1),
        fault: None,
    }
}

#[test]
fn no_wrong_frame_is_given_out_and_every_stream_goes_on() {
    let (mut module, rng) = (open(faulty()), &mut rng(2));
    let mut twins = open_twins(&mut module, 18, rng);
    let faults = [
        Fault::FlipMosi(4),
        Fault::FlipMosi(4096),
        Fault::FlipMiso,
        Fault::Cut,
    ];
    let mut lost = 0;
    for round in 0..80 {
        let (mut batch, expected) = random_batch(&mut twins, 8, rng);
        module.transport_mut().fault = Some((faults[round % 4], 1 + u32::from(round % 5 == 0)));
        module.run(&mut batch).unwrap();
        for entry in expected {
            if let Err(error) = entry.check(&batch) {
                assert!(matches!(error, Error::Lost), "round {round}: {error}");
                assert_eq!(twins[entry.twin].stream.direction(), Direction::Encrypt);
                lost += 1;
            }
        }
        // Damaged words can pass for a record that moves a transmit stream on, but never back.
        for twin in &mut twins {
            let position = module.position(twin.stream).unwrap();
            let caught_up = (0..1000).any(|_| {
                twin.call.position() == position || {
                    twin.call.skip(1);
                    false
                }
            });
            assert!(caught_up, "round {round}");
        }
    }
    assert!(module.damaged_transfers() > 50 && lost > 0);
    module.transport_mut().fault = None;
    run_and_check(&mut module, &mut twins, 40, rng);
}

#[test]
fn after_a_failed_transfer_spent_keystream_is_not_used_again() {
    let (mut module, rng) = (open(faulty()), &mut rng(3));
    let twin = open_twins(&mut module, 1, rng).remove(0);
    let (start, clear) = (twin.call.position(), frames(Layout::Phase1, 9, rng));

    let mut found = clear.clone();
    module.transport_mut().fault = Some((Fault::Timeout, 1));
    assert!(matches!(
        module.process(twin.stream, &mut found),
        Err(Error::Transport(_))
    ));
    assert_eq!(found, clear);

    let position = module.process(twin.stream, &mut found).unwrap();
    assert_eq!(position, start.after(Layout::Phase1, 9));
    let mut call = Call::new(&twin.key.key, Layout::Phase1, position);
    assert!(clear.iter().map(|&frame| call.apply(frame)).eq(found));

    module.transport_mut().fault = Some((Fault::Garble, u32::MAX));
    let outcome = module.process(twin.stream, &mut clear.clone());
    assert!(matches!(outcome, Err(Error::Damaged)), "{outcome:?}");
}
