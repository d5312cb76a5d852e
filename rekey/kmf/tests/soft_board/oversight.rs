//! Operators and their roles, the audit log, and the auditor's report.

use p25scm_driver::p25::{Algorithm, Ckr, KeyId};
use p25scm_kmf::*;
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::radio::*;
use rusqlite::Connection;

const OWN: &str = "an operator's own";

type Call = fn(&Kmf) -> Result<(), Error>;

/// Every call that changes something or gives out a key, with the least role that may make it.
const CALLS: &[(OperatorRole, &[Call])] = &[
    (
        OperatorRole::Technician,
        &[
            |kmf| {
                kmf.add_unit(
                    NewUnit {
                        name: "N",
                        rsi: rsi(9),
                        serial: "N",
                    },
                    Provisioning::Generated,
                )
            },
            |kmf| kmf.import_units([], ImportOptions::default()).map(drop),
            |kmf| kmf.rename_unit("A", "B"),
            |kmf| kmf.swap_unit("A", "S", Provisioning::Generated).map(drop),
            |kmf| kmf.retire_unit("A").map(drop),
            |kmf| kmf.reprovision("A", Provisioning::Generated),
            |kmf| kmf.set_des_ukek("A", Provisioning::Generated),
            |kmf| kmf.unassign("A", &[Ckr(1)]),
            |kmf| kmf.add_group("H"),
            |kmf| kmf.rename_group("G", "H"),
            |kmf| kmf.remove_group("G"),
            |kmf| kmf.assign_group("G", &[Ckr(1)]),
            |kmf| kmf.zeroize("A"),
            |kmf| kmf.set_lockout("A", false),
            |kmf| kmf.report_lost("A").map(drop),
            |kmf| kmf.forward("A").map(drop),
            |kmf| kmf.receive(&[]).map(drop),
            |kmf| kmf.prepare_all().map(drop),
            |kmf| kmf.run_due().map(drop),
            |kmf| kmf.advance_stages().map(drop),
            |kmf| kmf.renew_inactive_keys().map(drop),
            |kmf| kmf.changeover(),
            |kmf| kmf.schedule_changeover(0, None),
        ],
    ),
    (
        OperatorRole::Officer,
        &[
            |kmf| kmf.export_ukek("A").map(drop),
            |kmf| kmf.export_ukeks(&["A"], "").map(drop),
            |kmf| kmf.export_teks(&[Ckr(1)], "").map(drop),
            |kmf| {
                kmf.export_retired_teks(&RetiredKeys::default(), "")
                    .map(drop)
            },
            |kmf| kmf.export_keys(&[Ckr(1)], &key(1)).map(drop),
            |kmf| kmf.destroy_retired_keys(&RetiredKeys::default()).map(drop),
            |kmf| {
                kmf.import_key(Ckr(1), Role::Active, KeyId(0x700), &key(1))
                    .map(drop)
            },
            |kmf| kmf.add_ckr(Ckr(9), "Nine", Algorithm::Aes256),
            |kmf| kmf.rename_ckr(Ckr(1), "One"),
            |kmf| kmf.rename_key(KeyId(1), "One"),
            |kmf| kmf.remove_ckr(Ckr(1)),
            |kmf| kmf.replace_keys(Ckr(1)),
            |kmf| kmf.set_next_key_id(KeyId(0x100)),
            |kmf| kmf.set_period_days(7),
            |kmf| kmf.set_name("FW"),
            |kmf| kmf.discard_damaged_keys().map(drop),
            |kmf| kmf.set_signing_key(None),
            |kmf| kmf.set_operator_role("Dana", OperatorRole::Viewer),
            |kmf| kmf.remove_operator("Dana"),
        ],
    ),
];

