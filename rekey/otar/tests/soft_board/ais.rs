//! The AIS rekey command.

use p25scm_driver::p25::KeyId;
use p25scm_otar::ais::{Broadcast, Checksum, Mode, Settings};
use p25scm_testkit::rekey::radio::*;

use crate::checks::ais::rekey_command;

#[test]
fn each_mode_installs_the_key_and_no_flipped_bit_does() {
    for mode in [Mode::Ofb, Mode::Ecb, Mode::Cbc] {
        let (good, mut settings) = rekey_command(mode);
        let mut radio = Radio::holding(&ais_keys()[..3]);
        settings.checksum = Checksum::Ignore;
        let writes = radio.writes();
        for bit in 168..784 {
            let mut bad = good.clone();
            bad.octets[bit / 8] ^= 0x80 >> (bit % 8);
            assert!(Broadcast::decode(&bad, Settings::default()).is_err());
            let bad = Broadcast::decode(&bad, settings).unwrap().unwrap();
            assert!(
                !radio
                    .agent
                    .handle_ais(&mut radio.module, &bad)
                    .unwrap()
                    .outcome
                    .is_success()
            );
        }
        assert_eq!(radio.writes(), writes);
        radio
            .agent
            .handle_ais(
                &mut radio.module,
                &Broadcast::decode(&good, settings).unwrap().unwrap(),
            )
            .unwrap();
        assert_holds(&mut radio.module, KeyId(4), &ais_keys()[3].key);
    }
}
