//! A fleet's year on a simulated clock. Every radio runs the real firmware.

use std::path::Path;

use p25scm_driver::KeyRef;
use p25scm_driver::p25::{Algorithm, Ckr, KeyId, KeyRecord};
use p25scm_files::keys::{self, container};
use p25scm_files::units;
use p25scm_kmf::*;
use p25scm_otar::agent::Scm;
use p25scm_testkit::rekey::facility::{PASSWORD, facility};
use p25scm_testkit::rekey::radio::{fingerprint, key, rsi};
use p25scm_testkit::rekey::station::{Station, native, run_until, server};

const LIST: &str = "Radio Alias,Radio ID,Serial Number,Group\r\n\
    FW PMO 1,1001,481CAB0001,Police\r\nFW PMO 2,1002,481CAB0002,Police\r\nFW PMO 3,1003,481CAB0003,Police\r\n\
    FW FIER 1,2001,481CAB0004,Fire\r\nFW FIRE 2,2002,481CAB0005,Fire\r\n";

/// Another agency's CKR, with one key for the whole year.
const MUTUAL_AID: Ckr = Ckr(20);
const CKRS: [Ckr; 3] = [Ckr(1), Ckr(2), MUTUAL_AID];

struct Fleet {
    kmf: Kmf,
    /// The RSI of each station.
    rsis: Vec<u32>,
    stations: Vec<Station>,
}

/// `first` is the module of the first radio, which stays all year.
pub fn run(first: Box<dyn Scm>) {
    let (folder, kmf) = facility();
    let start = kmf.period().unwrap().0;
    let mut fleet = Fleet::import(kmf, first);
    let mut active_keys = Vec::new();
    for month in 1..=12 {
        fleet.pass_to(start + (30 * month - 15) * DAY);
        assert!(fleet.kmf.overview().unwrap().readiness.is_met());
        match month {
            2 => fleet.kmf.rename_unit("2001", "FW FIRE 1").unwrap(),
            3 => fleet.swap("FW PMO 2", "481CAB0099"),
            5 => fleet.retire_and_reuse(2002),
            7 => fleet.lose(1003),
            9 => fleet.restore(folder.path()),
            _ => {}
        }
        fleet.pass_to(start + 30 * month * DAY);
        assert_eq!(fleet.kmf.period().unwrap().0, start + 30 * month * DAY);
        fleet.assert_all_can_talk();
        let active = fleet.kmf.ckrs().unwrap()[0].active;
        assert_eq!(talks(&mut fleet.stations[0], Ckr(1)).unwrap().0, active);
        assert!(
            !active_keys.contains(&active),
            "key {active} has a second period"
        );
        active_keys.push(active);
    }
    let (kmf, mut filter) = (&fleet.kmf, AuditFilter::default());
    let counts = kmf.overview().unwrap().counts;
    let standings = [Standing::Current, Standing::LockedOut, Standing::Retired];
    assert_eq!(
        (
            counts.in_service(),
            standings.map(|standing| counts.of(standing))
        ),
        (5, [4, 1, 2])
    );
    filter.unit = Some("FW FIRE 1".into());
    assert!(
        kmf.find_audit(&filter, u32::MAX).unwrap()[0]
            .event
            .contains("\"FW FIER 1\" added")
    );
    assert_eq!(kmf.verify_audit().unwrap().faults, []);
}

/// The ID of the key with which the radio talks on `ckr`, and a block under it.
fn talks(station: &mut Station, ckr: Ckr) -> Option<(KeyId, Vec<u8>)> {
    fingerprint(&mut *station.module, KeyRef::Ckr(ckr))
}

fn hears(station: &mut Station, ckr: Ckr, call: &(KeyId, Vec<u8>)) -> bool {
    let algorithm = if ckr == Ckr(2) {
        Algorithm::Aes128
    } else {
        Algorithm::Aes256
    };
    fingerprint(&mut *station.module, KeyRef::Id(algorithm, call.0)).as_ref() == Some(call)
}

