//! Signed messages, against OpenSSL.

use std::fs;
use std::path::Path;
use std::process::Command;

use p25scm_driver::p25::KeyId;
use p25scm_driver::p25::kmm::{MessageId, Status};
use p25scm_otar::agent::{Agent, Outcome, Settings};
use p25scm_otar::signature::{PublicKey, Signer};
use p25scm_otar::*;

use crate::gateware::{open, simulator};
use crate::support::*;

fn openssl(folder: &Path, line: &str) -> String {
    let output = Command::new("openssl")
        .args(line.split(' '))
        .current_dir(folder)
        .output()
        .expect("openssl is installed");
    assert!(
        output.status.success(),
        "{line}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// A private and a public key in PEM. They stay in `folder` too.
pub fn key_pair(folder: &Path, curve: &str) -> (String, String) {
    let how = if curve == "P-256" {
        "ecparam -genkey -name prime256v1"
    } else {
        "genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-384"
    };
    openssl(folder, &format!("{how} -out private.pem"));
    openssl(folder, "pkey -in private.pem -pubout -out public.pem");
    ["private.pem", "public.pem"]
        .map(|name| fs::read_to_string(folder.join(name)).unwrap())
        .into()
}

fn trusting(public: &str, require_signatures: bool) -> Radio {
    Radio {
        agent: agent(public, require_signatures),
        ..Radio::provisioned()
    }
}

fn agent(public: &str, require_signatures: bool) -> Agent {
    let mut settings = Settings::default();
    settings
        .trusted
        .insert(KeyId(5), PublicKey::from_pem(public).unwrap());
    settings.require_signatures = require_signatures;
    Agent::new(settings)
}

#[test]
fn openssl_verifies_ours_and_we_verify_its() {
    let mut gateware = Radio::on(open(simulator())).provision();
    for (curve, hash, half) in [("P-256", "sha256", 32), ("P-384", "sha384", 48)] {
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
        let mut radio = trusting(&public, true);
        for octet in 0..kmm.len() {
            let mut bad = kmm.clone();
            bad[octet] ^= 1 << (octet % 8);
            assert!(
                !radio
                    .handle(&Datagram::clear(bad).to_octets())
                    .outcome
                    .is_success()
            );
        }
        let datagram = Datagram::clear(kmm).to_octets();
        assert_eq!(
            nak(&Radio::provisioned().handle(&datagram)),
            Status::BAD_MAC
        );
        assert_eq!(radio.at(1), None);
        assert!(radio.handle(&datagram).outcome.is_success());
        assert_eq!(radio.at(1), Some(kid));

        gateware.forget_numbers();
        assert_eq!(nak(&gateware.handle(&datagram)), Status::BAD_MAC);
        gateware.agent = agent(&public, true);
        assert!(gateware.handle(&datagram).outcome.is_success());
        assert_eq!(gateware.at(1), Some(kid));
    }
}

#[test]
fn a_mac_is_used_where_there_is_one_and_signatures_can_be_required() {
    let folder = tempfile::tempdir().unwrap();
    let (private, public) = key_pair(folder.path(), "P-256");
    let (signer, notice) = (
        Signer::from_pem(KeyId(5), &private).unwrap(),
        Message {
            header: Header::notice(KMF, UNIT),
            body: Body::NoService,
        },
    );
    let with = |mac, signer| {
        seal(
            &notice,
            &mut ring(TEK),
            &Protection {
                mac,
                signer,
                encryption: None,
            },
        )
        .unwrap()
    };
    let (bare, signed, both) = (
        with(None, None),
        with(None, Some(&signer)),
        with(Some(Mac::under(TEK, Revision::D)), Some(&signer)),
    );
    assert!(opened(&both).1);
    assert!(trusting(&public, false).handle(&bare).outcome.is_success());
    let mut strict = trusting(&public, true);
    assert_eq!(
        strict.handle(&bare).outcome,
        Outcome::Refused(MessageId::NO_SERVICE, Status::BAD_MAC)
    );
    assert!(
        strict.handle(&signed).outcome.is_success() && strict.handle(&both).outcome.is_success()
    );
    assert!(Signer::from_pem(KeyId(5), &public).is_err() && PublicKey::from_pem(&private).is_err());
}
