//! `fixtures/` has the same database in each format, and a key transfer file. Every later version
//! must open them.

use p25scm_kmf::{AuditFilter, Kmf, OperatorRole, Provisioning, Standing};
use p25scm_otar::{Body, Datagram, Received};
use p25scm_p25::{Algorithm, Ckr, Key, KeyId};
use p25scm_testkit::rekey::facility::{add, deliver, facility};
use p25scm_testkit::rekey::radio::{Radio, assert_holds};

/// From the KEK of the key wrap example in TIA-102.AACA-C 14.3.3.
const KEK_START: [u8; 8] = 0x4940_02BF_1631_32A4_u64.to_be_bytes();

#[test]
fn format_1_opens() {
    opens_with_its_records_keys_and_numbers(include_bytes!("../fixtures/v1.db"));
}

#[test]
fn format_2_opens() {
    opens_with_its_records_keys_and_numbers(include_bytes!("../fixtures/v2.db"));
}

#[test]
fn format_3_opens() {
    let file = include_bytes!("../fixtures/v3.db");
    opens_with_its_records_keys_and_numbers(file);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("kmf.db");
    std::fs::write(&path, file).unwrap();
    let kmf = Kmf::open_as(&path, "Dana", "fixture operator").unwrap();
    assert_eq!(
        kmf.operator().unwrap().unwrap().role,
        OperatorRole::Technician
    );
    assert_eq!(
        (&*kmf.name().unwrap(), kmf.signing_key_id().unwrap()),
        ("FW", Some(KeyId(5)))
    );
    let retired = kmf.unit_detail("Car 3").unwrap();
    assert_eq!(
        (retired.status.standing, retired.ukeks.len()),
        (Standing::Retired, 2)
    );
    assert_eq!(kmf.unit_status("Car 1").unwrap().notes, "Day shift");
}

/// Every value of every table of the old file is still there.
#[test]
fn a_migration_loses_no_value() {
    for old in [
        &include_bytes!("../fixtures/v1.db")[..],
        include_bytes!("../fixtures/v2.db"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let [before, after] = ["before.db", "after.db"].map(|name| folder.path().join(name));
        [&before, &after]
            .iter()
            .for_each(|path| std::fs::write(path, old).unwrap());
        Kmf::open(&after, "fixture").unwrap();
        let db = rusqlite::Connection::open(&after).unwrap();
        db.execute("ATTACH ? AS old", [before.to_str()]).unwrap();
        let texts = |sql: &str| -> Vec<String> {
            let mut query = db.prepare(sql).unwrap();
            query
                .query_map([], |row| row.get(0))
                .unwrap()
                .map(Result::unwrap)
                .collect()
        };
        let tables = texts("SELECT name FROM old.sqlite_schema WHERE type = 'table'");
        assert_eq!(tables.len(), 11);
        for table in tables {
            let columns = texts(&format!(
                "SELECT name FROM pragma_table_info('{table}', 'old')"
            ))
            .join(", ");
            let lost = format!(
                "SELECT '{table}' FROM (SELECT {columns} FROM old.{table} EXCEPT SELECT {columns} FROM main.{table})"
            );
            assert_eq!(texts(&lost), [""; 0]);
        }
        assert_eq!(texts("PRAGMA main.foreign_key_check"), [""; 0]);
        assert_eq!(texts("PRAGMA main.integrity_check"), ["ok"]);
    }
}

fn opens_with_its_records_keys_and_numbers(file: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("kmf.db");
    std::fs::write(&path, file).unwrap();
    let kmf = Kmf::open(&path, "fixture").unwrap();

    let units = kmf.units().unwrap();
    let units: Vec<_> = units
        .iter()
        .map(|unit| (&*unit.name, unit.rsi.get(), unit.standing, &unit.ckrs[..]))
        .collect();
    assert_eq!(
        units,
        [
            ("Car 1", 1001, Standing::Silent, &[Ckr(1)][..]),
            ("Car 2", 1002, Standing::LockedOut, &[Ckr(1)])
        ]
    );
    assert_eq!(kmf.ckrs().unwrap()[0].active, KeyId(0x4983));
    assert_eq!(
        kmf.export_ukek("Car 1").unwrap().key.expose()[..8],
        KEK_START
    );
    assert_eq!(
        kmf.audit(100).unwrap()[0].event,
        "facility created with RSI 9999999"
    );

    assert_eq!(kmf.verify_audit().unwrap().faults, []);
    let keys = kmf.ckr_keys(Ckr(1)).unwrap();
    assert_eq!(
        Vec::from_iter(keys.iter().map(|spread| spread.key.state())),
        ["active, imported", "inactive", "retired"]
    );
    assert_eq!(kmf.damage().unwrap(), []);
    let mut filter = AuditFilter::default();
    filter.unit = Some("Car 2".into());
    let history = kmf.find_audit(&filter, 100).unwrap();
    assert!(
        history[0].event.starts_with("unit \"Car 2\" added"),
        "{history:?}"
    );

    // Three numbers were given out before the file was saved.
    let first = Datagram::parse(&kmf.forward("Car 1").unwrap()[0]).unwrap();
    let message = Received::parse(&first.payload).unwrap();
    assert!(
        matches!(message.body().unwrap(), Body::WarmStart(kek, ..) if kek.kid == KeyId(0x50BC))
    );
    assert_eq!(message.header.number, Some(4));

    let db = rusqlite::Connection::open(&path).unwrap();
    for change in [
        "DELETE FROM audit",
        "UPDATE audit SET event = ''",
        "REPLACE INTO audit (id, time, event) VALUES (1, 0, '')",
    ] {
        assert!(
            db.execute(change, [])
                .unwrap_err()
                .to_string()
                .contains("append-only")
        );
    }
    db.pragma_update(None, "user_version", 1000).unwrap();
    assert!(
        Kmf::open(&path, "fixture").is_err_and(|error| error.to_string().contains("later version"))
    );
}

/// `p25scm kmf ckr send` of release 0.1.1 wrote the file.
#[test]
fn a_key_transfer_file_of_format_1_opens() {
    let (_folder, kmf) = facility();
    let transport_key = Key::new(Algorithm::Aes256, &[0x22; 32]).unwrap();
    let file = include_bytes!("../fixtures/transfer-1.bin");
    assert_eq!(kmf.import_keys(file, &transport_key).unwrap(), 4);
    let ckrs = kmf.ckrs().unwrap();
    let kids = ckrs.iter().map(|ckr| (ckr.active.0, ckr.inactive.0));
    assert_eq!(Vec::from_iter(kids), [(0x701, 0x702), (0x703, 0x704)]);

    // The facility shows no traffic key, so a radio is asked what the keys are.
    let mut radio = Radio::holding(&[add(&kmf, "A", 1001, Provisioning::Generated)]);
    deliver(&kmf, "A", &mut radio);
    for (kid, algorithm, octet) in [
        (0x701, Algorithm::Aes256, 0x71),
        (0x702, Algorithm::Aes256, 0x72),
        (0x703, Algorithm::Aes128, 0x73),
        (0x704, Algorithm::Aes128, 0x74),
    ] {
        let key = Key::new(algorithm, &vec![octet; algorithm.key_octets()]).unwrap();
        assert_holds(&mut radio.module, KeyId(kid), &key);
    }
}
