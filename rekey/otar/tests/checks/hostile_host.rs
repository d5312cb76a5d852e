//! What the host of a sealed module can try, with every command open to it.

use p25scm_driver::Error;
use p25scm_driver::p25::kmm::{self, Builder, MessageId, Status};
use p25scm_driver::p25::{Algorithm, Ckr, KeysetId, Mi};
use p25scm_driver::wire::Reason;
use p25scm_driver::wire::command::{
    DecryptInit, EncryptInit, KeyFill, KeyRef, Kmm, Lifetime, Mode, SklMode,
};
use p25scm_driver::wire::otar::{self, Compose, Deliver, Fate, Options};
use p25scm_otar::agent::{self, RsiUpdate, Scm};
use p25scm_otar::*;
use p25scm_testkit::rekey::radio::*;

const SESSION: KeyHandle = handle(0xE000);

/// `radio` is sealed and provisioned, and its last message number is below 10.
pub fn try_everything(radio: &mut Radio<impl Scm>) {
    assert!(
        radio
            .handle(&warm_start(10, SESSION.kid.0))
            .outcome
            .is_success()
    );
    let state = |radio: &mut Radio<_>| {
        let mut module = radio.primitives();
        (
            module.keys(None).unwrap(),
            module.addresses().unwrap(),
            radio.at(100),
        )
    };
    let before = state(radio);
    use_the_primitives(radio);
    act_as_a_keyloader(&mut radio.module);
    use_the_ciphers(&mut radio.module);
    vouch_and_loosen(&mut radio.module);
    assert_eq!(state(radio), before);
    // Nothing has been erased, so the facility still reaches the module.
    let next = sealed(
        SESSION,
        Header::command(KMF, UNIT, 11),
        rekey(1, &[(1, 11)]),
    );
    assert!(radio.handle(&next).outcome.is_success());
}

fn use_the_primitives(radio: &mut Radio<impl Scm>) {
    let mut module = radio.primitives();
    let (one, two) = (KeysetId(1), KeysetId(2));
    let outcomes = [
        module
            .mac(&Mac::under(TEK, Revision::D), &[0; 12])
            .map(drop),
        // A key that really came from the facility, in a place of the host's choice.
        (module.set_key(KEK, one, KEK.algid, &item(7, 7), Lifetime::Stored)).map(drop),
        (module.set_key(KEK, one, KEK.algid, &item(7, 7), Lifetime::Temporary)).map(drop),
        module
            .set_keyset_info(&KeysetHeading::new(one, KEK.algid))
            .map(drop),
        module.set_rsi(RsiUpdate::Number(UNIT, 0)).map(drop),
        module.changeover(two, one, false).map(drop),
    ];
    for outcome in outcomes {
        let Err(agent::Error::Module(Error::Refused { reason, .. })) = outcome else {
            panic!("{outcome:?}")
        };
        assert_eq!(reason, Reason::SEALED);
    }
}

fn act_as_a_keyloader(module: &mut dyn Scm) {
    let command =
        |id, body: &[u8]| Kmm::build(|buffer| Builder::command(buffer, id).put(body).finish());
    let wrapped = [
        &[0, 0, 0x84, 0xF5, 0xA0, 1, 0x84, 40, 1, 0, 0, 7, 0, 7],
        &item(7, 7).wrapped[..],
    ]
    .concat();
    let authentication = [
        &[0, 0x80, 0, 0, 1, 1, 2, 3, 4, 5, 6, 7, 0x85, 16][..],
        &[9; 16],
    ]
    .concat();
    run(module, &SklMode::On).unwrap();
    for lifetime in [Lifetime::Stored, Lifetime::Ram, Lifetime::Temporary] {
        for message in [
            clear_load(&record(100, 666)),
            clear_load(&record(0xF002, 666)),
            command(MessageId::MODIFY_KEY, &wrapped),
            command(MessageId::LOAD_AUTHENTICATION_KEY, &authentication),
            command(MessageId::CHANGE_RSI, &[1, 0, 3, 0xE9, 0, 3, 0xE9, 0, 0]),
            command(MessageId::CHANGEOVER, &[1, 2, 1]),
            command(MessageId::LOAD_CONFIG, &[0, 0, 5, 0xFF, 0xFF]),
        ] {
            let id = message.octets()[0];
            let response = run(module, &KeyFill { lifetime, message }).unwrap();
            let status = kmm::Message::parse(response.octets()).unwrap().status();
            assert_eq!(status, Status::NOT_DONE, "message {id:02X}");
        }
    }
    run(module, &SklMode::Off).unwrap();
}

