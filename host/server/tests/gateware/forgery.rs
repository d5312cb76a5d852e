//! A client of the voice socket must not be able to make the MAC of a rekeying command. A few blocks
//! of ECB under a traffic key make one, and so does any use of a Warm-Start's key.

use p25scm_driver::p25::{Algorithm, Ckr, Key, KeyId, KeyRecord, Layout, Mi, Sln};
use p25scm_driver::wire::command::{Block, DecryptInit, Encrypt, EncryptInit, Mode, Sid, WithSid};
use p25scm_driver::wire::{Header, Opcode, Reason, otar};
use p25scm_driver::{Error, KeyRef};
use p25scm_serve::Settings;
use p25scm_testkit::{Client, fips_key};

use crate::server::{KEY, Server};

/// The outcomes of all four commands that start a block context.
fn start_contexts(
    client: &mut Client,
    algorithm: Algorithm,
    kid: KeyId,
    mode: Mode,
) -> [Result<(), Error>; 4] {
    let (sid, iv, key) = (
        Sid::new(3).unwrap(),
        Mi::new(1).unwrap(),
        KeyRef::Id(algorithm, kid),
    );
    let (encrypt, decrypt) = (
        EncryptInit { key, mode },
        DecryptInit {
            algorithm,
            kid,
            mode,
            iv,
        },
    );
    [
        client.command(&encrypt).map(drop),
        client.command(&WithSid(encrypt, sid)).map(drop),
        client.command(&decrypt).map(drop),
        client.command(&WithSid(decrypt, sid)).map(drop),
    ]
}

/// The example of FIPS 197, C.3.
fn assert_serves_ecb(client: &mut Client) {
    let block = |digits| Block::new(&hex::decode(digits).unwrap()).unwrap();
    client
        .command(&EncryptInit {
            key: KEY,
            mode: Mode::Ecb,
        })
        .unwrap();
    let encrypted = client.command(&Encrypt {
        block: block("00112233445566778899AABBCCDDEEFF"),
    });
    assert_eq!(
        encrypted.unwrap(),
        block("8EA2B7CA516745BFEAFC49904B496089")
    );
}

#[test]
fn ecb_needs_the_key_socket_or_a_setting() {
    let server = Server::start();
    let mut client = server.client();
    for outcome in start_contexts(&mut client, Algorithm::Aes256, fips_key().kid, Mode::Ecb) {
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains("--allow-voice-ecb"), "{error}");
    }
    let unstarted = client.command(&Encrypt {
        block: Block::new(&[0; 16]).unwrap(),
    });
    assert!(
        matches!(unstarted, Err(Error::Refused { reason, .. }) if reason == Reason::NOT_INITIALIZED)
    );
    assert_serves_ecb(&mut server.manager());

    let mut settings = Settings::default();
    settings.allow_voice_ecb = true;
    assert_serves_ecb(&mut Server::with(settings).client());
}

#[test]
fn a_warm_start_s_key_does_not_exist_on_the_voice_socket() {
    let server = Server::start();
    let (mut client, mut agent) = (server.client(), server.manager());
    let kek = Key::new(Algorithm::Aes128, &[3; 16]).unwrap();
    agent
        .load_keys(&[KeyRecord::new(Sln(0xF001), KeyId(9), kek)])
        .unwrap();
    // Set-Key: 16 octets for SLN 0 of keyset 1, temporary, with the ID 0x0777, under the KEK 9.
    let set_key = u16::from(otar::Request::SET_KEY.0) << 8;
    let mut data = vec![set_key, 0x0110, 0, 0x0085, 0x0777, 0x0185, 9];
    data.extend([0x1234; 8]);
    agent
        .relay(Header::new(Opcode::OTAR, data.len()), &data)
        .unwrap();
    assert_eq!(client.info().unwrap().ram_keys, 1);

    let (algorithm, kid) = (Algorithm::Aes128, KeyId(0x777));
    for key in [KeyRef::Ckr(Ckr(0)), KeyRef::Id(algorithm, kid)] {
        assert!(matches!(
            client.open_transmit(key, Layout::Phase1),
            Err(Error::NoKey(_))
        ));
        assert!(matches!(
            client.open_receive(key, Layout::Phase1),
            Err(Error::NoKey(_))
        ));
        let started = client.command(&EncryptInit {
            key,
            mode: Mode::Ofb,
        });
        assert!(matches!(started, Err(Error::Refused { .. })));
    }
    for outcome in start_contexts(&mut client, algorithm, kid, Mode::Ofb) {
        assert!(matches!(outcome, Err(Error::Refused { reason, .. }) if reason == Reason::NO_KEY));
    }
    assert_eq!(client.list_ckrs().unwrap().len(), 1);
    assert_eq!(client.usage().unwrap().unwrap().streams, 0);
}

#[test]
fn every_otar_request_and_unknown_command_needs_the_key_socket() {
    let server = Server::start();
    let mut client = server.client();
    let longest = vec![0x0101; p25scm_driver::wire::MAX_DATA_WORDS];
    let otar = (Header::new(Opcode::OTAR, longest.len()), &longest[..]);
    let others =
        [0x36, 0x37, 0x39, 0x3D, 0x3E, 0x3F].map(|code| (Header::new(Opcode(code), 1), &[0][..]));
    for (header, data) in others.into_iter().chain([otar]) {
        let error = client.relay(header, data).unwrap_err().to_string();
        assert!(error.contains("only for voice"), "{error}");
    }
    server.take_trace();
    let _ = server.manager().relay(otar.0, otar.1);
    assert!(server.take_trace().contains(&"0101".repeat(longest.len())));
}
