//! Calls of every shape, on a `sim:` device.

use p25scm_gateway::Side::{self, Clear, Secure};
use p25scm_gateway::dvm::{
    Body, Datagram, Encryption, Packet, PeerId, SILENCE, ServiceOptions, Signalling, StreamId,
};

use super::rig::{BRIDGES, KEYS, PATIENCE, Rig, load};
use crate::home::Home;

/// The cases share one gateway, because starting it costs more than all of them.
#[test]
fn calls_of_every_shape_cross_exactly_or_not_at_all() {
    let home = Home::new();
    load(&home, &KEYS[..2], "--device sim:module");
    let mut rig = Rig::start(&home, BRIDGES, "--device sim:module");
    assert!(rig.gateway.get("/health").starts_with("HTTP/1.1 200"));
    assert_eq!(rig.gateway.log().matches("CKR is empty").count(), 1);

    the_captured_call_decrypts_and_its_clear_silence_makes_no_noise(&rig);
    silence_in_an_encrypted_call_is_not_decrypted(&mut rig);
    each_call_uses_its_own_key(&mut rig);
    for from in Side::BOTH {
        datagrams_may_be_lost_repeated_and_reordered(&mut rig, from);
        a_call_without_a_terminator_is_ended(&mut rig, from);
        the_second_of_two_talkers_is_dropped(&mut rig, from);
        its_own_calls_are_not_bridged_back(&mut rig, from);
    }
    late_entry_recovers_the_first_superframe(&mut rig);
    a_change_of_key_in_an_incoming_call_is_followed(&mut rig);
    a_call_without_a_key_is_dropped(&mut rig);
    a_call_of_the_wrong_kind_is_dropped_unless_the_bridge_allows_it(&mut rig);
    an_emergency_stays_one(&mut rig);
    a_call_under_way_is_ended_at_shutdown(rig);
}

/// Sends the packets of a six-LDU call in this order, and returns the LDUs that come out. Packet 6
/// is the terminator.
fn cross(rig: &mut Rig, from: Side, order: &[usize]) -> Vec<u16> {
    let call = rig.usual_talker(from).call(6);
    rig.send(
        from,
        &Vec::from_iter(order.iter().map(|&place| call[place])),
    );
    rig.hear(from.other()).ldus
}

fn the_captured_call_decrypts_and_its_clear_silence_makes_no_noise(rig: &Rig) {
    for line in include_str!("../../../../host/gateway/tests/dvm-tone-call.hex").lines() {
        rig.hub(Secure).send_octets(&hex::decode(line).unwrap());
    }
    let mut frames = Vec::new();
    while let Body::Ldu(ldu) = rig.receive(Clear).message.body {
        frames.extend(ldu.frames);
    }
    // The same tone, as MMDVMHost passed it on in the clear.
    let first_superframe = "\
        755FC0EEF80200004E777C 1010BFFFBFCF03C5F86107 21F74EB3CD3E80A80CD21B B032E6FBB27B40083CFEF0 \
        B074658DE26A4007FEEF78 B07474FE066F40096800A6 B0704753DEF6400B55DED6 B074E5A5B263400ABFEF70 \
        B074645A8A7D400B643CA0 B07067FFEA3F400B18E2D2 B07474FC06CA40097C0F76 B0740513FE66400AE5D6A6 \
        B074E5C7B263400B5BE8D0 B07464388A7D4008AC3D70 B07067EFEA3F400B36E6A2 B07474FE06CA4009B88AD6 \
        B0740511FE66400ACDD776 B074E5A7B263400BB76CA0";
    let heard = Vec::from_iter(frames.iter().map(|frame| hex::encode_upper(frame.octets())));
    assert_eq!(heard[..18].join(" "), first_superframe);
    assert!(
        heard[18..36].iter().all(|frame| frame.starts_with("B07")),
        "{heard:?}"
    );
    assert!(frames[36..].iter().all(|&frame| frame == SILENCE));
    assert!(!rig.gateway.log().contains("dropped"));
}

