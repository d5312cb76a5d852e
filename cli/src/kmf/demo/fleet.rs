//! The demonstration's fleet, and the seven weeks of history that it starts with.

use std::net::SocketAddr;
use std::path::Path;

use anyhow::{Context, Result};
use p25scm_driver::p25::kmm::Rsi;
use p25scm_driver::p25::{Algorithm, Ckr, KeyId};
use p25scm_kmf::{DAY, Kmf, NewUnit, Provisioning, Role, Setup};
use p25scm_otar::random_key;

use super::radio::Radio;

const MUTUAL_AID: Ckr = Ckr(20);

const CKRS: [(Ckr, &str); 5] = [
    (Ckr(1), "Police"),
    (Ckr(2), "Tactical"),
    (Ckr(3), "Fire"),
    (Ckr(4), "Medical"),
    (MUTUAL_AID, "State"),
];

/// Each group's name, what its radios are called, how many it has, and its CKRs.
const GROUPS: [(&str, &str, u32, &[Ckr]); 4] = [
    ("Police", "Patrol", 16, &[Ckr(1), Ckr(2), MUTUAL_AID]),
    ("Fire", "Engine", 10, &[Ckr(3), MUTUAL_AID]),
    ("Ambulance", "Medic", 7, &[Ckr(3), Ckr(4)]),
    (
        "Dispatch",
        "Console",
        3,
        &[Ckr(1), Ckr(2), Ckr(3), Ckr(4), MUTUAL_AID],
    ),
];

/// The radios that were last heard at the changeover, each with its notes.
pub const SILENT: [(&str, &str); 3] = [
    ("Patrol 11", "Spare, kept in the locker"),
    ("Engine 4", "In the workshop"),
    ("Engine 9", "Reserve engine"),
];

/// Makes the facility, and the radios that are switched on and will call `server`.
pub fn build(path: &Path, password: &str, server: SocketAddr) -> Result<(Kmf, Vec<Radio>)> {
    let mut kmf = Kmf::create(path, password, Setup::new(Rsi::DEFAULT_KMF))?;
    let today = kmf.now();
    kmf.set_time(Some(today - 50 * DAY));
    // This starts a period on that day, after which the first keys are named.
    kmf.changeover()?;
    let mut radios = kmf.atomically(|| enrol(&kmf, server))?;
    kmf.set_time(Some(today - 20 * DAY));
    kmf.atomically(|| {
        kmf.changeover()?;
        (radios.iter_mut()).try_for_each(|(name, radio)| radio.rekey_by_file(&kmf, name))
    })?;
    // The silent radios miss the keys of the period's midpoint.
    kmf.set_time(Some(today - 5 * DAY));
    kmf.run_due()?;
    kmf.set_time(None);
    radios.retain(|(name, _)| !SILENT.iter().any(|silent| silent.0 == name));
    Ok((kmf, radios.into_iter().map(|(_, radio)| radio).collect()))
}

fn enrol(kmf: &Kmf, server: SocketAddr) -> Result<Vec<(String, Radio)>> {
    kmf.set_name("Demo County")?;
    for (ckr, name) in CKRS {
        kmf.add_ckr(ckr, name, Algorithm::Aes256)?;
    }
    for (role, kid) in [(Role::Active, 0x5000), (Role::Inactive, 0x5001)] {
        kmf.import_key(
            MUTUAL_AID,
            role,
            KeyId(kid),
            &random_key(Algorithm::Aes256)?,
        )?;
    }
    let mut radios = Vec::new();
    for (first_rsi, (group, call_sign, count, ckrs)) in (1..).map(|at| at * 1000).zip(GROUPS) {
        kmf.add_group(group)?;
        kmf.assign_group(group, ckrs)?;
        for number in 1..=count {
            let rsi = Rsi::new(first_rsi + number).context("an RSI has 24 bits")?;
            let (name, serial) = (&*format!("{call_sign} {number}"), &*format!("481CAB{rsi}"));
            kmf.add_unit(NewUnit { name, rsi, serial }, Provisioning::Generated)?;
            kmf.join(group, name)?;
            radios.push((
                name.into(),
                Radio::new(rsi, kmf.export_ukek(name)?, server)?,
            ));
        }
    }
    (SILENT.iter()).try_for_each(|(name, notes)| kmf.set_notes(name, notes))?;
    Ok(radios)
}
