//! NIST's known answers.
//!
//! No command takes a whole AES IV, or a DES IV of zero, so OFB also runs under a monitor program
//! that lets the host write to a context directly.

use p25scm_driver::p25::{Algorithm, Key, Mi};
use p25scm_driver::wire::command::{Block, Decrypt, DecryptInit, Encrypt, EncryptInit, Mode};
use p25scm_driver::{Module, Transport};
use p25scm_sim::{Output, Simulator};
use p25scm_testkit::gateware::{Pins, booted};
use p25scm_testkit::open;
use p25scm_testkit::voice::*;
use p25scm_wire::map::*;

use crate::assembler::*;

struct Case {
    line: &'static str,
    key: Key,
    iv: Vec<u8>,
    plaintext: Vec<u8>,
    ciphertext: Vec<u8>,
}

fn cases(text: &'static str) -> Vec<Case> {
    let case = |line: &'static str| {
        let fields: Vec<_> = line.split(' ').collect();
        Case {
            line,
            key: key(fields[0], fields[1]),
            iv: hex::decode(fields[2].trim_matches('-')).unwrap(),
            plaintext: hex::decode(fields[3]).unwrap(),
            ciphertext: hex::decode(fields[4]).unwrap(),
        }
    };
    text.lines()
        .filter(|line| !line.starts_with('#'))
        .map(case)
        .collect()
}

fn blocks(case: &Case, input: &[u8], mut apply: impl FnMut(Block) -> Block) -> Vec<u8> {
    let blocks = input.chunks(case.key.algorithm().block_octets());
    blocks
        .flat_map(|block| apply(Block::new(block).unwrap()).octets().to_vec())
        .collect()
}

/// Runs `test` on each case, with its key loaded.
fn with_keys(cases: &[Case], mut test: impl FnMut(&mut Module<Simulator>, &Case, DecryptInit)) {
    let mut module = open(booted());
    let runs: Vec<_> = cases
        .chunk_by(|a, b| a.key.expose() == b.key.expose())
        .collect();
    for runs in runs.chunks(24) {
        let keys = load(&mut module, runs.iter().map(|run| run[0].key.clone()));
        for (run, key) in runs.iter().zip(keys) {
            let init = DecryptInit {
                algorithm: key.key.algorithm(),
                kid: key.kid,
                mode: Mode::Ecb,
                iv: Mi::new(1).unwrap(),
            };
            module
                .command(&EncryptInit {
                    key: by_ckr(&key),
                    mode: Mode::Ecb,
                })
                .unwrap();
            module.command(&init).unwrap();
            run.iter().for_each(|case| test(&mut module, case, init));
        }
    }
}

// In two halves, which run side by side.
#[test]
fn ecb_through_the_firmware_1() {
    ecb_through_the_firmware(0..482);
}

#[test]
fn ecb_through_the_firmware_2() {
    ecb_through_the_firmware(482..964);
}

fn ecb_through_the_firmware(half: std::ops::Range<usize>) {
    let cases = cases(include_str!("../vectors/nist/ecb.txt"));
    assert_eq!(cases.len(), 964);
    with_keys(&cases[half], |module, case, _| {
        let encrypted = blocks(case, &case.plaintext, |block| {
            module.command(&Encrypt { block }).unwrap()
        });
        assert_eq!(encrypted, case.ciphertext, "{}", case.line);
        let decrypted = blocks(case, &case.ciphertext, |block| {
            module.command(&Decrypt { block }).unwrap()
        });
        assert_eq!(decrypted, case.plaintext, "{}", case.line);
    });
}

#[test]
fn des_ofb_through_the_firmware() {
    let mut cases = cases(include_str!("../vectors/nist/ofb.txt"));
    cases.retain(|case| case.key.algorithm() == Algorithm::Des && case.iv != [0; 8]);
    assert!(cases.len() > 100);
    with_keys(&cases, |module, case, init| {
        let iv = Mi::new(u64::from_be_bytes(case.iv[..].try_into().unwrap())).unwrap();
        module
            .command(&DecryptInit {
                mode: Mode::Ofb,
                iv,
                ..init
            })
            .unwrap();
        let decrypted = blocks(case, &case.ciphertext, |block| {
            module.command(&Decrypt { block }).unwrap()
        });
        assert_eq!(decrypted, case.plaintext, "{}", case.line);
    });
}