/// Nothing warns of the silence if the sender never marks its calls as encrypted.
fn silence_in_an_encrypted_call_is_not_decrypted(rig: &mut Rig) {
    let mut call = rig.usual_talker(Secure).call(4);
    for (place, packet) in call.iter_mut().enumerate() {
        let Body::Ldu(ldu) = &mut packet.message.body else {
            continue;
        };
        match &mut ldu.signalling {
            Signalling::Ldu1 { options, .. } => *options = Some(ServiceOptions::USUAL),
            Signalling::Ldu2 { next } if place == 3 => *next = Some(Encryption::Clear),
            Signalling::Ldu2 { .. } => {}
        }
        if place >= 2 {
            ldu.frames = [SILENCE; 9];
        }
    }
    rig.send(Secure, &call);
    let mut is_silent = Vec::new();
    while let Body::Ldu(ldu) = rig.receive(Clear).message.body {
        is_silent.push(ldu.frames == [SILENCE; 9]);
    }
    assert_eq!(is_silent, [false, false, true, true]);
}

fn each_call_uses_its_own_key(rig: &mut Rig) {
    for (bridge, key) in [(1, &KEYS[0]), (2, &KEYS[1])] {
        let call = rig.talker(Clear, bridge, None).call(6);
        rig.send(Clear, &call);
        let heard = rig.hear(Secure);
        assert_eq!((heard.kid, heard.ldus), (key.kid.0, vec![0, 1, 2, 3, 4, 5]));

        // An incoming call need not be under its bridge's key.
        let call = rig.talker(Secure, 3, Some(key)).call(6);
        rig.send(Secure, &call);
        assert_eq!(rig.hear(Clear).ldus, [0, 1, 2, 3, 4, 5]);
    }
}

fn datagrams_may_be_lost_repeated_and_reordered(rig: &mut Rig, from: Side) {
    let whole = [0, 1, 2, 3, 4, 5];
    assert_eq!(cross(rig, from, &[0, 2, 3, 5, 6]), [0, 2, 3, 5]);
    assert_eq!(cross(rig, from, &[0, 3, 4, 5, 6]), [0, 3, 4, 5]);
    assert_eq!(
        cross(rig, from, &[0, 0, 1, 2, 1, 3, 4, 5, 5, 6, 6, 5, 0]),
        whole
    );
    assert_eq!(cross(rig, from, &[1, 0, 3, 2, 4, 6, 5]), whole);

    // A terminator that asks for a channel ends nothing.
    let mut call = rig.usual_talker(from).call(6);
    let mut request = call[6];
    request.message.body = Body::GrantRequest {
        is_encrypted: false,
    };
    call.insert(2, request);
    rig.send(from, &call[..3]);
    let first = rig.receive(from.other());
    rig.send(from, &call[3..]);
    assert_eq!(rig.hear_from(from.other(), first).ldus, whole);
}

fn a_call_without_a_terminator_is_ended(rig: &mut Rig, from: Side) {
    assert_eq!(cross(rig, from, &[0, 1]), [0, 1]);
    rig.gateway.logs("no terminator");
    rig.assert_next_call_crosses(from);
}

fn the_second_of_two_talkers_is_dropped(rig: &mut Rig, from: Side) {
    let [first, second] = [4, 6].map(|ldus| rig.usual_talker(from).call(ldus));
    let both = first.iter().zip(&second).flat_map(|(&a, &b)| [a, b]);
    rig.send(
        from,
        &Vec::from_iter(both.chain(second[5..].iter().copied())),
    );
    for (call, ldus) in [(first, &[0, 1, 2, 3][..]), (second, &[4, 5])] {
        let heard = rig.hear(from.other());
        assert_eq!(
            (heard.source, &heard.ldus[..]),
            (call[0].message.source.0, ldus)
        );
    }
    rig.gateway.logs("the talkgroup is busy");
}

fn its_own_calls_are_not_bridged_back(rig: &mut Rig, from: Side) {
    let (to, call) = (from.other(), rig.usual_talker(from).call(2));
    rig.send(from, &call);
    let made = [(); 3].map(|()| rig.receive(to));
    // As a parrot returns it, and as hubs would that change one of its two IDs.
    rig.send(to, &made);
    rig.send(
        to,
        &made.map(|packet| Packet {
            origin: PeerId(7),
            ..packet
        }),
    );
    rig.send(
        to,
        &made.map(|packet| Packet {
            stream: StreamId(7),
            ..packet
        }),
    );
    rig.assert_next_call_crosses(to);
}

