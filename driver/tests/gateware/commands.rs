//! A sample of the faults of `tests/soft_board/every_fault.rs`, on the real framer and queues.

use p25scm_driver::keys::ClearKeyPolicy;
use p25scm_driver::p25::KeysetId;
use p25scm_driver::wire::image::{STORE_OCTETS, STORE_OFFSET};
use p25scm_testkit::gateware::booted;
use p25scm_testkit::open;
use p25scm_testkit::wires::errand::{self, AFTER, BEFORE};
use p25scm_testkit::wires::{Fault, Faulty};

/// Bits between two faults: more than the longest command and its repetition take.
const SPACING: usize = 5003;

#[test]
fn commands_survive_a_sample_of_flipped_bits_and_cuts() {
    let (mut pins, mut faults) = (booted(), 0);
    for (round, fault) in Fault::ALL.into_iter().cycle().take(12).enumerate() {
        let mut module = open(&mut pins);
        // After the first round, this erases every key.
        module.set_policy(ClearKeyPolicy::Anywhere).unwrap();
        module.load_keys(&BEFORE.map(errand::key)).unwrap();
        module.changeover(KeysetId(1)).unwrap();
        drop(module);

        let mut link = Faulty::new(&mut pins, Some((fault, 30 + 373 * round)));
        link.repeat_after = Some(SPACING);
        let settings = errand::run(&mut link).unwrap_or_else(|e| panic!("round {round}: {e}"));
        assert_eq!(settings, errand::settings_after(), "round {round}");
        faults += link.struck;
        let store = &pins.flash()[STORE_OFFSET as usize..][..STORE_OCTETS as usize];
        assert!(errand::holds(store, &AFTER), "round {round}");
    }
    println!("{faults} faults");
    assert!(faults >= 24);
}
