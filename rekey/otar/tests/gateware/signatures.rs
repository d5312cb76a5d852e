//! Signed messages, against OpenSSL.

use p25scm_driver::p25::kmm::Status;
use p25scm_otar::Datagram;
use p25scm_testkit::gateware::booted;
use p25scm_testkit::open;
use p25scm_testkit::rekey::radio::*;

use crate::checks::signatures::{CURVES, agent, signed_by_openssl};

#[test]
fn a_rekey_that_openssl_signed_needs_a_trusted_key() {
    let mut gateware = Radio::on(open(booted())).provision();
    for curve in CURVES {
        let (public, kmm, kid) = signed_by_openssl(curve);
        let datagram = Datagram::clear(kmm).to_octets();
        gateware.forget_numbers();
        assert_eq!(nak(&gateware.handle(&datagram)), Status::BAD_MAC);
        gateware.agent = agent(&public, true);
        assert!(gateware.handle(&datagram).outcome.is_success());
        assert_eq!(gateware.at(1), Some(kid));
    }
}
