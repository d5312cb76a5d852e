//! The flash format is a promise.

use p25scm_native::board::Board;
use p25scm_testkit::siv::{self, StoredKey};
use p25scm_wire::Reason;
use p25scm_wire::command::{ClearKeyPolicy, Esn, Probe};
use p25scm_wire::image::Checksum;
use p25scm_wire::map::EVENT_TAMPER_AT;

use crate::host::{ESN, blank, key, name, power_up, session};

fn stored(sln: u16) -> StoredKey {
    StoredKey {
        keyset: 1,
        sln,
        kid: sln,
        key: key(sln),
        name: name(sln),
    }
}

#[test]
fn another_implementation_reads_what_the_firmware_writes_and_the_reverse() {
    let cells = session(blank(), |host| {
        (1..40).for_each(|sln| host.load((1, sln), sln))
    });
    let mut keys: Vec<_> = siv::read(cells.store(), &ESN)
        .into_iter()
        .map(|(_, key)| key)
        .collect();
    keys.sort_by_key(|key| key.sln);
    assert_eq!(keys, (1..40).map(stored).collect::<Vec<_>>());
    for secret in [&key(1)[..8], &ESN[..8], b"Key 1"] {
        assert!(
            !cells
                .store()
                .windows(secret.len())
                .any(|window| window == secret)
        );
    }

    let mut cells = session(blank(), |_| {});
    siv::write(cells.store_mut(), &ESN, (1..40).rev().map(stored));
    session(cells, |host| assert!(host.held().into_values().eq(1..40)));
}

#[test]
fn the_store_of_later_firmware_is_left_alone() {
    let mut cells = session(blank(), |host| {
        host.load((1, 1), 1);
        host.command(&ClearKeyPolicy::Nowhere);
    });
    let roots: Vec<_> = siv::committed(&cells.store()[..siv::RECORDS])
        .map(|(at, _)| at)
        .collect();
    for at in roots {
        let root = &mut cells.store_mut()[at + 4..at + 100];
        root[4] = 2;
        let words = root[..88]
            .as_chunks()
            .0
            .iter()
            .copied()
            .map(u32::from_le_bytes);
        let Checksum(first, second) = words.fold(Checksum::default(), Checksum::with);
        root[88..].copy_from_slice([first, second].map(u32::to_le_bytes).as_flattened());
    }
    power_up(&Board::new(cells.clone(), 0), |host| {
        assert_eq!(host.reply().unwrap(), [0xAA01, 0x0002]);
        assert_eq!(
            host.try_command(&Probe(Esn::new(&ESN))),
            Err(Reason::COMMAND)
        );
        host.board().events = 1 << EVENT_TAMPER_AT;
        host.wait_ms(11_000);
        assert!(host.board().flash.cells == cells);
    });
}