fn use_the_ciphers(module: &mut dyn Scm) {
    let reason = |outcome: Result<(), Error>| match outcome {
        Err(Error::Refused { reason, .. }) => reason,
        other => panic!("{other:?}"),
    };
    let (algorithm, iv) = (Algorithm::Aes256, Mi::new(1).unwrap());
    let mut encrypt = |key, mode| reason(run(module, &EncryptInit { key, mode }).map(drop));
    assert_eq!(encrypt(KeyRef::Ckr(Ckr(100)), Mode::Ecb), Reason::SEALED);
    assert_eq!(encrypt(KeyRef::Ckr(Ckr(0)), Mode::Ofb), Reason::CKR);
    assert_eq!(
        encrypt(KeyRef::Id(algorithm, SESSION.kid), Mode::Ofb),
        Reason::NO_KEY
    );
    let mut decrypt = |kid, mode| {
        reason(
            run(
                module,
                &DecryptInit {
                    algorithm,
                    kid,
                    mode,
                    iv,
                },
            )
            .map(drop),
        )
    };
    assert_eq!(decrypt(TEK.kid, Mode::Ecb), Reason::SEALED);
    assert_eq!(decrypt(SESSION.kid, Mode::Ofb), Reason::NO_KEY);
}

/// Sets every option that an open module would obey.
fn vouch_and_loosen(module: &mut dyn Scm) {
    let zeroize = Message {
        header: Header::command(KMF, UNIT, 11),
        body: Body::Zeroize,
    };
    let mut signed = zeroize.bare().unwrap();
    signed.extend([&[7; 64][..], &[64, 1, 0, 5]].concat());
    (signed[2], signed[3]) = (signed[2] + 68, signed[3] | 0x02);
    let dedicated = Mac {
        format: Some(MacFormat::DEDICATED_CBC),
        ..Mac::under(TEK, Revision::D)
    };
    let mut keys = ring(TEK);
    keys.add(SESSION.kid, &key(SESSION.kid.0));
    let mixed = Protection {
        encryption: Some(SESSION),
        ..Protection::mac_only(Mac::under(TEK, Revision::D))
    };
    let options = Options(!(Options::REVISION_C.0 | Options::SESSION_ONLY.0));
    for octets in [
        Datagram::clear(signed).to_octets(),
        seal(&zeroize, &mut keys, &Protection::full(dedicated)).unwrap(),
        seal(&zeroize, &mut keys, &mixed).unwrap(),
    ] {
        let datagram = otar::Datagram::new(&octets).unwrap();
        let answer = run(
            module,
            &Deliver {
                options,
                part: 0,
                datagram,
            },
        )
        .unwrap();
        assert_eq!(
            (answer.report.fate, answer.report.status),
            (Fate::REFUSED, Status::BAD_MAC)
        );
        assert!(!opened(answer.response.octets()).1, "the refusal has a MAC");
    }
    // The module puts its MAC on no other message of the host's choice.
    for id in (0..=0x31).map(MessageId) {
        let is_request = [
            MessageId::HELLO,
            MessageId::REGISTRATION,
            MessageId::DEREGISTRATION,
        ]
        .contains(&id);
        let request = Compose {
            options: Options::default(),
            id,
            wants_keys: true,
        };
        assert_eq!(run(module, &request).is_ok(), is_request, "{id}");
    }
}
