//! Logins, sessions, and requests that come from elsewhere.

use std::time::{Duration, Instant};

use p25scm_console::{Console, Settings};
use p25scm_kmf::Kmf;
use p25scm_kmf::OperatorRole::{Officer, Technician, Viewer};
use p25scm_testkit::web::{Visitor, request};

use crate::rig::{PASSWORD, Rig};

#[test]
fn the_first_operator_signs_in_and_out() {
    let rig = Rig::new();
    let mut visitor = Visitor::new(rig.address);
    visitor.get("/").says("kmf operator add");
    rig.kmf.add_operator("Dana", Viewer, PASSWORD).unwrap();
    let (_, hidden) = visitor.get("/").form();
    let mut fields = vec![
        ("name", " dana"),
        ("password", PASSWORD),
        ("next", "//elsewhere.example/"),
    ];
    visitor.post("/login", &fields, &[]).has_status(403);
    fields.push(("csrf", &hidden[0].1));
    Visitor::new(rig.address)
        .post("/login", &fields, &[])
        .has_status(403);
    let reply = visitor.post("/login", &fields, &[]);
    assert_eq!(reply.header("location"), "/");
    assert!(
        reply
            .header("set-cookie")
            .ends_with("; Path=/; Max-Age=43200; HttpOnly; SameSite=Strict")
    );

    let mut copy = visitor.clone();
    visitor.fill("/groups", &[]).says("Sign in");
    // The cookie is worth nothing afterwards, and a new login leads to the page that was wanted.
    let wanted = copy.fill(
        "/radios?q=Car+2",
        &[("name", "Dana"), ("password", PASSWORD)],
    );
    assert_eq!(wanted.path, "/radios?q=Car+2");
}

#[test]
fn wrong_passwords_are_limited() {
    let rig = Rig::new();
    rig.kmf.add_operator("dana", Viewer, PASSWORD).unwrap();
    let mut known = Visitor::signed_in(rig.address, "dana", PASSWORD);
    known.fill("/groups", &[]).says("Sign in");
    let mut visitor = Visitor::new(rig.address);
    for _ in 0..5 {
        let reply = visitor.fill("/", &[("name", "dana"), ("password", "a wrong guess")]);
        reply
            .has_status(403)
            .says("is wrong")
            .says("value=\"dana\"");
        assert!(!reply.text().contains("a wrong guess"));
    }
    let reply = visitor.fill("/", &[("name", "DANA"), ("password", PASSWORD)]);
    reply.has_status(429).says("Too many failed attempts");

    // The stranger has not locked out a browser at the same address that has signed in before.
    known
        .fill("/", &[("name", "dana"), ("password", PASSWORD)])
        .says("Sign out");

    // Guesses at the present password use up that browser's allowance.
    let mut change = |present| {
        let new = "a new password";
        known.fill(
            "/password",
            &[("present", present), ("password", new), ("again", new)],
        )
    };
    for _ in 0..5 {
        change("a wrong guess").has_status(422);
    }
    change(PASSWORD)
        .has_status(429)
        .says("Too many failed attempts");
    assert_eq!(rig.count("operator.password"), 0);
}

#[test]
fn no_change_to_the_servers_own_account_stops_the_server() {
    let rig = Rig::new();
    for name in ["Lee", "Dana"] {
        rig.kmf.add_operator(name, Officer, PASSWORD).unwrap();
    }
    let server = Kmf::open_as(&rig.database(), "lee", PASSWORD).unwrap();
    let settings = Settings::new(([127, 0, 0, 1], 0).into());
    let address = Console::start(&server, settings).unwrap().address();
    let [mut lee, mut dana] =
        ["Lee", "Dana"].map(|name| Visitor::signed_in(address, name, PASSWORD));
    let new = [
        ("present", PASSWORD),
        ("password", "a new password"),
        ("again", "a new password"),
    ];
    for reply in [
        lee.fill("/password", &new),
        dana.fill("/operator/Lee/password", &new),
        dana.fill("/operator/Lee/role", &[("role", "viewer")]),
        dana.get("/operator/Lee/remove"),
    ] {
        reply.says("would stop all rekeying");
    }
    dana.fill("/operator/Lee/role", &[("role", "technician")])
        .says("Lee has the role technician");
    server.advance_stages().unwrap();
}

