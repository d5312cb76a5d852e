//! Mistakes in a form, forms that are sent twice, and reviews that have gone stale.

use p25scm_kmf::OperatorRole::{Officer, Technician};
use p25scm_kmf::Provisioning;
use p25scm_p25::Ckr;
use p25scm_testkit::rekey::facility::add;

use crate::rig::Rig;

#[test]
fn each_mistake_stands_beside_its_field() {
    let rig = Rig::new();
    let fields = [
        ("name", "car 1"),
        ("rsi", "12x"),
        ("serial", "Car 2"),
        ("ckrs", "2"),
        ("notes", "Night shift"),
    ];
    let reply = rig.operator(Technician).fill("/radios/new", &fields);
    let beside =
        |field: &str, text: &str| format!("<div id=\"{field}-help\"><p class=\"mistake\">{text}");
    (reply.has_status(422))
        .says(&beside(
            "name",
            "The name &quot;car 1&quot; is already used by radio &quot;Car 1&quot;.",
        ))
        .says(&beside("rsi", "Enter a whole number from 1 to 9999998."))
        .says(&beside(
            "serial",
            "Serial number &quot;Car 2&quot; is already used",
        ));
    for kept in [
        "value=\"car 1\"",
        "value=\"12x\"",
        "value=\"2\" checked",
        ">Night shift</textarea>",
    ] {
        reply.says(kept);
    }
}

#[test]
fn a_form_that_is_sent_again_repeats_nothing() {
    let rig = Rig::new();
    let mut visitor = rig.operator(Technician);
    let form = visitor.get("/radio/1/rekey");
    visitor.submit(&form, &[]).says("is due a full rekey");
    visitor.submit(&form, &[]).says("was not repeated");
    assert_eq!(rig.count("unit.rekey_due"), 1);
    visitor.fill("/radio/1/rekey", &[]);
    assert_eq!(rig.count("unit.rekey_due"), 2);

    let review = visitor.get("/period/changeover");
    visitor
        .submit(&review, &[("reason", " ")])
        .has_status(422)
        .says("Give a reason");
    visitor
        .submit(&review, &[("reason", &"x".repeat(501))])
        .has_status(422)
        .says("may have 500");
    assert_eq!(rig.count("period.changeover"), 0);
    std::thread::scope(|scope| {
        for reason in ["One click", "And another", "And a third"] {
            let (mut visitor, review) = (visitor.clone(), &review);
            scope.spawn(move || {
                _ = visitor
                    .submit(review, &[("reason", reason)])
                    .has_status(200)
            });
        }
    });
    assert_eq!(rig.count("period.changeover"), 1);
}

#[test]
fn a_review_that_has_gone_stale_is_shown_again() {
    let rig = Rig::new();
    let mut visitor = rig.operator(Officer);
    let review = visitor.get("/ckr/1/remove");
    review.says("erased from 2 radios");
    add(&rig.kmf, "Car 3", 1003, Provisioning::Generated);
    let again = visitor.submit(&review, &[("reason", "Tidying")]);
    again
        .says("The records have changed")
        .says("erased from 3 radios")
        .says("value=\"Tidying\"");
    assert_eq!(rig.count("ckr.removed"), 0);

    // An approval serves only the action and the subject that were reviewed.
    let (_, hidden) = again.form();
    let fields = [
        ("csrf", &*hidden[0].1),
        ("review", &*hidden[1].1),
        ("reason", "Tidying"),
    ];
    let reply = visitor.post("/ckr/2/remove", &fields, &[]);
    visitor.follow(reply).says("That review has expired");
    visitor
        .submit(&again, &[("reason", "Tidying")])
        .says("CKR 1 is removed");
    assert_eq!(rig.kmf.unit_status("Car 3").unwrap().ckrs, [Ckr(2)]);

    let review = visitor.get("/radio/1/zeroize");
    rig.kmf
        .swap_unit("Car 1", "Spare", Provisioning::Generated)
        .unwrap();
    visitor
        .submit(&review, &[("reason", "Stolen")])
        .says("The records have changed");
    assert_eq!(rig.count("unit.zeroize_due"), 0);
}

#[test]
fn an_import_lists_its_problems_and_keeps_its_file() {
    let rig = Rig::new();
    let mut visitor = rig.operator(Technician);
    let wrong = b"name,rsi,serial\nBoat 1,1001,B1\nBoat 2,x,B2\n";
    let reply = visitor.upload("/radios/import", &[], ("file", wrong));
    reply
        .has_status(422)
        .says("Line 2: RSI 1001 is already used")
        .says("Line 3: ");
    visitor
        .upload("/radios/import", &[], ("file", b"PK\x03\x04\0\0\x08\0"))
        .says("save it as CSV");
    visitor.fill("/radios/import", &[]).says("Choose a file");

    // As Excel saves it in much of Europe: Windows-1252, semicolons, and a title.
    let csv = b"Harbour fleet;;;;\r\nAlias;Radio ID;S/N;Group;Colour\r\nB\xE5t 1;7001;B1;Harbour;red\r\n;;;;\r\n";
    let reply = visitor.upload("/radios/import", &[], ("file", csv));
    reply
        .has_status(422)
        .says("Tick this to make the missing groups")
        .says("is kept");
    let review = |visitor: &mut p25scm_testkit::web::Visitor| {
        let review = visitor.submit(&reply, &[("make_groups", "on")]);
        review
            .says("Windows-1252")
            .says("not read: Colour")
            .says("Båt 1")
            .clone()
    };
    rig.approve(&mut visitor, review, "Added: 1.");
    assert_eq!(rig.kmf.unit_status("Båt 1").unwrap().groups, ["Harbour"]);

    rig.kmf.set_notes("Car 1", "=1+1").unwrap();
    let export = visitor.get("/radios/list.csv");
    export.says("'=1+1");
    let again = visitor.upload(
        "/radios/import",
        &[("update", "on")],
        ("file", &export.body),
    );
    again.says("Added: 0. Updated: 0. Unchanged: 3.");
}

#[test]
fn any_name_has_a_page_and_lists_have_pages() {
    let rig = Rig::new();
    let mut visitor = rig.operator(Technician);
    for name in ["..", "new", "A/B + C", "100%", "Ærø"] {
        visitor
            .fill("/groups/new", &[("name", name)])
            .says(&format!("<h1>{name}</h1>"));
    }
    let boats = rig.kmf.atomically(|| {
        for boat in 1..=60 {
            add(
                &rig.kmf,
                &format!("Boat {boat}"),
                boat,
                Provisioning::Generated,
            );
        }
        Ok::<_, p25scm_kmf::Error>(())
    });
    boats.unwrap();
    visitor
        .get("/radios?q=boat&state=new")
        .says("1 to 50 of 60 radios")
        .says("/radios?q=boat&amp;state=new&amp;page=2");
    visitor
        .get("/radios?q=boat&page=7")
        .says("51 to 60 of 60 radios")
        .says(">Boat 60<");
    visitor
        .get("/radios?q=1002")
        .says("1 to 1 of 1 radio")
        .says(">Car 2<");
    visitor.get("/radios?state=silent").says("No radio matches");
    visitor
        .get("/audit?since=yesterday")
        .has_status(422)
        .says("Expected a date");
    let newest = rig.last_entry().number;
    visitor
        .get("/audit")
        .says(&format!("/audit?before={}\"", newest - 49));
    visitor
        .get(&format!("/audit?before={}", newest - 49))
        .says(&format!("From entry {} ", newest - 50));
    for path in ["/radio/999", "/radio/x/edit", "/group/None", "/ckr/70000"] {
        visitor.get(path).has_status(404);
    }
}