#[test]
fn each_call_needs_its_role_and_is_logged_under_its_operator() {
    let (folder, kmf) = facility();
    add(&kmf, "A", 1001, Provisioning::Generated);
    kmf.add_group("G").unwrap();
    kmf.replace_keys(Ckr(2)).unwrap();
    refused(
        kmf.add_operator("Dana", OperatorRole::Viewer, "short"),
        "at least 8",
    );
    kmf.add_operator("Dana", OperatorRole::Viewer, OWN).unwrap();
    refused(kmf.log_in("Dana", PASSWORD), "name or password is wrong");
    let login = kmf.log_in("dana", OWN).unwrap();
    for &role in OperatorRole::ALL {
        kmf.set_operator_role("Dana", role).unwrap();
        for (needed, calls) in CALLS {
            for (at, call) in calls.iter().enumerate() {
                match kmf.acting_as(&login, None, || kmf.rehearse(|| call(&kmf))) {
                    Ok(()) if role >= *needed => {}
                    Err(Error::Forbidden { .. }) if role < *needed => {}
                    other => panic!("{role}, call {at} of a {needed}: {other:?}"),
                }
            }
        }
        kmf.acting_as(&login, None, || kmf.report(&AuditFilter::default(), None))
            .unwrap();
    }
    kmf.set_operator_role("Dana", OperatorRole::Technician)
        .unwrap();
    let backup = folder.path().join("backup.db");
    refused(
        kmf.acting_as(&login, None, || kmf.backup(&backup)),
        "needs the role officer",
    );
    refused(
        kmf.acting_as(&login, None, || {
            kmf.add_operator("E", OperatorRole::Officer, OWN)
        }),
        "needs the role officer",
    );

    kmf.acting_as(&login, Some("Ticket 7"), || kmf.rename_unit("A", "B"))
        .unwrap();
    kmf.set_notes("B", "later").unwrap();
    let mut filter = AuditFilter::default();
    filter.operator = Some("DANA".into());
    let [entry] = &kmf.find_audit(&filter, 10).unwrap()[..] else {
        panic!("one entry is Dana's")
    };
    assert_eq!(
        (
            &*entry.action,
            entry.reason.as_deref(),
            entry.unit.as_deref()
        ),
        ("unit.renamed", Some("Ticket 7"), Some("A"))
    );
    assert_eq!(entry.details["new"], "B");
    kmf.remove_operator("Dana").unwrap();
    refused(
        kmf.acting_as(&login, None, || kmf.units()),
        "name or password is wrong",
    );
}

#[test]
fn an_operator_outlasts_a_new_master_key_and_cannot_be_promoted_by_editing_the_file() {
    let (folder, mut kmf) = facility();
    let path = folder.path().join("kmf.db");
    kmf.add_operator("Dana", OperatorRole::Viewer, OWN).unwrap();
    kmf.change_password("another one").unwrap();
    let dana = Kmf::open_as(&path, "Dana", OWN).unwrap();
    assert_eq!(
        (
            dana.ckrs().unwrap().len(),
            dana.verify_audit().unwrap().faults
        ),
        (2, vec![])
    );
    dana.set_operator_password("Dana", "a second password")
        .unwrap();
    assert_eq!(dana.operators().unwrap()[0].role, OperatorRole::Viewer);

    Connection::open(&path)
        .unwrap()
        .execute("UPDATE operators SET role = 'officer'", [])
        .unwrap();
    refused(
        dana.export_teks(&[Ckr(1)], ""),
        "changed outside this program",
    );
}

