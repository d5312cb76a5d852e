//! A rekey that OpenSSL has signed.

use std::fs;

use p25scm_driver::p25::KeyId;
use p25scm_otar::agent::{Agent, Settings};
use p25scm_otar::signature::{PublicKey, Signer};
use p25scm_otar::*;
use p25scm_testkit::rekey::openssl::{key_pair, openssl};
use p25scm_testkit::rekey::radio::*;

/// Each curve with its hash, and the octets in half of a signature.
pub const CURVES: [(&str, &str, usize); 2] = [("P-256", "sha256", 32), ("P-384", "sha384", 48)];

/// An agent that trusts the key `public`.
pub fn agent(public: &str, require_signatures: bool) -> Agent {
    let mut settings = Settings::default();
    settings
        .trusted
        .insert(KeyId(5), PublicKey::from_pem(public).unwrap());
    settings.require_signatures = require_signatures;
    Agent::new(settings)
}

/// Has OpenSSL verify our signature of a rekey, and then put its own in that signature's place.
/// Returns the public key, the message, and the ID of the key that the message brings.
pub fn signed_by_openssl((curve, hash, half): (&str, &str, usize)) -> (String, Vec<u8>, u16) {
    let folder = tempfile::tempdir().unwrap();
    let (folder, (private, public)) = (folder.path(), key_pair(folder.path(), curve));
    let kid = half as u16;
    let message = Message {
        header: Header::command(KMF, UNIT, 1),
        body: rekey(1, &[(1, kid)]),
    };
    let mut kmm = message
        .signed(&Signer::from_pem(KeyId(5), &private).unwrap())
        .unwrap();
    let at = kmm.len() - 4 - 2 * half;
    assert_eq!(kmm[3] & 0x0E, 0x02);
    fs::write(
        folder.join("covered"),
        [&kmm[..at], &kmm[at + 2 * half..]].concat(),
    )
    .unwrap();
    let [r, s] = [at, at + half].map(|at| hex::encode(&kmm[at..at + half]));
    fs::write(
        folder.join("asn1"),
        format!("asn1=SEQUENCE:both\n[both]\nr=INTEGER:0x{r}\ns=INTEGER:0x{s}\n"),
    )
    .unwrap();
    openssl(folder, "asn1parse -genconf asn1 -out ours");
    assert_eq!(
        openssl(
            folder,
            &format!("dgst -{hash} -verify public.pem -signature ours covered")
        )
        .trim(),
        "Verified OK"
    );

    openssl(
        folder,
        &format!("dgst -{hash} -sign private.pem -out theirs covered"),
    );
    let parsed = openssl(folder, "asn1parse -inform DER -in theirs");
    let integers = parsed
        .lines()
        .skip(1)
        .map(|line| format!("{:0>1$}", line.rsplit(':').next().unwrap(), 2 * half));
    kmm[at..at + 2 * half].copy_from_slice(&hex::decode(integers.collect::<String>()).unwrap());
    (public, kmm, kid)
}