#[test]
fn a_change_to_an_account_reaches_its_open_session() {
    let rig = Rig::new();
    let mut visitor = rig.operator(Officer);
    let secret = [
        ("password", "for the container"),
        ("again", "for the container"),
    ];
    let download = visitor
        .fill("/radio/1/export", &secret)
        .has_status(200)
        .path
        .clone();
    let review = visitor.get("/ckr/1/remove");
    rig.kmf.set_operator_role("officer", Technician).unwrap();
    visitor
        .submit(&review, &[("reason", "Tidying")])
        .has_status(403)
        .says("needs the role officer");
    visitor.get(&download).has_status(403);
    visitor.get(&format!("{download}/file")).has_status(403);

    let new = [
        ("present", "not this one"),
        ("password", "a new password"),
        ("again", "a new password"),
    ];
    visitor
        .fill("/password", &new)
        .has_status(422)
        .says("That is not your password");
    visitor
        .fill("/password", &[("present", PASSWORD), new[1], new[2]])
        .says("Your password is changed");
    assert_eq!(visitor.get("/radios").path, "/login?next=%2Fradios");

    let mut visitor = Visitor::signed_in(rig.address, "officer", "a new password");
    let form = visitor.get("/radio/1/lockout");
    rig.kmf.remove_operator("officer").unwrap();
    visitor
        .submit(&form, &[])
        .has_status(403)
        .says("You are not signed in");
    assert_eq!(rig.count("unit.locked_out") + rig.count("ckr.removed"), 0);
}

#[test]
fn a_page_that_refreshes_itself_keeps_no_session_alive() {
    let rig = Rig::with(|settings| settings.idle_limit = Duration::from_secs(3));
    rig.kmf.add_operator("dana", Viewer, PASSWORD).unwrap();
    let (mut visitor, began) = (Visitor::new(rig.address), Instant::now());
    assert_eq!(
        visitor
            .fill("/", &[("name", "dana"), ("password", PASSWORD)])
            .path,
        "/"
    );
    while visitor
        .send("GET", "/groups", &[("X-Refresh", "1")], &[])
        .status
        == 200
    {
        assert!(began.elapsed() < Duration::from_secs(120));
        std::thread::sleep(Duration::from_millis(200));
    }
    assert!(began.elapsed() >= Duration::from_secs(3));
    visitor.get("/").says("Sign in");
}

#[test]
fn another_site_can_neither_read_nor_send() {
    let rig = Rig::new();
    for (host, status) in [
        ("localhost:9", 200),
        ("[::1]:8414", 200),
        ("rebound.example", 400),
        ("localhost.example", 400),
        ("rebound.example@localhost", 400),
        ("", 400),
    ] {
        request(rig.address, "GET", "/", &[("Host", host)], &[]).has_status(status);
    }
    let mut visitor = rig.operator(Technician);
    let token = visitor.get("/radio/1/lockout").form().1.remove(0).1;
    let of_another_browser = Visitor::new(rig.address).get("/").form().1.remove(0).1;
    let ours = format!("http://{}", rig.address);
    for (token, origin, status) in [
        (&*token, "http://elsewhere.example", 403),
        (&*token, "null", 403),
        (&token[..token.len() - 2], &*ours, 403),
        (&*of_another_browser, &*ours, 403),
        (&*token, &*ours, 303),
    ] {
        assert_eq!(rig.count("unit.locked_out"), 0);
        visitor
            .post(
                "/radio/1/lockout",
                &[("csrf", token)],
                &[("Origin", origin)],
            )
            .has_status(status);
    }
}
