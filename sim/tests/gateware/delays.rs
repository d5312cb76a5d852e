//! Both edges of MISO, over pads and wires that take time.

use p25scm_driver::{LinkHealth, MisoEdge, Opener};
use p25scm_sim::{Board, Config, Delays, Simulator};
use p25scm_testkit::gateware::{Pins, booted};
use p25scm_testkit::open;
use p25scm_testkit::voice::{open_twins, rng, run_and_check};

/// The link test covers MOSI and MISO, and needs no firmware.
fn is_clean(module: &mut Simulator, edge: MisoEdge, mhz: u32) -> bool {
    module.set_miso_edge(edge);
    module.set_sck_hz(mhz * 1_000_000);
    Opener::new(module).test_link(1).unwrap() == LinkHealth::Clean
}

/// This is the table of `docs/boards.md`. Each rate was worked out by hand: the sum of the delays must
/// fit in half a period for the falling edge, and in a whole period for the rising edge.
#[test]
fn each_edge_works_up_to_its_rate_and_no_further() {
    for (board, outside, falling, rising) in [
        (Board::Icebreaker, 13.0, 17, 34),
        (Board::Icebreaker, 7.0, 21, 42),
        (Board::Ulx3s, 13.0, 21, 43),
        (Board::Ulx3s, 7.0, 29, 59),
    ] {
        let mut config = Config::seeded(1);
        config.board = board;
        let module = &mut Simulator::started(&config).unwrap();
        module.set_delays(Some(Delays::of(board, outside)));
        for (edge, highest) in [(MisoEdge::Falling, falling), (MisoEdge::Rising, rising)] {
            let clean = [5, highest, highest + 1].map(|mhz| is_clean(module, edge, mhz));
            assert_eq!(clean, [true, true, false], "{board:?} {outside} {edge:?}");
        }
    }
}

#[test]
fn a_host_that_samples_late_needs_the_falling_edge() {
    let (module, mut delays) = (&mut booted(), Delays::of(Board::Icebreaker, 7.0));
    delays.sampling = 50.0;
    module.set_delays(Some(delays));
    assert!(is_clean(module, MisoEdge::Falling, 5));
    assert!(!is_clean(module, MisoEdge::Rising, 5));
}

#[test]
fn a_late_mosi_fails_on_either_edge() {
    let (module, mut delays) = (&mut booted(), Delays::default());
    delays.mosi = 30.0;
    module.set_delays(Some(delays));
    for edge in [MisoEdge::Falling, MisoEdge::Rising] {
        assert!(is_clean(module, edge, 16));
        assert!(!is_clean(module, edge, 17));
    }
}

#[test]
fn the_rising_edge_carries_commands_and_voice_and_ends_with_its_select() {
    let mut pins = booted();
    let mut delays = Delays::of(Board::Icebreaker, 13.0);
    pins.set_delays(Some(delays));
    pins.set_miso_edge(MisoEdge::Rising);
    let (mut module, rng) = (open(&mut pins), &mut rng(1));
    assert!(module.info().unwrap().rising_miso);
    let mut twins = open_twins(&mut module, 6, rng);
    run_and_check(&mut module, &mut twins, 40, rng);
    assert_eq!(module.damaged_transfers(), 0);

    // The host dies inside a select. The next one knows nothing of the edge, and samples late.
    pins.spi("3C02 0000");
    delays.sampling = 50.0;
    pins.set_delays(Some(delays));
    pins.set_sck_hz(5_000_000);
    assert_eq!(pins.ask("0900"), "8902 0000 0000");
}
