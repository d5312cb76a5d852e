//! What KFDtool really sends, on the three-wire pins and in datagrams.

use std::collections::HashSet;

use p25scm_driver::p25::{Algorithm, Key, KeyId};
use p25scm_driver::{KeyRef, Module};
use p25scm_sim::Simulator;
use serde_json::Value;

use crate::keyloader::Keyloader;
use crate::support::*;

/// The answer of the capture's mock radio, except where that held other keys than we do.
fn expected(request: &[u8], mock: &[u8]) -> Vec<u8> {
    let batch: String = (2..=14).map(|n| format!("01{n:04X}8401{n:02X}")).collect();
    octets(&match (request[0], request.get(10)) {
        (0x0D, Some(0xFD)) => {
            format!("0E FD 000000 0011 010001841234 {batch} 01000F81010F 020002810002 FFF001840050")
        }
        (0x0D, Some(0xF9)) => "0E F9 0003 000100 000200 80FF00".into(),
        _ => return gist(mock),
    })
}

/// The capture's cases in an order in which each finds what it needs. Those left out repeat the
/// requests of one that is here, to show the client another answer.
const CASES: [&str; 17] = [
    "check_connection",
    "keyload_aes",
    "keyload_des",
    "keyload_kek",
    "keyload_14_aes_1_des",
    "keyload_wrapped",
    "view_key_info",
    "view_keysets",
    "view_rsi",
    "change_rsi",
    "load_config",
    "view_kmf_rsi",
    "view_mnp",
    "erase_key",
    "erase_kek",
    "activate_keyset",
    "erase_all",
];

/// Runs the cases of one transport. `session` takes a case's requests, and gives the KMMs and
/// opcodes that came back; `kmm_of` takes those from what was captured.
fn run_captures(
    transport: &str,
    kmm_of: fn(&[u8]) -> &[u8],
    mut session: impl FnMut(&mut Module<Simulator>, &[Vec<u8>]) -> Vec<Vec<u8>>,
) -> (Module<Simulator>, Vec<Value>) {
    let path = p25scm_testkit::vector("keyfill-vectors.json");
    let file: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    let all = file["cases"].as_array().unwrap();
    let cases: Vec<_> = all
        .iter()
        .filter(|case| case["transport"] == transport)
        .collect();
    let mut module = open(booted());
    let (mut sent, mut keysets) = (HashSet::new(), "0000");
    for name in CASES {
        let case = cases.iter().find(|case| case["name"] == name).unwrap();
        let requests = side(case, "kfd");
        for ((request, answer), mock) in requests
            .iter()
            .zip(session(&mut module, &requests))
            .zip(side(case, "mock"))
        {
            match kmm_of(request) {
                [_] => assert_eq!(answer, mock),
                [0x0D, .., 0x02] => {
                    assert_eq!(gist(&answer), octets(&format!("0E 02 {keysets}")), "{name}")
                }
                request => assert_eq!(gist(&answer), expected(request, kmm_of(&mock)), "{name}"),
            }
        }
        sent.extend(requests);
        let id = |kid| KeyRef::Id(Algorithm::Aes256, KeyId(kid));
        let des = Key::new(Algorithm::Des, &octets("133457799BBCDFF1")).unwrap();
        let module = &mut module;
        match name {
            "keyload_aes" => {
                assert!(decrypts(module, ckr(1), &counting(0)));
                keysets = "0001 01";
            }
            "keyload_des" => assert!(decrypts(module, KeyRef::Id(Algorithm::Des, KeyId(2)), &des)),
            "keyload_kek" => keysets = "0002 01 FF",
            "keyload_14_aes_1_des" => {
                assert!((1..=14).all(|n| decrypts(module, id(0x100 + n), &counting(8 * n as u8))));
                assert!(decrypts(module, ckr(15), &des));
            }
            "keyload_wrapped" => assert!(decrypts(module, id(0x1234), &counting(0))),
            "erase_key" => assert!(!decrypts(module, id(0x1234), &counting(0))),
            "activate_keyset" => assert!(decrypts(module, ckr(2), &des)),
            "erase_all" => assert_eq!(module.info().unwrap().keys, 0),
            _ => {}
        }
    }

    // What only another answer makes the client send: a TEK for keyset 255, and a second page.
    for request in cases
        .iter()
        .flat_map(|case| side(case, "kfd"))
        .filter(|request| sent.insert(request.clone()))
    {
        let answer = match kmm_of(&request)[0] {
            0x13 => "1D 13 01 84 1234 02",
            _ => "0E FD 000000 0000",
        };
        let mut requests = side(cases[0], "kfd");
        let at = requests.len() - if transport == "twi" { 2 } else { 3 };
        requests.insert(at, request);
        assert_eq!(gist(&session(&mut module, &requests)[at]), octets(answer));
    }
    (module, all.clone())
}

fn side(case: &Value, name: &str) -> Vec<Vec<u8>> {
    let exchanges = case["exchanges"].as_array().unwrap().iter();
    exchanges
        .map(|exchange| octets(exchange[name].as_str().unwrap()))
        .collect()
}

#[test]
#[ignore = "takes minutes"]
fn kfdtool_s_captures_on_the_wire() {
    run_captures(
        "twi",
        |frame| frame.get(7..frame.len().saturating_sub(2)).unwrap_or(frame),
        |module, requests| {
            module.set_kvl_mode(true).unwrap();
            let mut keyloader = Keyloader::new(module.transport_mut(), 0);
            keyloader.signature();
            let answers = requests
                .iter()
                .map(|request| keyloader.exchange(request))
                .collect();
            module.set_kvl_mode(false).unwrap();
            answers
        },
    );
}

#[test]
fn kfdtool_s_captures_in_datagrams() {
    let answer = |module: &mut Module<Simulator>, request: &Vec<u8>| {
        let response = module.key_fill_datagram(request).unwrap().unwrap();
        assert_eq!(response[..14], request[..14]);
        response[14..].to_vec()
    };
    let (mut module, cases) = run_captures(
        "dli_motorola",
        |datagram| &datagram[14..],
        |module, requests| {
            requests
                .iter()
                .map(|request| answer(module, request))
                .collect()
        },
    );

    assert_eq!(
        module.transport_mut().ask(&format!("1604 {SUID}01")),
        "9600"
    );
    let load = cases
        .iter()
        .find(|case| case["name"] == "load_auth_key_active")
        .unwrap();
    let others = cases
        .iter()
        .filter(|case| case["transport"] == "dli_standard" || case["transport"] == "dli_auth");
    assert_eq!(others.clone().count(), 8);
    for case in others {
        answer(&mut module, &side(load, "kfd")[0]);
        module.transport_mut().script(&CHALLENGES);
        for (request, mock) in side(case, "kfd").iter().zip(side(case, "mock")) {
            assert_eq!(answer(&mut module, request), mock[14..], "{}", case["name"]);
        }
    }
}
