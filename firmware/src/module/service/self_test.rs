//! Known-answer tests of the gateware's ciphers and MI register, and of what is built on them.

use hex_literal::hex;
use p25scm_p25::{Algorithm, Mi};
use p25scm_wire::SelfTest;

use crate::Hardware;
use crate::cmac::Cmac;
use crate::context::{Block, Context, Job, Owner};
use crate::random::{Drbg, SEED_OCTETS};
use crate::sha256;

struct KnownAnswer {
    algorithm: Algorithm,
    key: &'static [u8],
    plaintext: &'static [u8],
    ciphertext: &'static [u8],
    /// What a wrong encryption and a wrong decryption are reported as.
    failures: [SelfTest; 2],
}

/// FIPS 81, table B1, and FIPS 197, appendix C.
const CIPHERS: [KnownAnswer; 3] = [
    KnownAnswer {
        algorithm: Algorithm::Des,
        key: &hex!("0123456789ABCDEF"),
        plaintext: b"Now is t",
        ciphertext: &hex!("3FA40E8A984D4815"),
        failures: [SelfTest::DES_ENCRYPT, SelfTest::DES_DECRYPT],
    },
    KnownAnswer {
        algorithm: Algorithm::Aes128,
        key: &hex!("000102030405060708090A0B0C0D0E0F"),
        plaintext: &hex!("00112233445566778899AABBCCDDEEFF"),
        ciphertext: &hex!("69C4E0D86A7B0430D8CDB78070B4C55A"),
        failures: [SelfTest::AES_ENCRYPT, SelfTest::AES_DECRYPT],
    },
    KnownAnswer {
        algorithm: Algorithm::Aes256,
        key: &hex!("000102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D1E1F"),
        plaintext: &hex!("00112233445566778899AABBCCDDEEFF"),
        ciphertext: &hex!("8EA2B7CA516745BFEAFC49904B496089"),
        failures: [SelfTest::AES_ENCRYPT, SelfTest::AES_DECRYPT],
    },
];

/// TIA-102.AAAD, table 4-1.
const MI: u64 = 0x1234_5678_90AB_CDEF;
const EXPANDED_MI: [u8; 16] = hex!("1234567890ABCDEF6FE2802AA403828B");

/// FIPS 180, the digest of `abc`.
const SHA256_DIGEST: [u8; 32] =
    hex!("BA7816BF8F01CFEA414140DE5DAE2223B00361A396177A9CB410FF61F20015AD");

/// SP 800-38B, example 10.
const CMAC_KEY: [u8; 32] = hex!("603DEB1015CA71BE2B73AEF0857D77811F352C073B6108D72D9810A30914DFF4");
const CMAC_MESSAGE: [u8; 16] = hex!("6BC1BEE22E409F96E93D7E117393172A");
const CMAC_TAG: [u8; 16] = hex!("28A7023F452E8F82BD4BF28D8C37C35C");

/// NIST's CAVP: CTR_DRBG, AES-256, no derivation function, no reseed, count 0.
const DRBG_SEED: [u8; SEED_OCTETS] = hex!(
    "DF5D73FAA468649EDDA33B5CCA79B0B05600419CCB7A879DDFEC9DB32EE494E5"
    "531B51DE16A30F769262474C73BEC010"
);
const DRBG_SECOND_OUTPUT: [u8; 64] = hex!(
    "D1C07CD95AF8A7F11012C84CE48BB8CB87189E99D40FCCB1771C619BDF82AB22"
    "80B1DC2F2581F39164F7AC0C510494B3A43C41B7DB17514C87B107AE793E01C5"
);

pub fn run(hardware: impl Hardware) -> SelfTest {
    let scratch = Context::of(hardware, Owner::Scratch);
    let mut status = SelfTest::PASSED;
    for answer in &CIPHERS {
        scratch.set_key(answer.key);
        let cases = [
            (Job::Encrypt, answer.plaintext, answer.ciphertext),
            (Job::Decrypt, answer.ciphertext, answer.plaintext),
        ];
        for ((job, input, expected), failure) in cases.into_iter().zip(answer.failures) {
            let block = &mut [0; 16][..input.len()];
            block.copy_from_slice(input);
            scratch.apply(answer.algorithm, job, block);
            if block != expected {
                status.insert(failure);
            }
        }
    }

    if let Some(mi) = Mi::new(MI) {
        scratch.set_mi(mi);
    }
    if scratch.iv() != EXPANDED_MI {
        status.insert(SelfTest::LFSR);
    }

    // Hidden from the compiler, which could otherwise run this test in the module's stead.
    if sha256::digest(&[core::hint::black_box(b"abc")]) != SHA256_DIGEST {
        status.insert(SelfTest::SHA256);
    }

    let mut tag = Block::default();
    Cmac::new(scratch, Algorithm::Aes256, &CMAC_KEY)
        .finish(&mut tag, &bytemuck::cast(CMAC_MESSAGE));
    if bytemuck::bytes_of(&tag) != CMAC_TAG {
        status.insert(SelfTest::CMAC);
    }

    let mut drbg = Drbg::unseeded(scratch);
    let mut output = [0; 64];
    drbg.update(&DRBG_SEED);
    drbg.generate(&mut output);
    drbg.generate(&mut output);
    if output != DRBG_SECOND_OUTPUT {
        status.insert(SelfTest::RNG);
    }
    status
}
