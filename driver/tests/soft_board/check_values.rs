//! Check values, against those that OpenSSL gives:
//!
//! ```sh
//! head -c16 /dev/zero | openssl mac -cipher AES-256-CBC -macopt hexkey:KEY CMAC
//! head -c8 /dev/zero | openssl enc -des-ecb -provider legacy -provider default -nopad -K KEY | xxd -p
//! ```

use p25scm_driver::keys::{Lifetime, check_value};
use p25scm_driver::p25::{Algorithm, Key, KeyId, KeyRecord, Sln};
use p25scm_testkit::open;
use p25scm_testkit::wires::{SoftWires, blank_flash};

const KEYS: [(Algorithm, &str, &str); 3] = [
    (
        Algorithm::Aes256,
        "000102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D1E1F",
        "377822C093",
    ),
    (
        Algorithm::Aes128,
        "2B7E151628AED2A6ABF7158809CF4F3C",
        "7AD386C376",
    ),
    (Algorithm::Des, "0123456789ABCDEF", "D5D44F"),
];

#[test]
fn the_host_and_the_module_agree_with_openssl() {
    let keys = KEYS.map(|(algorithm, key, _)| Key::new(algorithm, &hex::decode(key).unwrap()));
    let keys = keys.map(Result::unwrap);
    let [aes256, aes128, des] = KEYS.map(|key| key.2);
    let on_host = keys.each_ref().map(|key| check_value(key).to_string());
    assert_eq!(on_host, [aes256, aes128, des]);

    let record = |sln, key: usize| KeyRecord::new(Sln(sln), KeyId(sln), keys[key].clone());
    let in_module = SoftWires::powered(&mut blank_flash(), |wires| {
        let mut module = open(wires);
        (module.load_keys(&[record(1, 0), record(2, 1), record(3, 2)])).unwrap();
        // This hides a stored key, and each must still have its own check value.
        (module.load_keys_for(Lifetime::Ram, &[record(1, 2)])).unwrap();
        let listed = module.list_keys().unwrap();
        Vec::from_iter((listed.iter()).map(|key| module.key_check(key).unwrap().to_string()))
    });
    assert_eq!(in_module, [aes256, aes128, des, des]);
}
