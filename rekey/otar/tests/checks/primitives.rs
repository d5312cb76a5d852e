//! The fourteen OTAR commands as words, with every status.

use p25scm_driver::p25::{Algorithm, KeyId, KeyRecord, Sln};
use p25scm_driver::wire::Header;
use p25scm_otar::agent::Scm;
use p25scm_otar::{KeyHandle, Keys, Mac, MacFormat, Revision};
use p25scm_testkit::rekey::radio::*;

/// Requests and their confirmations, for a module with [`KEK`] alone. `W1` is key 1 under it.
pub const SCRIPT: &str = "
    0900 > 8900 0001 F001 8400 F5A0
    0A00 > 8A00 0100 FF01
    0B00 0100 > 8B01
    0C00 0100 > 8C01
    0300 0184 0241 4200 > 8301
    0600 0100 > 8601
    0500 8400 0001 > 8501
    0200 0100 0001 > 8201
    0102 8440 0001 0002 AAAA > 8101
    0200 0128 0001 0084 0001 0084 0BAD W1 > 8203
    0200 0128 0001 8084 0001 0084 F5A0 W1 > 8204
    0200 0028 0001 0084 0001 0084 F5A0 W1 > 8204
    0200 0128 0001 0083 0001 0084 F5A0 W1 > 8204
    0200 0128 0001 0084 0001 0284 F5A0 W1 > 8204
    0200 0128 0001 0384 0001 0084 F5A0 W1 > 8204
    0200 0128 0001 0384 0001 0084 F5A0 W1 4F6E 6500 > 8200
    0200 0228 0001 0084 0002 0084 F5A0 W2 > 8200
    02FF 0128 0003 0084 0003 0084 F5A0 W3 > 8200
    0900 > 8900 0003 0001 8400 0001 0001 8400 0002 F001 8400 F5A0
    0900 0002 > 8900 0003 F001 8400 F5A0
    0A00 > 8A00 0300 0101 0200 FF01
    0B00 0200 > 8B00 0284 0001 0001 8400 0002
    0C00 0100 > 8C00 0184 0000
    0300 0184 0341 4243 > 8300
    0300 0184 8341 4243 > 8304
    0C00 0100 > 8C00 0184 0341 4243
    0C00 FF00 > 8C00 FF84 8000
    0101 8100 0001 0002 AAAA > 8104
    0102 8442 0001 0002 AAAA > 8104
    0102 8440 0001 0004 AAAA > 8104
    0102 8440 F5A0 0002 AAAA > 8101
    05FF 8400 0001 > 8501
    05FF 8400 0003 > 8500 0003 0100
    0700 0103 0000 > 8701 0103
    0700 01FF 0000 > 8704 01FF
    0700 0102 0000 > 8700 0102
    0A00 > 8A00 0300 0100 0201 FF01
    0700 0201 0100 > 8700 0201
    0A00 > 8A00 0200 0101 FF01
    0500 8400 0001 > 8500 0001 0100
    0200 0128 0001 0084 0001 0084 F5A0 W1 > 8200
    0200 0100 0001 > 8200
    0200 0128 0001 0084 0001 0084 F5A0 W1 > 8200
    0600 0100 > 8600
    0400 0007 0000 03E9 0000 0000 > 8400
    0400 0008 0098 9680 0000 0000 > 8400
    0400 0000 0098 9681 0000 0000 > 8402
    0403 0009 0000 0005 0000 0000 > 8401
    0401 0000 0000 03E9 0000 0000 > 8404
    0409 0000 0000 03E9 0000 0000 > 8404
    0402 000A 0000 03E9 0000 03EA > 8400
    0403 000B 0098 9680 0000 0000 > 8400
    0404 0064 0000 0063 0000 0000 > 8400
    0D00 0098 9680 > 8D00 0064 0098 9680 000B
    0D00 0100 0000 > 8D00 0064 0000 03EA 000A 0000 0063
    0D00 0100 0001 > 8D00 0064 0000 03EA 000A 0000 0063 0100 0098 9680 000B
    0401 0000 0098 9680 0000 0000 > 8400
    0D00 0098 9680 > 8D01
    0E00 > 8E00 0300 8184 8500 051D 060B 0C0D 1F01 0203 0405 0607 0809 0A0B 0C0D 0E13 1415 1617 1D1E 2021 2223 2425 2627
    0800 0000 > 8804";

pub fn words(text: &str) -> Vec<u16> {
    let octets = |word: &str| {
        word.strip_prefix('W').map_or_else(
            || hex::decode(word).unwrap(),
            |kid| item(0, kid.parse().unwrap()).wrapped,
        )
    };
    let octets: Vec<_> = text.split_whitespace().flat_map(octets).collect();
    octets
        .as_chunks()
        .0
        .iter()
        .map(|&pair| u16::from_be_bytes(pair))
        .collect()
}

/// Runs the script of commands, which leaves only [`KEK`].
pub fn run_script(module: &mut dyn Scm) {
    load(module, &record(0xF001, KEK.kid.0));
    exchange(module, SCRIPT);
}

pub fn exchange(module: &mut dyn Scm, script: &str) {
    for (request, expected) in script.lines().filter_map(|line| line.split_once('>')) {
        let data = words(request);
        assert_eq!(
            module
                .transact(Header(0x6000 | data.len() as u16), &data)
                .unwrap(),
            words(expected),
            "{request}"
        );
    }
}

/// Every kind of MAC, against the RustCrypto crates.
pub fn compare_macs(module: &mut dyn Scm, lengths: &[usize]) {
    for (algorithm, sln) in Algorithm::ALL.into_iter().zip(50..) {
        load(
            module,
            &KeyRecord::new(Sln(sln), KeyId(sln), key_of(algorithm, sln)),
        );
        let key = KeyHandle::new(algorithm, KeyId(sln));
        let aes = [
            (0x00, Revision::D),
            (0x01, Revision::D),
            (0x40, Revision::D),
            (0x41, Revision::D),
            (0x41, Revision::C),
        ];
        for &(format, revision) in &aes[..if algorithm == Algorithm::Des { 1 } else { 5 }] {
            let mac = Mac {
                key,
                revision,
                format: (algorithm != Algorithm::Des).then_some(MacFormat(format)),
            };
            for &length in lengths {
                let message: Vec<_> = (0..length).map(|at| (at * 7 + length * 11) as u8).collect();
                let found = p25scm_otar::agent::Primitives(module)
                    .mac(&mac, &message)
                    .unwrap();
                assert_eq!(
                    found,
                    ring(key).mac(&mac, &message).unwrap(),
                    "{mac:?}, {length} octets"
                );
            }
        }
    }
}
