//! Signed messages, against OpenSSL.

use p25scm_driver::p25::KeyId;
use p25scm_driver::p25::kmm::{MessageId, Status};
use p25scm_otar::agent::Outcome;
use p25scm_otar::signature::{PublicKey, Signer};
use p25scm_otar::*;
use p25scm_testkit::rekey::openssl::key_pair;
use p25scm_testkit::rekey::radio::*;

use crate::checks::signatures::{CURVES, agent, signed_by_openssl};

fn trusting(public: &str, require_signatures: bool) -> Radio {
    Radio {
        agent: agent(public, require_signatures),
        ..Radio::provisioned()
    }
}

#[test]
fn openssl_verifies_ours_and_we_verify_its() {
    for curve in CURVES {
        let (public, kmm, kid) = signed_by_openssl(curve);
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
