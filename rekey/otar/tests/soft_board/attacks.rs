//! Messages that must change nothing.

use p25scm_driver::p25::kmm::{MessageId, Status};
use p25scm_otar::agent::Outcome;
use p25scm_otar::*;
use p25scm_testkit::rekey::radio::*;

use crate::checks::attacks::*;

impl Flash for Native {
    fn mark(&self) -> u64 {
        self.0.board.0.borrow().flash.journal.len() as u64
    }
}

#[test]
fn every_flipped_bit_and_every_cut_is_refused() {
    for kind in Kind::ALL {
        flip_and_cut(&mut Radio::of(kind), 1);
    }
}

#[test]
fn forged_and_misaddressed_commands_are_refused() {
    for kind in Kind::ALL {
        forge_and_misaddress(&mut Radio::of(kind));
    }
}

#[test]
fn a_wrongly_wrapped_key_leaves_the_old_one() {
    for kind in Kind::ALL {
        wrap_wrongly(&mut Radio::of(kind));
    }
}

#[test]
fn a_refused_key_with_the_old_ones_id_is_not_confirmed_after_a_restart() {
    for kind in Kind::ALL {
        let mut radio = Radio::of(kind);
        let wrapped = wrap(&key(666), &key(5)).unwrap();
        let keys = vec![KeyItem {
            wrapped,
            ..item(100, TEK.kid.0)
        }];
        let datagram = command(1, Body::Rekey(KEK, vec![keyset(1, keys)]));
        assert_eq!(
            radio.handle(&datagram).outcome,
            Outcome::Done(MessageId::REKEY, Status::CANNOT_DECRYPT)
        );
        radio.restart();
        assert_eq!(nak(&radio.handle(&datagram)), Status::BAD_MESSAGE_NUMBER);
    }
}
