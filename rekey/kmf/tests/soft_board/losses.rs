//! A lost radio: what is said first, what is replaced, and what is left alone.

use p25scm_driver::p25::{Algorithm, Ckr, KeyId};
use p25scm_kmf::*;
use p25scm_otar::{Body, Datagram, Received};
use p25scm_testkit::rekey::facility::*;
use p25scm_testkit::rekey::radio::*;

/// Units A, B and C, all current, with CKRs 1 and 2.
pub fn three_radios(kmf: &Kmf) -> [Radio; 3] {
    [("A", 1001), ("B", 1002), ("C", 1003)].map(|(name, number)| {
        let mut radio = Radio::holding(&[add(kmf, name, number, Provisioning::Generated)]);
        deliver(kmf, name, &mut radio);
        radio
    })
}

fn staged(percent: u8) -> LossOptions {
    let mut options = LossOptions::default();
    options.staged = Some(percent);
    options
}

#[test]
fn another_agencys_key_is_left_alone_and_stays_compromised_until_it_is_replaced() {
    let (_folder, kmf) = facility();
    kmf.import_key(Ckr(1), Role::Active, KeyId(0x5000), &key(0x5000))
        .unwrap();
    let [_, mut b, _] = three_radios(&kmf);
    let (before, logged) = (kmf.ckrs().unwrap(), kmf.audit(1000).unwrap());
    let preview = kmf.preview_loss("A", LossOptions::default()).unwrap();
    assert_eq!(
        (kmf.ckrs().unwrap(), kmf.audit(1000).unwrap()),
        (before.clone(), logged)
    );

    let loss = kmf.report_lost("A").unwrap();
    assert_eq!(loss, preview);
    assert_eq!(
        (loss.replaced, loss.compromised, loss.units),
        (vec![Ckr(2)], vec![Ckr(1)], 2)
    );
    deliver(&kmf, "B", &mut b);
    assert_eq!(
        (b.at(1), kmf.ckrs().unwrap()[0].inactive),
        (Some(0x5000), before[0].inactive)
    );
    assert_eq!(kmf.due().unwrap(), [Due::Compromised(Ckr(1))]);

    // The generated key that only held the inactive place must never be talked with.
    assert_eq!(kmf.preview_changeover().unwrap().renewed, [Ckr(1)]);
    for (role, kid) in [(Role::Active, 0x5001), (Role::Inactive, 0x5002)] {
        kmf.import_key(Ckr(1), role, KeyId(kid), &key(kid)).unwrap();
    }
    assert_eq!(kmf.due().unwrap(), []);

    let mut options = LossOptions::default();
    options.replace_imported = true;
    assert_eq!(
        kmf.report_lost_with("B", options).unwrap().imported,
        [Ckr(1)]
    );
    let ckr = &kmf.ckrs().unwrap()[0];
    assert!(!ckr.imported && !ckr.compromised && ckr.active != KeyId(0x5001));
}

#[test]
fn a_recorded_warm_start_is_worthless_once_a_loss_has_replaced_the_ukeks() {
    let (_folder, kmf) = facility();
    let [_, mut b, _] = three_radios(&kmf);
    kmf.add_ckr(Ckr(3), "Apart", Algorithm::Aes256).unwrap();
    add(&kmf, "Apart", 1004, Provisioning::Generated);
    kmf.unassign("Apart", &[Ckr(1), Ckr(2)]).unwrap();
    kmf.assign("Apart", &[Ckr(3)]).unwrap();
    kmf.set_bound_wraps("C", true).unwrap();
    let old = kmf.export_ukek("B").unwrap().kid;

    assert_eq!(kmf.report_lost("A").unwrap().ukeks, 1);
    let due = |name| kmf.unit_detail(name).unwrap().next_ukeks.len();
    assert_eq!([due("B"), due("C"), due("Apart")], [1, 0, 0]);
    deliver(&kmf, "B", &mut b);
    assert_eq!(kmf.unit_status("B").unwrap().standing, Standing::Current);
    assert!(
        b.primitives()
            .keys(None)
            .unwrap()
            .iter()
            .all(|held| held.key.kid != old)
    );
    let first = Datagram::parse(&kmf.forward("B").unwrap()[0]).unwrap();
    let body = Received::parse(&first.payload).unwrap().body().unwrap();
    assert!(matches!(body, Body::WarmStart(kek, ..) if kek.kid != old));
}

