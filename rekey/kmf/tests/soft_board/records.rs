//! Records that change: finding, correcting, importing and removing them.

use p25scm_driver::p25::Ckr;
use p25scm_kmf::*;
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::radio::*;

use crate::losses::three_radios;

fn row(
    line: usize,
    name: &'static str,
    number: u32,
    serial: &'static str,
    groups: &'static str,
) -> ImportRow<'static> {
    let rsi = rsi(number);
    let mut row = ImportRow::new(line, NewUnit { name, rsi, serial });
    row.groups = Some(groups);
    row
}

#[test]
fn an_import_finds_every_problem_at_once_and_can_make_groups_and_update() {
    let (_folder, kmf) = facility();
    let mut options = ImportOptions::default();
    let mut rows = [
        row(2, "A", 1, "S1", "North"),
        row(3, "B", 1, "S2", ""),
        row(4, "C", 3, "S3", "North; South"),
    ];
    rows[2].ckrs = Some(&[Ckr(1), Ckr(9)]);
    let problems = kmf.import_units(rows, options).unwrap().problems;
    assert_eq!(
        Vec::from_iter(problems.iter().map(|problem| problem.0)),
        [2, 3, 4, 4, 4]
    );
    assert_eq!(kmf.units().unwrap(), []);

    (rows[1].unit.rsi, rows[2].ckrs, options.make_groups) = (rsi(2), Some(&[Ckr(1)][..]), true);
    let (rehearsed, impact) = kmf.preview(|| kmf.import_units(rows, options)).unwrap();
    assert_eq!((impact.units, kmf.groups().unwrap()), (1, vec![]));
    assert_eq!(kmf.import_units(rows, options).unwrap(), rehearsed);
    assert_eq!(
        (rehearsed.added, rehearsed.groups_made),
        (3, vec!["North".into(), "South".into()])
    );

    options.update = true;
    (rows[0].unit.name, rows[0].notes) = ("A2", Some("Day\nshift"));
    (rows[2].groups, rows[2].ckrs) = (Some("South"), Some(&[Ckr(2)][..]));
    let import = kmf.import_units(rows, options).unwrap();
    assert_eq!((import.added, import.updated, import.unchanged), (0, 2, 1));
    let units = kmf.units().unwrap();
    assert_eq!((&*units[0].name, &*units[0].notes), ("A2", "Day shift"));
    assert_eq!(
        (&units[2].groups[..], &units[2].ckrs[..]),
        (&["South".into()][..], &[Ckr(2)][..])
    );
    // One field alone may be a typing error, and a unit on two lines is one too.
    let doubtful = [
        row(2, "Other", 2, "S9", ""),
        row(3, "C", 3, "S3", ""),
        row(4, "C", 3, "S4", ""),
    ];
    let problems = kmf.import_units(doubtful, options).unwrap().problems;
    assert!(
        matches!(&problems[..], [(2, first), (4, second)] if first.contains("RSI 2") && second.contains("line 3"))
    );
}

