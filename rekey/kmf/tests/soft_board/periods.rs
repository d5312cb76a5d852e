//! Changeovers that say who is ready, wait for an hour, and wait for the fleet.

use p25scm_driver::p25::Ckr;
use p25scm_kmf::*;
use p25scm_testkit::rekey::facility::*;

use crate::losses::three_radios;

#[test]
fn a_changeover_says_first_how_many_radios_lack_its_keys() {
    let (_folder, kmf) = facility();
    three_radios(&kmf);
    add(&kmf, "D", 1004, Provisioning::Generated);
    let preview = || {
        let preview = kmf.preview_changeover().unwrap();
        (
            preview.readiness.ready,
            preview.readiness.units,
            preview.renewed,
        )
    };
    assert_eq!(preview(), (3, 4, vec![]));
    kmf.changeover().unwrap();
    let ckrs = kmf.ckrs().unwrap();
    assert_eq!(preview(), (0, 4, vec![Ckr(1), Ckr(2)]));
    assert_eq!(kmf.ckrs().unwrap(), ckrs);
}

#[test]
fn a_changeover_waits_for_its_hour_and_then_for_its_share_of_the_fleet() {
    let (_folder, mut kmf) = facility();
    let [mut a, mut b, _] = three_radios(&kmf);
    kmf.changeover().unwrap();
    let time = kmf.now() + DAY;
    kmf.schedule_changeover(time, Some(60)).unwrap();
    deliver(&kmf, "A", &mut a);
    kmf.set_time(Some(time));
    assert_eq!(kmf.run_due().unwrap(), []);
    assert!(
        matches!(kmf.due().unwrap()[..], [Due::Held(held)] if (held.ready, held.units) == (1, 3))
    );
    let mut filter = UnitFilter::default();
    filter.not_ready = true;
    assert_eq!(kmf.find_units(&filter, 0, 0).unwrap().total, 2);
    deliver(&kmf, "B", &mut b);
    kmf.set_time(Some(time - 1));
    assert_eq!(kmf.run_due().unwrap(), []);
    kmf.set_time(Some(time));
    assert_eq!(kmf.run_due().unwrap(), [Due::Changeover]);
    assert_eq!(
        (kmf.period().unwrap(), kmf.calendar().unwrap().ready_percent),
        ((time, time + 30 * DAY), 0)
    );

    kmf.set_changeover_hour(Some(3)).unwrap();
    assert_eq!(kmf.period().unwrap().1, (time / DAY + 30) * DAY + 3 * 3600);
    kmf.schedule_changeover(time + 60, None).unwrap();
    kmf.cancel_changeover().unwrap();
    assert_eq!(kmf.period().unwrap().1 % DAY, 3 * 3600);
}

#[test]
fn keys_are_named_after_their_ckr_and_their_month() {
    let (_folder, mut kmf) = facility();
    // 2031-01-10, by `date -u -d 2031-01-10 +%s`.
    kmf.set_time(Some(1_925_769_600));
    kmf.changeover().unwrap();
    kmf.rename_ckr(Ckr(1), "AST").unwrap();
    let names = || {
        kmf.ckrs()
            .map(|mut ckrs| ckrs.remove(0))
            .map(|ckr| [ckr.active_name, ckr.inactive_name])
            .unwrap()
    };
    kmf.replace_keys(Ckr(1)).unwrap();
    assert_eq!(names(), ["AST JAN 31", "AST FEB 31"]);
    kmf.replace_keys(Ckr(1)).unwrap();
    assert_eq!(names(), ["AST JAN 31 #2", "AST FEB 31 #2"]);
    assert!(
        add(&kmf, "FW PMO 1", 1001, Provisioning::Generated)
            .name
            .as_str()
            .starts_with("FW UKEK 00")
    );
    kmf.set_name("CEN05").unwrap();
    assert!(
        add(&kmf, "FW PMO 2", 1002, Provisioning::Generated)
            .name
            .as_str()
            .starts_with("CEN05 UKEK 00")
    );
}
