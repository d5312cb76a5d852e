//! A thousand native modules on a bad network, and a facility that is killed.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use p25scm_driver::KeyRef;
use p25scm_driver::p25::Ckr;
use p25scm_kmf::{Provisioning, Standing};
use p25scm_otar::agent::{Outcome, Primitives};
use p25scm_otar::{Datagram, Received};
use p25scm_testkit::rekey::facility::add;
use p25scm_testkit::rekey::radio::*;
use p25scm_testkit::rekey::station::*;
use rand::{Rng, SeedableRng};

use super::folder::{Folder, Listening};

const UNITS: u32 = 1000;

fn serve(folder: &Folder) -> Listening {
    Listening::start(folder, "kmf serve --retry 0.1")
}

/// Which radio a datagram is for. The ID of a temporary key follows the order of the units.
fn addressee(datagram: &Datagram) -> usize {
    match datagram.encryption {
        Some(outer) => usize::from(outer.key.kid.0 - 0xE001),
        None => {
            Received::parse(&datagram.payload)
                .unwrap()
                .header
                .destination
                .get() as usize
                - 2
        }
    }
}

#[test]
fn a_fleet_becomes_current_despite_losses_duplicates_and_kills() {
    let ((folder, kmf), shop) = (Folder::with_facility(), record(0xF001, 0x5400));
    // The usual limit is 1,024 open files, so the radios share a few sockets.
    let provision = |number: u32| {
        let kek = add(
            &kmf,
            &format!("Unit {number}"),
            number,
            if number.is_multiple_of(4) {
                Provisioning::ShopKey(&shop)
            } else {
                Provisioning::Generated
            },
        );
        let Station { module, agent, .. } = Station::new(native(), &kek, number);
        Ok::<_, p25scm_kmf::Error>((module, agent))
    };
    let mut radios: Vec<_> = kmf
        .atomically(|| (2..UNITS + 2).map(provision).collect())
        .unwrap();
    let sockets: Vec<_> = (0..UNITS / 20)
        .map(|_| loopback())
        .inspect(|socket| socket.set_nonblocking(true).unwrap())
        .collect();

    let mut rng = rand::rngs::SmallRng::seed_from_u64(8);
    let mut copies = move || {
        if rng.random_ratio(1, 5) {
            0
        } else {
            1 + usize::from(rng.random_ratio(1, 10))
        }
    };
    let (mut serving, mut kills, mut commands) = (serve(&folder), 0, 0);
    let (mut numbered, mut behind, mut looked) = (
        HashMap::new(),
        Vec::from_iter(0..radios.len()),
        None::<Instant>,
    );
    let (began, mut last_heard) = (Instant::now(), vec![None::<Instant>; radios.len()]);
    while !behind.is_empty() {
        assert!(
            began.elapsed() < Duration::from_secs(1800),
            "{} are behind",
            behind.len()
        );
        let quiet = behind
            .iter()
            .filter(|&&at| last_heard[at].is_none_or(|heard| heard.elapsed().as_secs() >= 2));
        for at in quiet.take(50).copied().collect::<Vec<_>>() {
            let (module, agent) = &mut radios[at];
            let request = agent.register(&mut **module).unwrap();
            (0..copies()).for_each(|_| _ = sockets[at / 20].send_to(&request, serving.1));
            last_heard[at] = Some(Instant::now());
        }
        for socket in &sockets {
            let mut buffer = [0; 600];
            while let Ok((length, from)) = socket.recv_from(&mut buffer) {
                let datagram = &buffer[..length];
                let parsed = Datagram::parse(datagram).unwrap();
                for at in std::iter::repeat_n(addressee(&parsed), copies()) {
                    let (module, agent) = &mut radios[at];
                    let kmm = parsed
                        .open(&mut Primitives(&mut **module))
                        .unwrap_or_default();
                    if let Some(number) = Received::parse(&kmm)
                        .ok()
                        .and_then(|message| message.header.number)
                    {
                        let first = numbered
                            .entry((at, number))
                            .or_insert_with(|| datagram.to_vec());
                        assert_eq!(first, datagram, "a number was used twice");
                        last_heard[at] = Some(Instant::now());
                    }
                    let handled = agent.handle(&mut **module, datagram).unwrap();
                    commands += usize::from(matches!(handled.outcome, Outcome::Done(..)));
                    for response in &handled.responses {
                        (0..copies()).for_each(|_| _ = socket.send_to(response, from));
                    }
                }
                if kills < 3 && commands > 700 * (kills + 1) {
                    drop(serving);
                    (serving, kills) = (serve(&folder), kills + 1);
                }
            }
        }
        if looked.is_none_or(|looked| looked.elapsed().as_secs() >= 1) {
            let units = kmf.units().unwrap();
            behind.retain(|&at| units[at].standing != Standing::Current);
            looked = Some(Instant::now());
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    assert_eq!((kills, kmf.due().unwrap()), (3, vec![]));
    for ckr in kmf.ckrs().unwrap() {
        let found: Vec<_> = radios
            .iter_mut()
            .map(|(module, _)| fingerprint(&mut **module, KeyRef::Ckr(Ckr(ckr.ckr.0))).unwrap())
            .collect();
        assert!(
            found
                .iter()
                .all(|key| key.0 == ckr.active && *key == found[0])
        );
    }
}