fn late_entry_recovers_the_first_superframe(rig: &mut Rig) {
    assert_eq!(cross(rig, Secure, &[2, 3, 4, 5, 6]), [2, 3, 4, 5]);
    assert_eq!(cross(rig, Secure, &[1, 2, 3, 6]), [1, 2, 3]);
    // An outgoing call starts at the first LDU that can carry a header.
    assert_eq!(cross(rig, Clear, &[1, 2, 3, 6]), [2, 3]);
}

fn a_change_of_key_in_an_incoming_call_is_followed(rig: &mut Rig) {
    for (lost, expected) in [
        (None, &[0, 1, 2, 3, 4, 5, 6, 7][..]),
        (Some(3), &[0, 1, 2, 6, 7]),
    ] {
        let mut talker = rig.usual_talker(Secure);
        let mut call = vec![talker.ldu(), talker.ldu()];
        talker.change_key(&KEYS[1]);
        call.extend(talker.call(6));
        // Without the LDU2 that announces the change, the next superframe could be under either key.
        call.retain(|packet| Some(packet.sequence) != lost);
        rig.send(Secure, &call);
        assert_eq!(rig.hear(Clear).ldus, expected);
    }
    assert_eq!(rig.gateway.dropped("no_sync"), 2);
}

fn a_call_without_a_key_is_dropped(rig: &mut Rig) {
    for (from, key, named) in [
        (Clear, None, "CKR 3"),
        (Secure, Some(&KEYS[3]), "key ID 0x0044"),
    ] {
        let call = rig.talker(from, 3, key).call(6);
        rig.send(from, &call);
        let line = rig.gateway.logs("the module has no key");
        assert!(line["key"].as_str().unwrap().ends_with(named), "{line}");
        rig.assert_next_call_crosses(from);
    }
}

fn a_call_of_the_wrong_kind_is_dropped_unless_the_bridge_allows_it(rig: &mut Rig) {
    for (from, key, logged) in [
        (Secure, None, "dropped a clear call"),
        (Clear, Some(&KEYS[0]), "dropped an encrypted call"),
    ] {
        // With a header, and on late entry.
        for first in [0, 2] {
            let call = rig.talker(from, 1, key).call(6);
            rig.send(from, &call[first..]);
            assert_eq!(rig.gateway.logs(logged)["source"], call[0].message.source.0);
            rig.assert_next_call_crosses(from);
        }
    }
    let call = rig.talker(Secure, 2, None).call(4);
    rig.send(Secure, &call);
    assert_eq!(rig.hear(Clear).ldus, [0, 1, 2, 3]);
}

fn an_emergency_stays_one(rig: &mut Rig) {
    let mut call = rig.usual_talker(Clear).call(2);
    if let Body::Ldu(ldu) = &mut call[0].message.body
        && let Signalling::Ldu1 { options, .. } = &mut ldu.signalling
    {
        *options = Some(ServiceOptions(0x87));
    }
    rig.send(Clear, &call);
    let first = rig.receive(Secure);
    assert_eq!(first.message.encode()[63], 0xC7);
    assert_eq!(rig.hear_from(Secure, first).ldus, [0, 1]);
}

fn a_call_under_way_is_ended_at_shutdown(mut rig: Rig) {
    let call = rig.usual_talker(Clear).call(2);
    rig.send(Clear, &call[..1]);
    rig.receive(Secure);
    let report = rig.gateway.stop();
    assert_eq!(report["simulated"], true);
    let last = rig.hubs[Secure as usize].receive(PATIENCE).unwrap();
    assert_eq!(
        (last.message.body, last.sequence),
        (Body::Terminator, Datagram::UNCOUNTED)
    );
}

#[test]
#[ignore = "takes seconds of real time"]
fn the_demo_passes_a_call_each_way_and_leaves_nothing_behind() {
    let home = Home::new();
    assert_eq!(home.json("gateway --demo", 0)["frames"], 72);
    assert!(!home.path(".config").exists() && home.files().is_empty());
}