#[test]
fn units_are_found_by_name_rsi_or_serial_and_listed_in_filtered_pages() {
    let (_folder, mut kmf) = facility();
    let mut options = ImportOptions::default();
    options.make_groups = true;
    let rows = [
        row(1, "Car 1", 11, "12", "North"),
        row(2, "Car 2", 12, "X_2", "North"),
        row(3, "Boat", 13, "X3", ""),
    ];
    kmf.import_units(rows, options).unwrap();
    kmf.assign_group("North", &[Ckr(1)]).unwrap();
    let name = |text| kmf.unit_status(text).map(|unit| unit.name);
    assert_eq!(
        ["0xB", "x3", "rsi:12", "serial:12"].map(|text| name(text).unwrap()),
        ["Car 1", "Boat", "Car 2", "Car 1"]
    );
    refused(
        name("12"),
        "one unit's RSI and another unit's serial number",
    );

    let found = |kmf: &Kmf, set: fn(&mut UnitFilter), offset, limit| {
        let mut filter = UnitFilter::default();
        set(&mut filter);
        let page = kmf.find_units(&filter, offset, limit).unwrap();
        (
            Vec::from_iter(page.units.iter().map(|unit| unit.rsi.get())),
            page.total,
        )
    };
    assert_eq!(found(&kmf, |_| {}, 1, 1), (vec![12], 3));
    assert_eq!(found(&kmf, |_| {}, 7, 9), (vec![], 3));
    assert_eq!(
        found(&kmf, |filter| filter.group = Some("north".into()), 0, 1),
        (vec![11], 2)
    );
    assert_eq!(
        found(&kmf, |filter| filter.search = Some("x_".into()), 0, 9),
        (vec![12], 1)
    );
    assert_eq!(
        found(&kmf, |filter| filter.ckr = Some(Ckr(1)), 1, 9),
        (vec![12], 2)
    );

    // A unit that was only just added is not silent, and something is due for it.
    assert_eq!(
        found(&kmf, |filter| filter.standing = Some(Standing::New), 0, 9).1,
        2
    );
    let overview = kmf.overview().unwrap();
    assert_eq!(
        (overview.groups[0].1.of(Standing::New), overview.due),
        (2, vec![Due::FirstContact(2)])
    );
    assert!(
        kmf.unit_detail("11")
            .unwrap()
            .waiting_for
            .unwrap()
            .contains("never answered")
    );
    kmf.set_time(Some(kmf.now() + 7 * DAY));
    assert_eq!(
        found(
            &kmf,
            |filter| filter.standing = Some(Standing::Silent),
            0,
            9
        )
        .1,
        2
    );
    refused(kmf.rename_unit("Boat", "Car\u{202E}1"), "control character");
}

#[test]
fn removing_a_group_or_a_ckr_says_who_loses_keys_and_then_erases_them() {
    let (_folder, kmf) = facility();
    let [mut a, mut b, _] = three_radios(&kmf);
    kmf.add_group("North").unwrap();
    kmf.assign_group("North", &[Ckr(1)]).unwrap();
    ["A", "B"]
        .iter()
        .for_each(|name| kmf.join("North", name).unwrap());
    kmf.unassign("A", &[Ckr(1)]).unwrap();
    kmf.rename_group("north", "South").unwrap();
    let said =
        |change: &dyn Fn() -> Result<(), Error>| kmf.preview(change).unwrap().1.ckrs[0].to_string();
    assert_eq!(
        said(&|| kmf.remove_group("South")),
        "CKR 1 (Dispatch): its keys are erased from 1 radio"
    );
    assert_eq!(
        said(&|| kmf.remove_ckr(Ckr(2))),
        "CKR 2 (Tactical): its keys are erased from 3 radios"
    );
    assert_eq!(
        said(&|| kmf.replace_keys(Ckr(1))),
        "CKR 1 (Dispatch): both keys are replaced in 3 radios"
    );
    assert_eq!(kmf.overview().unwrap().counts.of(Standing::Current), 3);

    kmf.remove_group("South").unwrap();
    kmf.remove_ckr(Ckr(2)).unwrap();
    kmf.destroy_retired_keys(&RetiredKeys::default()).unwrap();
    assert_eq!(kmf.overview().unwrap().counts.of(Standing::Behind), 3);
    deliver(&kmf, "A", &mut a);
    deliver(&kmf, "B", &mut b);
    assert_eq!(
        [a, b].map(|mut radio| radio.primitives().keys(None).unwrap().len()),
        [1, 3]
    );
    assert_eq!(kmf.overview().unwrap().counts.of(Standing::Current), 2);
}

#[test]
fn a_radio_that_was_swapped_out_can_still_be_reported_lost() {
    let (_folder, kmf) = facility();
    three_radios(&kmf);
    let ukek = kmf.export_ukek("A").unwrap();
    refused(
        kmf.swap_unit("A", "B", Provisioning::Generated),
        "already used",
    );
    refused(
        kmf.swap_unit("A", "Spare", Provisioning::Ukek(&ukek)),
        "needs another",
    );
    kmf.swap_unit("A", "Spare", Provisioning::Generated)
        .unwrap();
    assert_eq!(
        kmf.report_lost("serial:A").unwrap().replaced,
        [Ckr(1), Ckr(2)]
    );
    assert_eq!(kmf.unit_status("A").unwrap().standing, Standing::New);
    refused(kmf.set_notes("serial:A", "x"), "is retired");
}
