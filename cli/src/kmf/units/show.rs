//! `p25scm kmf unit list` and `show`.

use anyhow::Result;
use clap::Args;
use p25scm_driver::p25::Ckr;
use p25scm_kmf::{
    AuditFilter, KeyInfo, Kmf, Standing, UnitDetail, UnitFilter, UnitStatus, format_time,
};
use serde_json::{Map, Value, json};

use crate::kmf::keys::key_fields;
use crate::kmf::status::{fields, print_with_units, troubles};
use crate::kmf::{ckr, columns, list, numbers};
use crate::report::Report;

/// Entries of the audit log that `show` ends with.
const HISTORY_SHOWN: u32 = 10;

#[derive(Args)]
pub struct List {
    /// Only units that have this text in their name, serial number or notes, or have this RSI
    search: Option<String>,
    /// Only the units of this group
    #[arg(long)]
    group: Option<String>,
    /// Only units that are current, behind, silent, new, locked-out, inhibited, zeroized or retired
    #[arg(long)]
    state: Option<Standing>,
    /// Only units that get this CKR
    #[arg(long, value_parser = ckr)]
    ckr: Option<Ckr>,
    /// Only units that have trouble
    #[arg(long)]
    trouble: bool,
    /// Only units that a changeover, or a staged replacement of keys, would wait for
    #[arg(long)]
    not_ready: bool,
    /// Show at most so many units [default: all]
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    /// Pass over so many units first
    #[arg(long, value_name = "N", default_value_t = 0)]
    offset: usize,
}

impl List {
    pub fn run(&self, kmf: &Kmf, json: bool) -> Result<Report> {
        let mut filter = UnitFilter::default();
        (filter.search, filter.group) = (self.search.clone(), self.group.clone());
        (filter.standing, filter.ckr) = (self.state, self.ckr);
        (filter.trouble, filter.not_ready) = (self.trouble, self.not_ready);
        if json && self.limit.is_none() && self.offset == 0 {
            let total = kmf.find_units(&filter, 0, 0)?.total;
            print_with_units(
                kmf,
                Map::from_iter([("total".into(), total.into())]),
                &filter,
            )?;
            return Ok(Report::printed(false));
        }
        let page = kmf.find_units(&filter, self.offset, self.limit.unwrap_or(usize::MAX))?;
        let mut report = Report::default();
        if json {
            report
                .field("total", page.total)
                .field("units", Vec::from_iter(page.units.iter().map(fields)));
            return Ok(report);
        }
        let row = |unit: &UnitStatus| {
            let (name, serial, groups) = (
                unit.name.clone(),
                unit.serial.clone(),
                unit.groups.join(", "),
            );
            [
                name,
                format!("{:7}", unit.rsi),
                serial,
                unit.state(),
                heard(unit),
                list(&unit.ckrs),
                groups,
            ]
        };
        let rows = Vec::from_iter(page.units.iter().map(row));
        columns(
            &mut report,
            [
                "Name", "    RSI", "Serial", "Standing", "Heard", "CKRs", "Groups",
            ],
            &rows,
        );
        troubles(&page.units).for_each(|line| _ = report.line(line));
        if rows.len() < page.total {
            report.line(format_args!(
                "These are {} of the {} units that match.",
                rows.len(),
                page.total
            ));
        }
        Ok(report)
    }
}

fn heard(unit: &UnitStatus) -> String {
    unit.heard.map_or("never".into(), format_time)
}

pub fn show(kmf: &Kmf, name: &str) -> Result<Report> {
    let (detail, mut report, mut filter) = (
        kmf.unit_detail(name)?,
        Report::default(),
        AuditFilter::default(),
    );
    for (label, value) in facts(&detail)
        .into_iter()
        .filter(|(_, value)| !value.is_empty())
    {
        report.line(format_args!("{:13}{value}", format!("{label}:")));
    }
    let keys = detail.keys.iter().map(|held| {
        let (key, state) = (&held.key, if held.confirmed { "yes" } else { "no" });
        [
            key.sln.to_string(),
            key.keyset.to_string(),
            key.kid.to_string(),
            key.name.clone(),
            key.state(),
            state.into(),
        ]
    });
    if !detail.keys.is_empty() {
        columns(
            report.line(""),
            ["CKR", "Keyset", "Key ID", "Name", "State", "Confirmed"],
            &Vec::from_iter(keys),
        );
    }
    filter.unit = Some(name.into());
    let history = kmf.find_audit(&filter, HISTORY_SHOWN)?;
    if !history.is_empty() {
        report.line("\nThe latest entries of the audit log (`kmf audit --unit` has them all):");
    }
    for entry in history {
        report.line(format_args!(
            "{}  {}",
            format_time(entry.time),
            entry.event.replace(char::is_control, " ")
        ));
    }
    for object in [fields(&detail.status), more_fields(&detail)] {
        for (name, value) in object.as_object().into_iter().flatten() {
            report.field(name, value.clone());
        }
    }
    Ok(report)
}