#[test]
fn verifying_finds_a_changed_entry_a_gap_and_a_cut_end() {
    use AuditFault::{Changed, End, Missing};
    let (folder, kmf) = facility();
    assert_eq!(kmf.verify_audit().unwrap().entries, 7);
    let db = Connection::open(folder.path().join("kmf.db")).unwrap();
    db.execute_batch(
        "DROP TRIGGER audit_is_not_changed; DROP TRIGGER audit_is_not_cut;
         CREATE TEMP TABLE entries AS SELECT * FROM audit; CREATE TEMP TABLE head AS SELECT * FROM facility",
    )
    .unwrap();
    let hide_cut = "DELETE FROM audit WHERE id > 5; UPDATE facility SET audit_last = 5, audit_mac = (SELECT mac FROM audit WHERE id = 5)";
    for (change, fault, after_more) in [
        (
            "UPDATE audit SET event = 'x' WHERE id = 3",
            Changed(3),
            Changed(3),
        ),
        (
            "UPDATE audit SET operator = 'Dana' WHERE id = 7",
            Changed(7),
            Changed(7),
        ),
        (
            "UPDATE audit SET time = time - 1 WHERE id = 1",
            Changed(1),
            Changed(1),
        ),
        (
            "DELETE FROM audit WHERE id IN (1, 2)",
            Missing(1, 2),
            Missing(1, 2),
        ),
        (
            "DELETE FROM audit WHERE id > 5",
            Missing(6, 7),
            Missing(6, 7),
        ),
        (hide_cut, End, Missing(6, 6)),
    ] {
        db.execute_batch(change).unwrap();
        assert_eq!(kmf.verify_audit().unwrap().faults, [fault], "{change}");
        kmf.set_name("FW").unwrap();
        assert_eq!(kmf.verify_audit().unwrap().faults, [after_more], "{change}");
        db.execute_batch(
            "DELETE FROM audit; INSERT INTO audit SELECT * FROM entries;
             DELETE FROM facility; INSERT INTO facility SELECT * FROM head",
        )
        .unwrap();
    }
}

#[test]
fn the_log_records_only_what_happened_with_names_as_they_are_stored() {
    let (_folder, kmf) = facility();
    add(&kmf, "A", 1001, Provisioning::Generated);
    kmf.add_group("North").unwrap();
    kmf.join("\rnorth\n", "A").unwrap();
    kmf.assign_group("\rNorth\n", &[Ckr(1)]).unwrap();
    kmf.unassign("A", &[Ckr(1)]).unwrap();
    let log = kmf.audit(3).unwrap();
    assert_eq!(
        Vec::from_iter(log.iter().map(|entry| &*entry.event)),
        [
            "unit \"A\" joined group \"North\"",
            "group \"North\" assigned CKRs 1",
            "unit \"A\" unassigned CKRs 1, and keeps CKRs 1 through a group"
        ]
    );
    kmf.set_lockout("A", false).unwrap();
    kmf.set_inhibited("A", false).unwrap();
    kmf.unassign("A", &[Ckr(1)]).unwrap();
    kmf.assign("A", &[Ckr(2)]).unwrap();
    kmf.join("North", "A").unwrap();
    kmf.unassign_group("North", &[Ckr(2)]).unwrap();
    kmf.require_signature("A", None).unwrap();
    kmf.rename_unit("A", "A").unwrap();
    kmf.set_period_days(30).unwrap();
    assert_eq!(kmf.audit(3).unwrap(), log);
}

#[test]
fn the_report_keeps_markup_as_text_and_its_entries_can_be_limited_by_date() {
    let (_folder, mut kmf) = facility();
    let ukek = add(&kmf, "<script>a</script>", 1001, Provisioning::Generated);
    let (mut filter, later) = (AuditFilter::default(), kmf.now() + DAY);
    kmf.set_time(Some(later));
    kmf.set_notes("1001", "\"><img src=x> & co").unwrap();
    filter.since = Some(later);
    let report = kmf.report(&filter, None).unwrap();
    assert_eq!(report.tables.last().unwrap().rows.len(), 1);
    let html = report.to_html();
    assert!(
        html.contains("<td>&lt;script&gt;a&lt;/script&gt;</td>")
            && html.contains("&quot;&gt;&lt;img src=x&gt; &amp; co")
    );
    assert!(!html.contains("<script") && !html.contains("<img") && !html.contains("http:"));
    assert!(
        !html
            .to_lowercase()
            .contains(&hex::encode(&ukek.key.expose()[..8]))
    );
}
