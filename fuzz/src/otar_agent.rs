//! OTAR datagrams into the agent, with the firmware behind it.

use std::sync::LazyLock;

use p25scm_otar::agent::{Agent, Outcome, Settings};
use p25scm_otar::signature::{PublicKey, Signer};
use p25scm_otar::{
    Body, Datagram, Header, KeyHandle, KeyRing, Keyset, KeysetHeading, Message, Received,
    ResponseKind, RsiChange, Verdict,
};
use p25scm_p25::kmm::{InventoryType, MessageId, Rsi, Status};
use p25scm_p25::{KeyId, KeyName, KeysetId};
use p25scm_wire::command::GetInfo;
use tempfile::TempDir;

use crate::input::{step, steps, with_true_length};
use crate::keys::{self, NEW_KID, PAIRS, assert_no_key};
use crate::rig::{GROUP, Rig, UNIT, provisioned};
use crate::sender::{self, RAW, seed};

const KMF: Rsi = Rsi::DEFAULT_KMF;
const SIGNER: KeyId = KeyId(5);

/// The agent is restarted ahead of this step.
const RESTART: u8 = 8;
/// In the first step: it has a journal.
const JOURNAL: u8 = 16;

/// The one message with a true signature.
static SIGNED: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let (header, body) = (Header::command(KMF, UNIT, 1), Body::Capabilities);
    let signer = Signer::from_pem(SIGNER, &keys::pem()[0]).unwrap();
    Message { header, body }.signed(&signer).unwrap()
});

fn agent(journal: Option<&TempDir>) -> Agent {
    static KEY: LazyLock<PublicKey> =
        LazyLock::new(|| PublicKey::from_pem(&keys::pem()[2]).unwrap());
    let mut settings = Settings::default();
    settings.trusted.insert(SIGNER, KEY.clone());
    settings.journal = journal.map(|folder| folder.path().join("journal"));
    Agent::new(settings)
}

pub(crate) static RING: LazyLock<KeyRing> = LazyLock::new(|| {
    let mut ring = KeyRing::default();
    for (tek, _) in PAIRS {
        for kid in [tek.kid, KeyId(NEW_KID)] {
            ring.add(kid, &keys::key(KeyHandle { kid, ..tek }));
        }
    }
    ring
});

pub fn run(input: &[u8]) -> usize {
    let journal = input
        .first()
        .filter(|&first| first & JOURNAL != 0)
        .map(|_| crate::scratch());
    Rig::with(provisioned(), |rig| {
        rig.authenticate();
        let (mut agent, mut ring, mut done) = (agent(journal.as_ref()), RING.clone(), 0);
        let state = |rig: &mut Rig<'_>| (rig.writes(), rig.command(&GetInfo {}).ram_keys);
        for (control, data) in steps(input).take(8) {
            if control & RESTART != 0 {
                agent = self::agent(journal.as_ref());
            }
            sender::check_round_trip(&with_true_length(data));
            let (datagram, has_mac) = sender::datagram(control, data, &mut ring);
            let before = state(rig);
            let handled = agent.handle(rig, &datagram).expect("the module is sound");
            handled
                .responses
                .iter()
                .for_each(|response| check_response(response));
            match handled.outcome {
                Outcome::Done(_, status) => {
                    assert!(
                        has_mac || datagram.ends_with(&SIGNED),
                        "a forgery was served"
                    );
                    let after = state(rig);
                    agent.handle(rig, &datagram).expect("the module is sound");
                    assert_eq!(state(rig), after, "a replay changed the module");
                    done += usize::from(status == Status::DONE);
                }
                // An authentic command that fails has still used its number.
                Outcome::Refused(_, status)
                    if has_mac
                        && ![Status::BAD_MAC, Status::BAD_MESSAGE_NUMBER].contains(&status) => {}
                Outcome::Repeated(MessageId::WARM_START) => assert!(has_mac),
                outcome => {
                    assert_eq!(state(rig), before, "{outcome}");
                    done += usize::from(outcome.is_success());
                }
            }
        }
        rig.check_flash();
        done
    })
}

pub(crate) fn check_response(octets: &[u8]) {
    assert_no_key(octets);
    let datagram = Datagram::parse(octets).expect("the response is a datagram");
    if datagram.encryption.is_none() {
        Received::parse(&datagram.payload).unwrap().body().unwrap();
    }
}

pub fn seeds() -> Vec<Vec<u8>> {
    let command = |number| Header::command(KMF, UNIT, number);
    let mut seeds = vec![step(0, &*SIGNED)];
    for (tek, kek) in PAIRS {
        let name = KeyName::new("Name").unwrap();
        let keyset = |id, sln, kid| Keyset {
            heading: KeysetHeading {
                name,
                ..KeysetHeading::new(KeysetId(id), kek.algid)
            },
            keys: vec![keys::wrapped(kek, sln, kid)],
        };
        let warm = KeyHandle {
            kid: KeyId(NEW_KID),
            ..tek
        };
        let warm_start = Body::WarmStart(kek, kek.algid, keys::wrapped(kek, 0, NEW_KID));
        let changeover = Body::Changeover(vec![(KeysetId(1), KeysetId(2))]);
        let rekey = Body::Rekey(kek, vec![keyset(2, 1, 10), keyset(255, kek.kid.0, 0xF100)]);
        let own_key = seed(
            command(1),
            Body::ModifyKey(kek, keyset(1, tek.kid.0, NEW_KID)),
            tek,
        );
        let mut retry = own_key.clone();
        retry[0] |= RESTART | JOURNAL;
        seeds.extend([
            [
                seed(command(1), warm_start, warm),
                seed(command(2), rekey, warm),
                seed(command(3), changeover, warm),
            ]
            .concat(),
            [own_key, retry.clone()].concat(),
            retry.repeat(2),
        ]);
    }

    let tek = PAIRS[0].0;
    let change = |old, new| RsiChange {
        old,
        new,
        number: 7,
    };
    let mut bodies = vec![
        Body::Capabilities,
        Body::ChangeRsi(vec![change(UNIT, Rsi([0, 0, 9])), change(GROUP, Rsi::NONE)]),
        Body::DeleteKey(vec![PAIRS[1].0, tek]),
        Body::DeleteKeyset(vec![KeysetId(1)]),
        Body::ModifyKeyset(vec![KeysetHeading::new(KeysetId(1), tek.algid)]),
        Body::Zeroize,
        Body::NoService,
        Body::RegistrationResponse(Status::DONE),
        Body::Nak(Verdict {
            id: MessageId::HELLO,
            number: 0,
            status: Status::BAD_MAC,
        }),
    ];
    bodies.extend([2, 4, 0x0B].map(|kind| Body::Inventory(InventoryType(kind))));
    let to_group = Header {
        response: ResponseKind::Delayed,
        ..Header::command(KMF, GROUP, 1)
    };
    for body in bodies {
        seeds.extend([
            seed(command(1), body.clone(), tek),
            seed(to_group, body, PAIRS[2].0),
        ]);
    }
    let notice = Message {
        header: Header::notice(KMF, UNIT),
        body: Body::NoService,
    };
    seeds.push(step(
        RAW,
        Datagram::clear(notice.bare().unwrap()).to_octets(),
    ));
    seeds
}
