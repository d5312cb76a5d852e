//! Hubs that restart, refuse or send rubbish, and datagrams from strangers.

use std::net::UdpSocket;

use p25scm_gateway::Side::{self, Clear, Secure};
use p25scm_gateway::dvm::{
    Body, Datagram, Function, PeerId, PresharedKey, StreamId, Talkgroup, UnitId,
};
use p25scm_gateway::stand_in::{StandInHub, Talker};

use super::rig::{BRIDGES, Gateway, KEYS, PATIENCE, Rig, hub, load, settings};
use crate::home::Home;

fn home() -> Home {
    let mut home = Home::new();
    home.set("P25SCM_DEVICE", "sim:module");
    load(&home, &KEYS[..1], "");
    home
}

#[test]
fn it_outlives_restarts_and_rubbish_and_takes_datagrams_only_from_its_hubs() {
    let home = home();
    let mut rig = Rig::start(&home, BRIDGES, "");
    for side in Side::BOTH {
        // A crashed hub refuses the next datagram, and a hub that is shut down says so.
        let closing = Datagram {
            sequence: Datagram::UNCOUNTED,
            origin: PeerId(1),
            function: Function::CLOSING,
            stream: StreamId(1),
            peer: PeerId(1),
            message: &[0],
        };
        let rejection = Datagram {
            function: Function::REJECT_P25,
            ..closing
        };
        rig.hub(side).send_octets(&rejection.encode());
        rig.gateway.logs("the hub rejected a call");
        match side {
            Secure => rig.hub(side).forget_peers(),
            Clear => rig.hub(side).send_octets(&closing.encode()),
        }
        let why = if side == Secure {
            "not authorized"
        } else {
            "has shut down"
        };
        assert_eq!(rig.gateway.logs(why)["side"], side.name());
        assert_eq!(
            rig.gateway.logs("logged in to the hub")["side"],
            side.name()
        );
        rig.assert_next_call_crosses(side.other());
    }

    for side in Side::BOTH {
        let call = rig.usual_talker(side).call(2);
        let stranger = UdpSocket::bind("127.0.0.1:0").unwrap();
        for packet in &call {
            (stranger.send_to(&packet.encode(PeerId(9_000_001)), rig.hub(side).peers()[0]))
                .unwrap();
        }
        let whole = call[0].encode(PeerId(9_000_001));
        (0..50).for_each(|length| rig.hub(side).send_octets(&whole[..length]));
        rig.assert_next_call_crosses(side);
        let series = format!(
            r#"lost_datagrams_total{{side="{}",reason="malformed"}}"#,
            side.name()
        );
        assert_eq!(rig.gateway.metric(&series), 50);
    }
    assert!((10..50).contains(&rig.gateway.log().matches("ignored a datagram").count()));
    rig.stop();
}

#[test]
#[ignore = "takes seconds of real time"]
fn the_health_check_fails_while_a_hub_is_away_or_refuses_the_password() {
    let home = home();
    let Rig {
        mut gateway,
        hubs: [_secure, clear],
        ..
    } = Rig::start(&home, BRIDGES, "");
    let port = clear.address().port();
    drop(clear);
    gateway.logs("does not answer");
    let health = gateway.get("/health");
    assert!(
        health.contains(" 503 ") && health.contains("clear hub: "),
        "{health}"
    );

    let strict = StandInHub::start(port, b"another password").unwrap();
    gateway.logs("check the password");
    drop(strict);
    let _clear = hub(port);
    gateway.logs("logged in to the hub");
    assert!(gateway.get("/health").contains(" 200 "));
}

#[test]
fn one_hub_with_a_preshared_key_draws_a_warning_and_carries_each_call_once() {
    let (home, hub) = (home(), hub(0));
    hub.require(PresharedKey::new(&[0xAB; 32]));
    home.write("hub.key", "ab".repeat(32));
    let settings = settings(&home, BRIDGES, &hub, &hub);
    let settings = settings.replace("'hub.pw'", "'hub.pw'\npreshared_key_file = 'hub.key'");
    let mut gateway = Gateway::start(&home, &(settings + "grant_demand = true"), "");
    gateway.logs("both sides are the same hub");
    for _ in Side::BOTH {
        gateway.logs("logged in to the hub");
    }

    let call = Talker::new(UnitId(1), Talkgroup(101), None).call(2);
    call.iter().for_each(|packet| hub.send(packet));
    let made = [(); 4].map(|()| hub.receive(PATIENCE).unwrap().message);
    assert!(made.iter().all(|message| message.talkgroup == Talkgroup(1)));
    assert_eq!(made[0].body, Body::GrantRequest { is_encrypted: true });
    gateway.logs("came back on the clear side");
    let report = gateway.stop();
    assert_eq!(
        [&report["calls_to_secure"], &report["calls_to_clear"]],
        [1, 0]
    );
}

#[test]
fn a_wrong_setting_is_refused_before_the_module_is_opened() {
    let (home, hubs) = (Home::new(), [hub(0), hub(0)]);
    let settings = settings(&home, BRIDGES, &hubs[0], &hubs[1]);
    home.write("gateway.toml", &settings);
    assert_eq!(home.json("gateway gateway.toml --check", 0)["bridges"], 3);
    home.write("gateway.toml", settings.replace("ckr = 2", "ckr = 0"));
    home.fails(
        "gateway gateway.toml",
        1,
        "gateway.toml, line 3: ckr must be",
    );
    assert!(!home.path(".config").exists());
    home.fails("gateway", 2, "<FILE>");
}
