//! Every route, as a stranger and under each role.

use std::collections::BTreeSet;

use p25scm_kmf::OperatorRole::{self, Officer, Technician, Viewer};
use p25scm_p25::Ckr;
use p25scm_testkit::web::{Reply, Visitor};

use crate::rig::{PASSWORD, Rig};

const MARKUP: &str = "\"'><xss onload=1>/?#%";

/// The least role of each route, from the table of roles in `docs/kmf-oversight.md`. `@` stands for
/// the subject.
const PAGES: [(OperatorRole, &str); 2] = [
    (
        Viewer,
        "/ /radios /radios/list.csv /radio/@ /radio/@/progress /lost /groups /group/@ /ckrs /ckr/@
         /period /audit /check /report /report/download /download/@ /download/@/file",
    ),
    (Officer, "/operators"),
];
const ACTIONS: [(OperatorRole, &str); 3] = [
    (Viewer, "/password"),
    (
        Technician,
        "/radios/new /radios/import /radios/rekey /radios/inventory /radios/responses /radio/@/edit
         /radio/@/assign /radio/@/swap /radio/@/retire /radio/@/provision /radio/@/add-ukek
         /radio/@/remove-des-ukek /radio/@/rekey /radio/@/inventory /radio/@/replace-ukek /radio/@/file
         /radio/@/lockout /radio/@/unlock /radio/@/inhibit /radio/@/enable /radio/@/zeroize
         /radio/@/cancel-zeroize /radio/@/lost /groups/new /group/@/rename /group/@/ckrs /group/@/join
         /group/@/leave /group/@/files /group/@/remove /period/changeover /period/schedule
         /period/cancel /period/renew",
    ),
    (
        Officer,
        "/radio/@/export /ckrs/new /ckr/@/rename /ckr/@/rename-key /ckr/@/replace /ckr/@/remove
         /keys/import /keys/destroy /keys/export /keys/export-ukeks /keys/export-retired
         /period/settings /backup /name /operators/new /operator/@/role /operator/@/password
         /operator/@/remove",
    ),
];

fn each(table: &[(OperatorRole, &'static str)]) -> Vec<(OperatorRole, &'static str)> {
    let rows = table
        .iter()
        .flat_map(|(role, paths)| paths.split_whitespace().map(|path| (*role, path)));
    rows.collect()
}

fn with_subject(route: &str) -> String {
    let escaped = String::from_iter(MARKUP.bytes().map(|octet| format!("%{octet:02X}")));
    let is_named = route.starts_with("/group/") || route.starts_with("/operator/");
    route.replace('@', if is_named { &escaped } else { "1" })
}

/// A facility in which every name and note has markup.
fn rig() -> Rig {
    let rig = Rig::new();
    let kmf = &rig.kmf;
    kmf.set_reason(Some(MARKUP)).unwrap();
    kmf.set_name(MARKUP).unwrap();
    kmf.add_group(MARKUP).unwrap();
    kmf.join(MARKUP, "Car 1").unwrap();
    kmf.set_notes("Car 1", MARKUP).unwrap();
    kmf.correct_serial("Car 1", MARKUP).unwrap();
    kmf.rename_unit("Car 1", MARKUP).unwrap();
    kmf.rename_ckr(Ckr(1), MARKUP).unwrap();
    kmf.replace_keys(Ckr(1)).unwrap();
    kmf.add_operator(MARKUP, Viewer, PASSWORD).unwrap();
    rig
}

#[test]
fn the_tables_here_have_every_route() {
    let ours = [each(&PAGES), each(&ACTIONS), vec![(Viewer, "/logout")]].concat();
    let ours = BTreeSet::from_iter(ours.iter().map(|(_, path)| path.replace('@', "{subject}")));
    assert_eq!(
        ours,
        p25scm_console::paths()
            .into_iter()
            .map(String::from)
            .collect()
    );
}

#[test]
fn a_stranger_gets_only_the_login_form() {
    let rig = rig();
    let (mut stranger, before) = (Visitor::new(rig.address), rig.last_entry());
    let token = stranger.get("/").has_status(200).form().1.remove(0).1;
    let is_login = |reply: &Reply| assert!(!reply.says("action=\"/login\"").text().contains("xss"));
    for (_, route) in [each(&PAGES), each(&ACTIONS), vec![(Viewer, "/nowhere")]].concat() {
        is_login(&stranger.get(&route.replace('@', "1")));
    }
    for (_, route) in [each(&ACTIONS), vec![(Viewer, "/logout")]].concat() {
        is_login(
            stranger
                .post(&route.replace('@', "1"), &[("csrf", &token)], &[])
                .has_status(403),
        );
    }
    assert_eq!(rig.last_entry(), before);
}

#[test]
fn each_role_has_its_own_routes_and_no_page_has_markup_or_a_key() {
    let rig = rig();
    let teks = rig
        .kmf
        .export_teks(&[Ckr(1), Ckr(2)], "for the test")
        .unwrap();
    let keys = teks.iter().flat_map(|group| &group.keys).chain(&rig.ukeks);
    let keys = Vec::from_iter(keys.map(|record| hex::encode(&record.key.expose()[..8])));
    let check = |reply: &Reply, is_allowed: bool| {
        assert!(
            reply.status < 500 && (reply.status != 403) == is_allowed,
            "{reply:?}"
        );
        assert!(
            reply
                .header("content-security-policy")
                .starts_with("default-src 'none';")
        );
        assert_eq!(reply.header("cache-control"), "no-store");
        let text = reply.text().to_lowercase();
        assert!(
            !keys.iter().any(|key| text.contains(key)),
            "{} has a key",
            reply.path
        );
        if reply.header("content-type").starts_with("text/html") {
            assert!(
                !text.contains("<xss") && !text.contains("\"'>"),
                "{}: {text}",
                reply.path
            );
        }
    };
    for &role in OperatorRole::ALL {
        let mut visitor = rig.operator(role);
        visitor.get("/radio/1").says("&lt;xss onload=1&gt;");
        for (needed, route) in each(&PAGES) {
            let (path, token) = (
                with_subject(route),
                visitor.get("/password").form().1.remove(0).1,
            );
            let page = visitor.get(&path);
            check(&page, role >= needed);
            assert!(
                role < needed || page.status == 200 || route.starts_with("/download/"),
                "{page:?}"
            );
            visitor
                .post(&path, &[("csrf", &token)], &[])
                .has_status(405);
            let query =
                "q=%22%27%3E%3Cxss%3E&radio=%3Cxss%3E&group=%3Cxss%3E&page=99999999999999999999";
            check(&visitor.get(&format!("{path}?{query}")), role >= needed);
        }
        for (needed, route) in each(&ACTIONS) {
            let (path, before) = (with_subject(route), rig.last_entry());
            let page = visitor.get(&path);
            check(&page, role >= needed);
            assert_ne!(page.status, 404, "{path}");
            let token = page.form().1.remove(0).1;
            let mut fields = vec![
                ("reason", MARKUP),
                ("radios", MARKUP),
                ("notes", MARKUP),
                ("how", "now"),
            ];
            visitor.post(&path, &fields, &[]).has_status(403);
            assert_eq!(rig.last_entry(), before, "{path}");
            fields.push(("csrf", &token));
            let reply = visitor.post(&path, &fields, &[]);
            check(&visitor.follow(reply), role >= needed);
            assert!(role >= needed || rig.last_entry() == before, "{path}");
        }
    }
}