/// The UKEKs of `names`, after they have gone through a container as a keyloader would take them.
fn through_container(kmf: &Kmf, names: &[&str]) -> Vec<KeyRecord> {
    let groups = kmf.export_ukeks(names, "to a container").unwrap();
    let contents = Vec::from_iter(groups.iter().map(|group| (&*group.name, &group.keys[..])));
    let file = container::write(&contents, "for the keyloader").unwrap();
    let read = |name: &&str| {
        let mut options = keys::Options::default();
        (options.password, options.group) = (Some("for the keyloader"), Some(*name));
        keys::parse_with(&file, &options).unwrap().keys.remove(0)
    };
    names.iter().map(read).collect()
}

impl Fleet {
    fn import(kmf: Kmf, first: Box<dyn Scm>) -> Self {
        let list = units::read(LIST.as_bytes()).unwrap().units;
        let rows = list.iter().map(|unit| {
            let (name, rsi, serial) = (&*unit.name, unit.rsi, &*unit.serial);
            let mut row = ImportRow::new(unit.line, NewUnit { name, rsi, serial });
            row.groups = unit.group.as_deref();
            row
        });
        let mut options = ImportOptions::default();
        options.make_groups = true;
        assert_eq!(kmf.import_units(rows, options).unwrap().added, 5);
        kmf.add_ckr(MUTUAL_AID, "State", Algorithm::Aes256).unwrap();
        kmf.import_key(MUTUAL_AID, Role::Active, KeyId(0x5000), &key(0x5000))
            .unwrap();
        kmf.assign_group("Police", &CKRS).unwrap();
        kmf.assign_group("Fire", &[Ckr(1), MUTUAL_AID]).unwrap();
        kmf.set_ready_percent(100).unwrap();

        let ukeks = through_container(&kmf, &Vec::from_iter(list.iter().map(|unit| &*unit.name)));
        let modules = [first].into_iter().chain(std::iter::repeat_with(native));
        let rsis = Vec::from_iter(list.iter().map(|unit| unit.rsi.get()));
        let station = |((ukek, &rsi), module)| Station::new(module, ukek, rsi);
        let stations = ukeks.iter().zip(&rsis).zip(modules).map(station).collect();
        let mut fleet = Self {
            kmf,
            rsis,
            stations,
        };
        fleet.serve();
        fleet
    }

    /// Runs a server until every radio is current. A radio that it has never heard says Hello.
    fn serve(&mut self) {
        let (kmf, (mut server, address)) = (&self.kmf, server(&self.kmf));
        for (station, rsi) in self.stations.iter_mut().zip(&self.rsis) {
            if kmf.unit_detail(&rsi.to_string()).unwrap().address.is_none() {
                station.hello(address);
            }
        }
        run_until(&mut server, &mut self.stations, |_| {
            let counts = kmf.overview().unwrap().counts;
            counts.of(Standing::Current) + counts.of(Standing::LockedOut) == counts.in_service()
        });
    }

    fn pass_to(&mut self, time: i64) {
        self.kmf.set_time(Some(time));
        self.serve();
    }

    /// On every CKR, each radio that has it hears each other one.
    fn assert_all_can_talk(&mut self) {
        for ckr in CKRS {
            let has_it = |rsi: &u32| {
                self.kmf
                    .unit_status(&rsi.to_string())
                    .unwrap()
                    .ckrs
                    .contains(&ckr)
            };
            let members = Vec::from_iter((0..self.rsis.len()).filter(|&at| has_it(&self.rsis[at])));
            let mut calls = Vec::from_iter(
                members
                    .iter()
                    .map(|&at| talks(&mut self.stations[at], ckr).unwrap()),
            );
            calls.sort_by_key(|call| call.0.0);
            calls.dedup();
            for (call, &at) in calls
                .iter()
                .flat_map(|call| members.iter().map(move |at| (call, at)))
            {
                assert!(
                    hears(&mut self.stations[at], ckr, call),
                    "{} lacks key {}",
                    self.rsis[at],
                    call.0
                );
            }
        }
    }

