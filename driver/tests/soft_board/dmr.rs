//! New firmware on gateware that lacks DMR, as after an update of the firmware alone.

use p25scm_driver::p25::{Air, Ckr};
use p25scm_driver::wire::Reason;
use p25scm_driver::wire::burst::StreamId;
use p25scm_driver::wire::command::OpenAirStream;
use p25scm_driver::{Direction, Error, KeyRef};
use p25scm_testkit::wires::{SoftWires, blank_flash};
use p25scm_testkit::{fips_key, open};

#[test]
fn the_driver_and_the_firmware_both_refuse_dmr() {
    SoftWires::powered(&mut blank_flash(), |wires| {
        let mut module = open(wires);
        module.load_keys(&[fips_key()]).unwrap();
        assert!(!module.info().unwrap().dmr);
        let (direction, key, air) = (Direction::Encrypt, KeyRef::Ckr(Ckr(1)), Air::Dmr);
        assert!(matches!(
            module.open_stream(direction, key, air),
            Err(Error::NoDmr)
        ));
        let stream = StreamId(0);
        let outcome = module.command(&OpenAirStream {
            direction,
            air,
            key,
            stream,
        });
        assert!(matches!(outcome, Err(Error::Refused { reason, .. }) if reason == Reason::MODE));
        module.open_stream(direction, key, Air::Phase2).unwrap();
    });
}