#[test]
fn a_staged_loss_overwrites_no_key_that_a_radio_still_talks_with() {
    let (_folder, kmf) = facility();
    let [mut a, mut b, mut c] = three_radios(&kmf);
    let period = kmf.period().unwrap();
    kmf.changeover().unwrap();
    let end = kmf.period().unwrap().1;
    assert!(end >= period.1);
    deliver(&kmf, "A", &mut a);
    deliver(&kmf, "B", &mut b);

    // C has missed the changeover, and talks with key 1.
    kmf.report_lost_with("A", staged(100)).unwrap();
    let ids = || {
        kmf.ckrs()
            .map(|ckrs| (ckrs[0].active.0, ckrs[0].inactive.0))
            .unwrap()
    };
    let waits_for = || {
        kmf.stage()
            .unwrap()
            .map(|stage| (matches!(stage, Stage::Loading(_)), stage.readiness().ready))
    };
    assert_eq!((ids(), waits_for()), ((2, 1), Some((false, 1))));
    deliver(&kmf, "C", &mut c);
    assert_eq!(kmf.run_due().unwrap(), [Due::NewKeys]);
    deliver(&kmf, "B", &mut b);
    assert_eq!(
        (kmf.run_due().unwrap(), ids(), waits_for()),
        (vec![], (2, 5), Some((true, 1)))
    );
    deliver(&kmf, "C", &mut c);
    assert_eq!(
        (kmf.run_due().unwrap(), ids()),
        (vec![Due::Changeover], (5, 2))
    );
    deliver(&kmf, "B", &mut b);
    assert_eq!(
        (kmf.run_due().unwrap(), talks_with(&mut c, 1)),
        (vec![], Some(KeyId(2)))
    );
    deliver(&kmf, "C", &mut c);
    assert_eq!(
        (kmf.run_due().unwrap(), ids(), waits_for()),
        (vec![Due::NewKeys], (5, 7), None)
    );
    assert_eq!((kmf.due().unwrap(), kmf.period().unwrap().1), (vec![], end));
    // The files sent the compromised keys again, under the new UKEK, so that one goes too.
    assert_eq!(kmf.unit_detail("B").unwrap().next_ukeks.len(), 1);
    deliver(&kmf, "B", &mut b);
    assert_eq!(kmf.unit_status("B").unwrap().standing, Standing::Current);
}

#[test]
fn a_staged_loss_need_not_wait_for_every_radio_and_takes_in_a_second_loss() {
    let (_folder, kmf) = facility();
    let [_, mut b, _] = three_radios(&kmf);
    kmf.report_lost_with("A", staged(50)).unwrap();
    let first = kmf.ckrs().unwrap()[0].inactive;
    kmf.report_lost_with("C", staged(50)).unwrap();
    add(&kmf, "In a drawer", 1004, Provisioning::Generated);
    for _ in 0..2 {
        deliver(&kmf, "B", &mut b);
        kmf.run_due().unwrap();
    }
    assert_eq!(
        (kmf.stage().unwrap(), kmf.compromised_ckrs().unwrap()),
        (None, vec![])
    );
    assert!(talks_with(&mut b, 1).unwrap().0 > first.0);
}

#[test]
fn a_zeroize_is_shown_while_it_is_pending_and_once_it_is_confirmed_and_can_be_cancelled() {
    let (_folder, kmf) = facility();
    let [mut a, mut b, mut c] = three_radios(&kmf);
    let state = |name| kmf.unit_status(name).unwrap().state();
    kmf.report_lost("A").unwrap();
    kmf.zeroize("A").unwrap();
    assert_eq!(state("A"), "locked out, zeroize pending");
    deliver(&kmf, "A", &mut a);
    assert_eq!(state("A"), "locked out, zeroized");
    assert_eq!(kmf.overview().unwrap().counts.of(Standing::Zeroized), 1);
    refused(kmf.cancel_zeroize("A"), "confirmed its zeroize already");

    // A file that was written by mistake no longer works once the radio has been rekeyed.
    kmf.zeroize("B").unwrap();
    let file = kmf.forward("B").unwrap();
    assert!(kmf.cancel_zeroize("B").unwrap());
    deliver(&kmf, "B", &mut b);
    assert!(file.iter().all(|line| !b.handle(line).outcome.is_success()));
    assert_eq!((state("B"), kmf.due().unwrap()), ("current".into(), vec![]));

    // If it was too late, the records say so.
    kmf.zeroize("C").unwrap();
    let answers = Vec::from_iter(
        kmf.forward("C")
            .unwrap()
            .iter()
            .flat_map(|line| c.handle(line).responses),
    );
    kmf.cancel_zeroize("C").unwrap();
    kmf.forward("C").unwrap();
    answers
        .iter()
        .for_each(|answer| _ = kmf.receive(answer).unwrap());
    assert_eq!(state("C"), "zeroized");
}