    fn provision(&mut self, name: &str) {
        let rsi = self.kmf.unit_status(name).unwrap().rsi.get();
        self.stations.push(Station::new(
            native(),
            &through_container(&self.kmf, &[name])[0],
            rsi,
        ));
        self.rsis.push(rsi);
        self.serve();
    }

    fn take_away(&mut self, rsi: u32) -> Station {
        let at = self.rsis.iter().position(|&other| other == rsi).unwrap();
        self.rsis.remove(at);
        self.stations.remove(at)
    }

    fn swap(&mut self, name: &str, serial: &str) {
        let departure = self
            .kmf
            .swap_unit(name, serial, Provisioning::Generated)
            .unwrap();
        assert_eq!(departure.ckrs, CKRS);
        let mut old = self.take_away(self.kmf.unit_status(serial).unwrap().rsi.get());
        let warm_start = self.kmf.forward(name).unwrap().remove(0);
        assert!(
            !old.agent
                .handle(&mut *old.module, &warm_start)
                .unwrap()
                .outcome
                .is_success()
        );
        self.provision(name);
    }

    fn retire_and_reuse(&mut self, number: u32) {
        self.kmf.retire_unit(&number.to_string()).unwrap();
        self.take_away(number);
        let (name, rsi, serial) = ("FW FIRE 3", rsi(number), "481CAB0006");
        self.kmf
            .add_unit(NewUnit { name, rsi, serial }, Provisioning::Generated)
            .unwrap();
        self.kmf.join("Fire", name).unwrap();
        self.provision(name);
    }

    /// One radio after another is rekeyed, and after every single message all can still talk.
    fn lose(&mut self, rsi: u32) {
        let (mut lost, mut options) = (self.take_away(rsi), LossOptions::default());
        let shared = talks(&mut self.stations[0], MUTUAL_AID);
        options.staged = Some(100);
        let loss = self
            .kmf
            .report_lost_with(&rsi.to_string(), options)
            .unwrap();
        assert_eq!(
            (loss.units, loss.ukeks, &loss.compromised[..]),
            (4, 4, &[MUTUAL_AID][..])
        );
        let (mut rounds, names) = (0, Vec::from_iter(self.rsis.iter().map(u32::to_string)));
        while self.kmf.stage().unwrap().is_some() {
            for (at, name) in names.iter().enumerate() {
                for datagram in self.kmf.forward(name).unwrap() {
                    let Station { agent, module, .. } = &mut self.stations[at];
                    for response in agent.handle(&mut **module, &datagram).unwrap().responses {
                        self.kmf.receive(&response).unwrap();
                    }
                    self.kmf.run_due().unwrap();
                    // A Warm-Start, which alone has no outer encryption, changes no stored key.
                    if datagram[2] != 0x80 {
                        self.assert_all_can_talk();
                    }
                }
            }
            rounds += 1;
            assert!(rounds <= 3);
        }
        self.serve();
        assert_eq!(talks(&mut self.stations[0], MUTUAL_AID), shared);
        for ckr in [Ckr(1), Ckr(2)] {
            assert!(!hears(
                &mut lost,
                ckr,
                &talks(&mut self.stations[0], ckr).unwrap()
            ));
            assert!(!hears(
                &mut self.stations[0],
                ckr,
                &talks(&mut lost, ckr).unwrap()
            ));
        }
    }

    /// The database is lost, after it has made keys that its last backup lacks.
    fn restore(&mut self, folder: &Path) {
        let [backup, restored] = ["backup.db", "restored.db"].map(|name| folder.join(name));
        self.kmf.backup(&backup).unwrap();
        self.kmf.replace_keys(Ckr(2)).unwrap();
        self.serve();
        Kmf::restore(&backup, &restored, PASSWORD).unwrap();
        let now = self.kmf.now();
        self.kmf = Kmf::open(&restored, PASSWORD).unwrap();
        self.pass_to(now);
        self.assert_all_can_talk();
    }
}