/// A fact whose value is empty is left out.
fn facts(detail: &UnitDetail) -> Vec<(&'static str, String)> {
    let unit = &detail.status;
    let ukek = |key: &KeyInfo| {
        format!(
            "{} \"{}\", ALGID {}, at SLN {}",
            key.kid, key.name, key.algid, key.sln
        )
    };
    let unknown = detail.inventory.iter().filter(|key| key.unknown);
    let unknown = unknown.map(|key| {
        format!(
            "key {} of ALGID {} in keyset {}",
            key.kid, key.algid, key.keyset
        )
    });
    let options = [
        detail.bound_wraps.then_some("bound wraps"),
        detail.must_sign.then_some("must sign its requests"),
        unit.on_shop_key
            .then_some("shares its KEK with other units"),
    ];
    let mut facts = vec![
        ("Name", unit.name.clone()),
        ("RSI", unit.rsi.to_string()),
        ("Serial", unit.serial.clone()),
        ("Standing", unit.state()),
        (
            "Retired",
            detail.retired.map(format_time).unwrap_or_default(),
        ),
        ("Trouble", unit.trouble.clone().unwrap_or_default()),
        ("Due", detail.due.join(", ")),
        ("Waiting", detail.waiting_for.clone().unwrap_or_default()),
        ("Heard", heard(unit)),
        (
            "Address",
            detail
                .address
                .map(|address| address.to_string())
                .unwrap_or_default(),
        ),
        ("Groups", unit.groups.join(", ")),
        ("CKRs", list(&unit.ckrs)),
        (
            "Keyset",
            detail
                .keyset
                .map(|keyset| keyset.to_string())
                .unwrap_or_default(),
        ),
        (
            "Options",
            Vec::from_iter(options.into_iter().flatten()).join(", "),
        ),
        (
            "Inventory",
            detail.inventoried.map(format_time).unwrap_or_default(),
        ),
        ("Never sent", Vec::from_iter(unknown).join("; ")),
        ("Notes", unit.notes.clone()),
    ];
    facts.extend(detail.ukeks.iter().map(|key| ("UKEK", ukek(key))));
    facts.extend(detail.next_ukeks.iter().map(|key| ("Next UKEK", ukek(key))));
    facts
}

fn more_fields(detail: &UnitDetail) -> Value {
    let keys = detail.keys.iter().map(|held| {
        let mut fields = key_fields(&held.key);
        (fields["state"], fields["confirmed"]) = (held.key.state().into(), held.confirmed.into());
        fields
    });
    let inventory = detail.inventory.iter();
    let inventory = inventory.map(|key| json!({ "keyset": key.keyset.0, "algid": key.algid.0, "kid": key.kid.0, "unknown": key.unknown }));
    let [ukeks, next_ukeks] =
        [&detail.ukeks, &detail.next_ukeks].map(|keys| Vec::from_iter(keys.iter().map(key_fields)));
    json!({
        "own_ckrs": numbers(&detail.own_ckrs), "keyset": detail.keyset.map(|keyset| keyset.0),
        "due": detail.due, "waiting_for": detail.waiting_for,
        "address": detail.address.map(|address| address.to_string()),
        "bound_wraps": detail.bound_wraps, "must_sign": detail.must_sign, "on_shop_key": detail.status.on_shop_key,
        "ukeks": ukeks, "next_ukeks": next_ukeks, "keys": Vec::from_iter(keys),
        "inventoried": detail.inventoried.map(format_time), "inventory": Vec::from_iter(inventory),
        "retired": detail.retired.map(format_time),
    })
}
