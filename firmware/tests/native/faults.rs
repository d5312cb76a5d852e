//! Faults in the gateware, tamper, and a host that talks nonsense.

use p25scm_p25::kmm::{MessageId, Status};
use p25scm_wire::command::{
    Authenticate, AuthenticateStrictly, Esn, GetStatus, Lifetime, RunSelfTest, SklMode,
};
use p25scm_wire::map::{CIPHER_AES128, CIPHER_AES256, CIPHER_DES, EVENT_TAMPER_AT, JOB_DECRYPT_AT};
use p25scm_wire::{Header, Opcode, Reason};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::host::{ESN, blank, key, power_up, session};
use p25scm_native::board::{Board, Fault};

#[test]
fn each_fault_sets_its_own_bits_and_costs_no_key() {
    let cells = session(blank(), |host| host.load((1, 1), 1));
    let job =
        |cipher: u8, decrypt: u32| Fault::Cipher(u32::from(cipher) | decrypt << JOB_DECRYPT_AT);
    for (fault, status) in [
        (job(CIPHER_DES, 0), 1 << 2),
        (job(CIPHER_AES128, 0), 1 << 3),
        (job(CIPHER_DES, 1), 1 << 4),
        (job(CIPHER_AES128, 1), 1 << 5),
        (job(CIPHER_AES256, 1), 1 << 5),
        (Fault::MiRegister, 1 << 6),
        // CMAC and the DRBG stand on this one.
        (job(CIPHER_AES256, 0), 1 << 3 | 1 << 8 | 1 << 11),
        (Fault::Noise, 1 << 11),
    ] {
        let board = Board::new(cells.clone(), 0);
        board.0.borrow_mut().fault = Some(fault);
        power_up(&board, |host| {
            assert_eq!(host.reply().unwrap(), [0xAA01, status], "{fault:?}");
            assert_eq!(
                host.try_command(&Authenticate(Esn::new(&ESN))),
                Err(Reason::COMMAND)
            );
            host.wait_ms(11_000);
            assert_eq!(host.command(&GetStatus {}).self_test.0, status);
            assert!(host.board().flash.cells == cells);
        });
        session(cells.clone(), |host| {
            host.board().fault = Some(fault);
            host.poll();
            assert_eq!(host.command(&RunSelfTest {}).0, status);
            assert_eq!(host.at_ckr(1), Err(Reason::COMMAND));
        });
    }
}

#[test]
fn a_tamper_leaves_no_key_in_any_context() {
    let cells = session(blank(), |host| host.load((1, 1), 1));
    for strictly in [false, true] {
        power_up(&Board::new(cells.clone(), 0), |host| {
            host.reply();
            match strictly {
                true => host.command(&AuthenticateStrictly(Esn::new(&ESN))),
                false => host.command(&Authenticate(Esn::new(&ESN))),
            };
            host.reply();
            host.command(&SklMode::On);
            assert_eq!(host.modify(Lifetime::Ram, (1, 2), Some(2)), Status::DONE);
            host.send(Header(0x2304), &[0, 0, 2, 77]);
            host.reply();
            assert_eq!(host.at_ckr(1), Ok(1));
            let holds = |host: &crate::host::Host<'_>, kid| {
                host.board()
                    .contexts
                    .iter()
                    .any(|context| context[..32] == key(kid))
            };
            assert!(holds(host, 1) && holds(host, 2));

            host.board().events = 1 << EVENT_TAMPER_AT;
            host.poll();
            assert_eq!(
                host.reply().unwrap(),
                [if strictly { 0x8600 } else { 0x8700 }]
            );
            assert!(!holds(host, 1) && !holds(host, 2));
            assert_eq!(
                (host.at_ckr(1).is_ok(), host.at_ckr(2).is_ok()),
                (!strictly, false)
            );
        });
    }
}

#[test]
fn every_frame_draws_one_reply() {
    let mut rng = SmallRng::seed_from_u64(4);
    // Small numbers, and those that the messages give a meaning.
    let octet = |rng: &mut SmallRng| match rng.random_range(0..4) {
        0 => rng.random(),
        1 => [0x80, 0x81, 0x84, 0x85, 0xF7, 0xF8, 0xF9, 0xFD, 0xFF, 8, 16][rng.random_range(0..11)],
        _ => rng.random_range(0..3),
    };
    session(blank(), |host| {
        for round in 0..100_000 {
            let length = [
                rng.random_range(0..10),
                rng.random_range(0..40),
                rng.random_range(0..=502),
            ][round % 3];
            let body: Vec<u8> = (0..length).map(|_| octet(&mut rng)).collect();
            let id = [
                0x03,
                0x05,
                0x0D,
                0x13,
                0x21,
                0x28,
                0x2A,
                0x31,
                0xFD,
                rng.random(),
            ][round % 10];
            if round % 1000 == 0 {
                host.modify(Lifetime::Stored, (rng.random_range(1..4), 1), Some(1));
            }
            assert!(host.ask(MessageId(id), &body).octets().len() >= 10);

            let opcode = Opcode(rng.random_range(1..0x30));
            let data: Vec<_> = body
                .iter()
                .take(length / 2)
                .map(|&octet| octet.into())
                .collect();
            if opcode != Opcode::SLEEP && Header::new(opcode, data.len()) != Header::ZEROIZE_ALL {
                host.send(Header::new(opcode, data.len()), &data);
                let reply = Header(host.reply().unwrap()[0]).opcode();
                assert!(reply == opcode.reply() || reply == Opcode::INVALID);
                host.send(Header(0x0801), &[0]);
                assert_eq!(host.reply().unwrap(), [0x8800]);
                host.command(&SklMode::On);
            }
        }
    });
}
