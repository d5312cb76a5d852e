//! The public items of `p25scm-kmf` 0.1.1. Generated; see `lib.rs`.

use crate::prelude::*;

fn audit_entry_fields(x: &kmf::AuditEntry) { let kmf::AuditEntry { number, time, event, .. } = x; is::<i64>(number); is::<i64>(time); is::<String>(event); }
fn audit_entry_traits(x: kmf::AuditEntry) -> impl Auto + Clone + Debug + PartialEq + Eq { x }
const _: usize = kmf::CKR_DISPLAY_CHARACTERS;

fn ckr_info_fields(x: &kmf::CkrInfo) { let kmf::CkrInfo { ckr, name, algorithm, active, inactive, imported, .. } = x; is::<p25::Ckr>(ckr); is::<String>(name); is::<p25::Algorithm>(algorithm); is::<p25::KeyId>(active); is::<p25::KeyId>(inactive); is::<bool>(imported); }
fn ckr_info_traits(x: kmf::CkrInfo) -> impl Auto + Clone + Debug + PartialEq + Eq { x }

fn role_variants(x: &kmf::Role) { match x {
    kmf::Role::Active => {}
    kmf::Role::Inactive => {}
} }
fn role_traits(x: kmf::Role) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn kmf_traits(x: kmf::Kmf) -> impl Send + Unpin { x }
fn kmf_audit(this: &kmf::Kmf, last: u32) -> Result<Vec<kmf::AuditEntry>, kmf::Error> { kmf::Kmf::audit(this, last) }
fn kmf_backup(this: &kmf::Kmf, path: &std::path::Path) -> Result<(), kmf::Error> { kmf::Kmf::backup(this, path) }
fn kmf_restore(backup: &std::path::Path, path: &std::path::Path, password: &str) -> Result<(), kmf::Error> { kmf::Kmf::restore(backup, path, password) }
fn kmf_add_ckr(this: &kmf::Kmf, ckr: p25::Ckr, name: &str, algorithm: p25::Algorithm) -> Result<(), kmf::Error> { kmf::Kmf::add_ckr(this, ckr, name, algorithm) }
fn kmf_replace_keys(this: &kmf::Kmf, ckr: p25::Ckr) -> Result<(), kmf::Error> { kmf::Kmf::replace_keys(this, ckr) }
fn kmf_import_key(this: &kmf::Kmf, ckr: p25::Ckr, role: kmf::Role, kid: p25::KeyId, key: &p25::Key) -> Result<bool, kmf::Error> { kmf::Kmf::import_key(this, ckr, role, kid, key) }
fn kmf_ckrs(this: &kmf::Kmf) -> Result<Vec<kmf::CkrInfo>, kmf::Error> { kmf::Kmf::ckrs(this) }
fn kmf_create(path: &std::path::Path, password: &str, setup: kmf::Setup) -> Result<kmf::Kmf, kmf::Error> { kmf::Kmf::create(path, password, setup) }
fn kmf_open(path: &std::path::Path, password: &str) -> Result<kmf::Kmf, kmf::Error> { kmf::Kmf::open(path, password) }
fn kmf_rsi(this: &kmf::Kmf) -> p25::kmm::Rsi { kmf::Kmf::rsi(this) }
fn kmf_set_revision(this: &mut kmf::Kmf, revision: otar::Revision) { kmf::Kmf::set_revision(this, revision) }
fn kmf_set_time(this: &mut kmf::Kmf, time: Option<i64>) { kmf::Kmf::set_time(this, time) }
fn kmf_now(this: &kmf::Kmf) -> i64 { kmf::Kmf::now(this) }
fn kmf_atomically<T, E: From<kmf::Error>>(this: &kmf::Kmf, work: impl FnOnce() -> Result<T, E>) -> Result<T, E> { kmf::Kmf::atomically(this, work) }
fn kmf_assign(this: &kmf::Kmf, name: &str, ckrs: &[p25::Ckr]) -> Result<(), kmf::Error> { kmf::Kmf::assign(this, name, ckrs) }
fn kmf_unassign(this: &kmf::Kmf, name: &str, ckrs: &[p25::Ckr]) -> Result<(), kmf::Error> { kmf::Kmf::unassign(this, name, ckrs) }
fn kmf_add_group(this: &kmf::Kmf, name: &str) -> Result<(), kmf::Error> { kmf::Kmf::add_group(this, name) }
fn kmf_join(this: &kmf::Kmf, group: &str, name: &str) -> Result<(), kmf::Error> { kmf::Kmf::join(this, group, name) }
fn kmf_leave(this: &kmf::Kmf, group: &str, name: &str) -> Result<(), kmf::Error> { kmf::Kmf::leave(this, group, name) }
fn kmf_assign_group(this: &kmf::Kmf, group: &str, ckrs: &[p25::Ckr]) -> Result<(), kmf::Error> { kmf::Kmf::assign_group(this, group, ckrs) }
fn kmf_unassign_group(this: &kmf::Kmf, group: &str, ckrs: &[p25::Ckr]) -> Result<(), kmf::Error> { kmf::Kmf::unassign_group(this, group, ckrs) }
fn kmf_groups(this: &kmf::Kmf) -> Result<Vec<kmf::Group>, kmf::Error> { kmf::Kmf::groups(this) }
fn kmf_request_rekey(this: &kmf::Kmf, name: &str) -> Result<(), kmf::Error> { kmf::Kmf::request_rekey(this, name) }
fn kmf_zeroize(this: &kmf::Kmf, name: &str) -> Result<(), kmf::Error> { kmf::Kmf::zeroize(this, name) }
fn kmf_set_lockout(this: &kmf::Kmf, name: &str, locked_out: bool) -> Result<(), kmf::Error> { kmf::Kmf::set_lockout(this, name, locked_out) }
fn kmf_set_inhibited(this: &kmf::Kmf, name: &str, inhibited: bool) -> Result<(), kmf::Error> { kmf::Kmf::set_inhibited(this, name, inhibited) }
fn kmf_report_lost(this: &kmf::Kmf, name: &str) -> Result<kmf::Loss, kmf::Error> { kmf::Kmf::report_lost(this, name) }
fn kmf_set_next_key_id(this: &kmf::Kmf, kid: p25::KeyId) -> Result<(), kmf::Error> { kmf::Kmf::set_next_key_id(this, kid) }
fn kmf_prepare_all(this: &kmf::Kmf) -> Result<usize, kmf::Error> { kmf::Kmf::prepare_all(this) }
fn kmf_forward(this: &kmf::Kmf, name: &str) -> Result<Vec<Vec<u8>>, kmf::Error> { kmf::Kmf::forward(this, name) }
fn kmf_change_password(this: &mut kmf::Kmf, password: &str) -> Result<(), kmf::Error> { kmf::Kmf::change_password(this, password) }
fn kmf_period(this: &kmf::Kmf) -> Result<(i64, i64), kmf::Error> { kmf::Kmf::period(this) }
fn kmf_set_period_days(this: &kmf::Kmf, days: u16) -> Result<(), kmf::Error> { kmf::Kmf::set_period_days(this, days) }
fn kmf_run_due(this: &kmf::Kmf) -> Result<Vec<kmf::Due>, kmf::Error> { kmf::Kmf::run_due(this) }
fn kmf_renew_inactive_keys(this: &kmf::Kmf) -> Result<Vec<p25::Ckr>, kmf::Error> { kmf::Kmf::renew_inactive_keys(this) }
fn kmf_changeover(this: &kmf::Kmf) -> Result<(), kmf::Error> { kmf::Kmf::changeover(this) }
fn kmf_receive(this: &kmf::Kmf, datagram: &[u8]) -> Result<kmf::Event, kmf::Error> { kmf::Kmf::receive(this, datagram) }
fn kmf_units(this: &kmf::Kmf) -> Result<Vec<kmf::UnitStatus>, kmf::Error> { kmf::Kmf::units(this) }
fn kmf_unit_status(this: &kmf::Kmf, name: &str) -> Result<kmf::UnitStatus, kmf::Error> { kmf::Kmf::unit_status(this, name) }
fn kmf_due(this: &kmf::Kmf) -> Result<Vec<kmf::Due>, kmf::Error> { kmf::Kmf::due(this) }
fn kmf_export_keys(this: &kmf::Kmf, ckrs: &[p25::Ckr], transport_key: &p25::Key) -> Result<Vec<u8>, kmf::Error> { kmf::Kmf::export_keys(this, ckrs, transport_key) }
fn kmf_import_keys(this: &kmf::Kmf, file: &[u8], transport_key: &p25::Key) -> Result<usize, kmf::Error> { kmf::Kmf::import_keys(this, file, transport_key) }
fn kmf_add_unit(this: &kmf::Kmf, unit: kmf::NewUnit<'_>, provisioning: kmf::Provisioning<'_>) -> Result<(), kmf::Error> { kmf::Kmf::add_unit(this, unit, provisioning) }
fn kmf_reprovision(this: &kmf::Kmf, name: &str, provisioning: kmf::Provisioning<'_>) -> Result<(), kmf::Error> { kmf::Kmf::reprovision(this, name, provisioning) }
fn kmf_replace_ukek(this: &kmf::Kmf, name: &str) -> Result<(), kmf::Error> { kmf::Kmf::replace_ukek(this, name) }
fn kmf_export_ukek(this: &kmf::Kmf, name: &str) -> Result<p25::KeyRecord, kmf::Error> { kmf::Kmf::export_ukek(this, name) }
fn kmf_require_signature(this: &kmf::Kmf, name: &str, pem: Option<&str>) -> Result<(), kmf::Error> { kmf::Kmf::require_signature(this, name, pem) }

fn setup_fields(x: &kmf::Setup) { let kmf::Setup { rsi, period_days, first_kid, .. } = x; is::<p25::kmm::Rsi>(rsi); is::<u16>(period_days); is::<p25::KeyId>(first_kid); }
fn setup_traits(x: kmf::Setup) -> impl Auto + Copy + Debug { x }
fn setup_new(rsi: p25::kmm::Rsi) -> kmf::Setup { kmf::Setup::new(rsi) }

fn error_variants(x: &kmf::Error) { match x {
    kmf::Error::Duplicate { what, owner } => { is::<String>(what); is::<String>(owner); }
    kmf::Error::Missing(f0) => { is::<String>(f0); }
    kmf::Error::Invalid(f0) => { is::<String>(f0); }
    kmf::Error::Password => {}
    kmf::Error::PasswordChanged => {}
    kmf::Error::Damaged => {}
    kmf::Error::File { path, cause } => { is::<std::path::PathBuf>(path); is::<std::io::Error>(cause); }
    kmf::Error::Socket(f0) => { is::<std::io::Error>(f0); }
    kmf::Error::Database(f0) => { is::<Box<dyn std::error::Error + Send + Sync>>(f0); }
    kmf::Error::Message(f0) => { is::<otar::Error>(f0); }
    _ => {}
} }
fn error_traits(x: kmf::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display + From<otar::Error> + From<rusqlite::Error> { x }

fn group_fields(x: &kmf::Group) { let kmf::Group { name, units, ckrs, .. } = x; is::<String>(name); is::<usize>(units); is::<Vec<p25::Ckr>>(ckrs); }
fn group_traits(x: kmf::Group) -> impl Auto + Clone + Debug + PartialEq + Eq { x }

fn loss_fields(x: &kmf::Loss) { let kmf::Loss { replaced, imported, locked_out, on_shop_key, .. } = x; is::<Vec<p25::Ckr>>(replaced); is::<Vec<p25::Ckr>>(imported); is::<Vec<String>>(locked_out); is::<usize>(on_shop_key); }
fn loss_traits(x: kmf::Loss) -> impl Auto + Clone + Debug + Default + PartialEq + Eq { x }

fn event_variants(x: &kmf::Event) { match x {
    kmf::Event::Request(f0) => { is::<String>(f0); }
    kmf::Event::Acknowledged(f0) => { is::<String>(f0); }
    kmf::Event::OutOfStep(f0) => { is::<String>(f0); }
    kmf::Event::Failed(f0, f1) => { is::<String>(f0); is::<String>(f1); }
    kmf::Event::Repeated(f0) => { is::<String>(f0); }
    kmf::Event::Refused(f0) => { is::<kmf::Refusal>(f0); }
    _ => {}
} }
fn event_traits(x: kmf::Event) -> impl Auto + Clone + Debug + PartialEq + Eq + Display { x }

fn refusal_variants(x: &kmf::Refusal) { match x {
    kmf::Refusal::Unreadable => {}
    kmf::Refusal::Unknown(f0) => { is::<p25::kmm::Rsi>(f0); }
    kmf::Refusal::Unauthenticated(f0) => { is::<String>(f0); }
    kmf::Refusal::Barred(f0) => { is::<String>(f0); }
    kmf::Refusal::Complaint(f0, f1) => { is::<String>(f0); is::<p25::kmm::Status>(f1); }
    _ => {}
} }
fn refusal_traits(x: kmf::Refusal) -> impl Auto + Clone + Debug + PartialEq + Eq { x }

fn server_traits<'a>(x: kmf::Server<'a>) -> impl Unpin { x }
fn server_new<'a>(kmf: &'a kmf::Kmf, socket: std::net::UdpSocket, retry: std::time::Duration) -> kmf::Server<'a> { <kmf::Server<'a>>::new(kmf, socket, retry) }
fn server_step<'a>(this: &mut kmf::Server<'a>) -> Result<Vec<(std::net::SocketAddr, kmf::Event)>, kmf::Error> { <kmf::Server<'a>>::step(this) }

fn due_variants(x: &kmf::Due) { match x {
    kmf::Due::NewKeys => {}
    kmf::Due::Import(f0) => { is::<p25::Ckr>(f0); }
    kmf::Due::Changeover => {}
    kmf::Due::Inhibited(f0, f1) => { is::<String>(f0); is::<i64>(f1); }
    kmf::Due::Zeroize(f0) => { is::<String>(f0); }
    kmf::Due::ShopKeys(f0) => { is::<usize>(f0); }
    _ => {}
} }
fn due_traits(x: kmf::Due) -> impl Auto + Clone + Debug + PartialEq + Eq + Display { x }

fn standing_variants(x: &kmf::Standing) { match x {
    kmf::Standing::Current => {}
    kmf::Standing::Behind => {}
    kmf::Standing::Silent => {}
    kmf::Standing::LockedOut => {}
    kmf::Standing::Inhibited => {}
    kmf::Standing::Zeroized => {}
    _ => {}
} }
fn standing_traits(x: kmf::Standing) -> impl Auto + Copy + Debug + PartialEq + Eq + Display { x }
const _: &[kmf::Standing] = kmf::Standing::ALL;

fn unit_status_fields(x: &kmf::UnitStatus) { let kmf::UnitStatus { name, rsi, serial, standing, ckrs, heard, trouble, on_shop_key, .. } = x; is::<String>(name); is::<p25::kmm::Rsi>(rsi); is::<String>(serial); is::<kmf::Standing>(standing); is::<Vec<p25::Ckr>>(ckrs); is::<Option<i64>>(heard); is::<Option<String>>(trouble); is::<bool>(on_shop_key); }
fn unit_status_traits(x: kmf::UnitStatus) -> impl Auto + Clone + Debug + PartialEq + Eq { x }
const _: &[u8] = kmf::TRANSFER_MAGIC;
const _: usize = kmf::MAX_NAME_CHARACTERS;

fn new_unit_fields<'a>(x: &kmf::NewUnit<'a>) { let kmf::NewUnit { name, rsi, serial } = x; is::<&'a str>(name); is::<p25::kmm::Rsi>(rsi); is::<&'a str>(serial); }
fn new_unit_traits<'a>(x: kmf::NewUnit<'a>) -> impl Auto + Copy + Debug { x }

fn provisioning_variants<'a>(x: &kmf::Provisioning<'a>) { match x {
    kmf::Provisioning::Generated => {}
    kmf::Provisioning::Ukek(f0) => { is::<&'a p25::KeyRecord>(f0); }
    kmf::Provisioning::ShopKey(f0) => { is::<&'a p25::KeyRecord>(f0); }
    _ => {}
} }
fn provisioning_traits<'a>(x: kmf::Provisioning<'a>) -> impl Auto + Copy + Debug { x }
const _: i64 = kmf::DAY;
