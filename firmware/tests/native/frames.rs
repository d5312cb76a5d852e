//! Checked frames, and what must not pass for a plain one.

use p25scm_native::flash::Cells;
use p25scm_p25::Ckr;
use p25scm_wire::Header;
use p25scm_wire::checked::Sequence;
use p25scm_wire::command::{EncryptInit, GetInfo, KeyRef, Mode};

use crate::host::{Host, blank, envelope, session};

fn with_a_key(job: impl FnOnce(&mut Host<'_>)) -> Cells {
    session(blank(), |host| {
        host.load((1, 1), 1);
        job(host);
    })
}

fn exchange(host: &mut Host<'_>, frame: &[u16]) -> Vec<u16> {
    host.send(Header(frame[0]), &frame[1..]);
    host.reply().unwrap()
}

#[test]
fn a_command_that_is_sent_again_is_answered_again_and_not_carried_out() {
    with_a_key(|host| {
        let (key, mode) = (KeyRef::Ckr(Ckr(1)), Mode::Ofb);
        // Each time that this is carried out, it generates another IV.
        let frame = |number| envelope(Sequence(number), &EncryptInit { key, mode });
        let iv = |reply: Vec<u16>| reply[5..9].to_vec();
        let first = iv(exchange(host, &frame(5)));
        assert_eq!(exchange(host, &[0x0900])[0], 0x8902);
        assert_eq!(iv(exchange(host, &frame(5))), first);
        assert_ne!(iv(exchange(host, &frame(6))), first);
        assert_ne!(iv(exchange(host, &frame(0))), iv(exchange(host, &frame(0))));
    });
}

#[test]
fn the_debris_of_a_damaged_frame_is_no_command() {
    with_a_key(|host| {
        let mut damaged = envelope(Sequence(1), &GetInfo {});
        damaged[2] ^= 0x0400;
        assert_eq!(exchange(host, &damaged), [0xFF01, 0x3A04]);
        assert_eq!(exchange(host, &[0x0699]), [0xFF01, 0x0604]);
        host.wait_ms(101);
        assert_eq!(host.info().keys, 1);

        // An envelope's header with one flipped bit, and then a DATA_LOAD with one.
        host.try_checked(&GetInfo {}).unwrap();
        assert_eq!(exchange(host, &[0x1B01, 3]), [0xFF01, 0x1B04]);
        let frame = envelope(Sequence(2), &GetInfo {});
        host.send(Header(frame[0]), &frame[1..]);
        host.send(Header(0x1000), &[]);
        let reply = host.reply().unwrap();
        assert_eq!(host.reply().unwrap(), [0xFF01, 0x1004]);
        assert_eq!(exchange(host, &frame), reply);
    });
}

#[test]
fn our_own_authentication_is_not_served_in_a_plain_frame() {
    with_a_key(|host| {
        let take_over = [&[0x3113, 1, 0, 0][..], &[0x1111; 16]].concat();
        assert_eq!(exchange(host, &take_over), [0xFF01, 0x3101]);
        assert_eq!(host.at_ckr(1), Ok(1));
    });
}