/// Reads and writes the CPU's addresses for the host.
struct Monitor {
    module: Simulator,
    frames: Vec<u16>,
}

impl Monitor {
    const WRITE: u16 = 0x0104;
    const READ: u16 = 0x0204;

    fn start() -> Self {
        let (command, reply, header, address, value, spare) = (1, 2, 3, 4, 5, 6);
        let word = |rd| {
            let wait = [
                i(LOAD, 2, rd, command, 0),
                srli(spare, rd, COMMAND_VALID_AT.into()),
                branch(0, spare, 0, -2),
            ];
            [&wait[..], &[slli(rd, rd, 16)]].concat()
        };
        let long = |rd| [word(rd), word(7), vec![srli(7, 7, 16), r(0, 6, rd, rd, 7)]].concat();
        let mut serve = [word(header), long(address), long(value)].concat();
        serve.extend([
            srli(header, header, 25),
            branch(1, header, 0, 3),
            store(2, value, address, 0),
        ]);
        serve.push(jal(0, -(serve.len() as i32)));
        serve.push(i(LOAD, 2, value, address, 0));
        serve.extend(
            send(value, spare, reply)
                .into_iter()
                .chain(end_reply(spare, reply)),
        );
        serve.push(jal(0, -(serve.len() as i32)));
        let code = [
            &li(command, register(REG_COMMAND))[..],
            &li(reply, register(REG_REPLY)),
            &serve,
        ];
        Self {
            module: boot(image(&code.concat())),
            frames: Vec::new(),
        }
    }

    fn queue(&mut self, header: u16, address: u32, value: u32) {
        let halves = [address >> 16, address, value >> 16, value];
        self.frames
            .extend([header].into_iter().chain(halves.map(|half| half as u16)));
    }

    fn write(&mut self, word: u8, octets: &[u8]) {
        for (n, value) in (u32::from(word)..).zip(octets.as_chunks().0) {
            self.queue(Self::WRITE, CONTEXTS + 4 * n, u32::from_le_bytes(*value));
        }
    }

    fn read(&mut self, word: u8, octets: usize) -> Vec<u8> {
        let words = u32::from(word)..u32::from(word) + octets as u32 / 4;
        words
            .clone()
            .for_each(|n| self.queue(Self::READ, CONTEXTS + 4 * n, 0));
        self.module.words(&std::mem::take(&mut self.frames));
        let next = |_| {
            self.module
                .wait_for_reply(std::time::Duration::from_millis(50))
                .unwrap();
            assert!(
                !self.module.get(Output::ReqN),
                "the monitor does not answer"
            );
            let reply = self.module.words(&[0; 4]);
            [reply[1].to_le_bytes(), reply[2].to_le_bytes()].concat()
        };
        words.flat_map(next).collect()
    }
}

#[test]
fn ofb_in_a_context() {
    let cases = cases(include_str!("../vectors/nist/ofb.txt"));
    assert_eq!(cases.len(), 1199);
    let mut monitor = Monitor::start();
    for case in cases {
        monitor.write(KEY_WORD, case.key.expose());
        monitor.write(MI_WORD, &case.iv);
        let mut from_iv = 1 << JOB_FROM_IV_AT;
        let encrypted = blocks(&case, &case.plaintext, |mut block| {
            let job = cipher_code(case.key.algorithm()) | std::mem::take(&mut from_iv);
            monitor.queue(Monitor::WRITE, JOBS, job.into());
            let keystream = monitor.read(BLOCK_WORD, case.iv.len());
            block
                .octets_mut()
                .iter_mut()
                .zip(keystream)
                .for_each(|(a, b)| *a ^= b);
            block
        });
        assert_eq!(encrypted, case.ciphertext, "{}", case.line);
    }
}

#[test]
fn not_even_the_cpu_can_read_a_key_back() {
    let mut monitor = Monitor::start();
    monitor.write(KEY_WORD, &[0xA5; 64]);
    assert_eq!(monitor.read(KEY_WORD, 64), [[0; 32], [0xA5; 32]].concat());
}
