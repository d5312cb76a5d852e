//! The public items of `p25scm-otar` 0.1.1. Generated; see `lib.rs`.

use crate::prelude::*;

fn error_variants(x: &otar::agent::Error) { match x {
    otar::agent::Error::Module(f0) => { is::<driver::Error>(f0); }
    otar::agent::Error::Message(f0) => { is::<otar::Error>(f0); }
    otar::agent::Error::OnlyOfb(f0) => { is::<otar::KeyHandle>(f0); }
    otar::agent::Error::Number(f0) => { is::<p25::kmm::Status>(f0); }
    _ => {}
} }
fn error_traits(x: otar::agent::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display + From<driver::Error> + From<otar::Error> { x }

fn handled_fields(x: &otar::agent::Handled) { let otar::agent::Handled { outcome, responses, delayed, warning, .. } = x; is::<otar::agent::Outcome>(outcome); is::<Vec<Vec<u8>>>(responses); is::<bool>(delayed); is::<Option<String>>(warning); }
fn handled_traits(x: otar::agent::Handled) -> impl Auto + Clone + Debug + PartialEq + Eq + From<otar::agent::Outcome> { x }

fn outcome_variants(x: &otar::agent::Outcome) { match x {
    otar::agent::Outcome::Done(f0, f1) => { is::<p25::kmm::MessageId>(f0); is::<p25::kmm::Status>(f1); }
    otar::agent::Outcome::Repeated(f0) => { is::<p25::kmm::MessageId>(f0); }
    otar::agent::Outcome::Notice(f0, f1) => { is::<p25::kmm::MessageId>(f0); is::<p25::kmm::Status>(f1); }
    otar::agent::Outcome::Refused(f0, f1) => { is::<p25::kmm::MessageId>(f0); is::<p25::kmm::Status>(f1); }
    otar::agent::Outcome::Undecryptable(f0, f1) => { is::<otar::KeyHandle>(f0); is::<p25::kmm::Status>(f1); }
    otar::agent::Outcome::Misaddressed(f0, f1) => { is::<p25::kmm::Rsi>(f0); is::<p25::kmm::Rsi>(f1); }
    otar::agent::Outcome::Malformed => {}
    _ => {}
} }
fn outcome_traits(x: otar::agent::Outcome) -> impl Auto + Copy + Debug + PartialEq + Eq + Display { x }
fn outcome_traits_2(x: otar::agent::Handled) -> impl From<otar::agent::Outcome> { x }
fn outcome_is_success(this: otar::agent::Outcome) -> bool { otar::agent::Outcome::is_success(this) }

fn addresses_fields(x: &otar::agent::Addresses) { let otar::agent::Addresses { individual, group, kmf, period, .. } = x; is::<(p25::kmm::Rsi, u16)>(individual); is::<Option<(p25::kmm::Rsi, u16)>>(group); is::<p25::kmm::Rsi>(kmf); is::<u16>(period); }
fn addresses_traits(x: otar::agent::Addresses) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn addresses_are_unset(this: &otar::agent::Addresses) -> bool { otar::agent::Addresses::are_unset(this) }
fn capabilities(x: otar::agent::Capabilities) -> (Vec<p25::AlgId>, Vec<u8>, Vec<p25::kmm::MessageId>) { x }

fn listed_key_fields(x: &otar::agent::ListedKey) { let otar::agent::ListedKey { sln, key, .. } = x; is::<p25::Sln>(sln); is::<otar::KeyHandle>(key); }
fn listed_key_traits(x: otar::agent::ListedKey) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn primitives_fields<'a>(x: &otar::agent::Primitives<'a>) { let otar::agent::Primitives(f0) = x; is::<&'a mut dyn otar::agent::Scm>(f0); }
fn primitives_traits<'a>(x: otar::agent::Primitives<'a>) -> impl Unpin { x }
fn primitives_traits_2(x: otar::agent::Primitives<'_>) -> impl otar::Keys<Error = otar::agent::Error> { x }
fn primitives_set_key<'own>(this: &mut otar::agent::Primitives<'own>, kek: otar::KeyHandle, keyset: p25::KeysetId, algid: p25::AlgId, key: &otar::KeyItem, lifetime: wire::command::Lifetime) -> Result<p25::kmm::Status, otar::agent::Error> { <otar::agent::Primitives<'own>>::set_key(this, kek, keyset, algid, key, lifetime) }
fn primitives_set_keyset_info<'own>(this: &mut otar::agent::Primitives<'own>, heading: &otar::KeysetHeading) -> Result<p25::kmm::Status, otar::agent::Error> { <otar::agent::Primitives<'own>>::set_keyset_info(this, heading) }
fn primitives_set_rsi<'own>(this: &mut otar::agent::Primitives<'own>, update: otar::agent::RsiUpdate) -> Result<p25::kmm::Status, otar::agent::Error> { <otar::agent::Primitives<'own>>::set_rsi(this, update) }
fn primitives_delete_key<'own>(this: &mut otar::agent::Primitives<'own>, key: otar::KeyHandle, lifetime: wire::command::Lifetime) -> Result<p25::kmm::Status, otar::agent::Error> { <otar::agent::Primitives<'own>>::delete_key(this, key, lifetime) }
fn primitives_delete_keyset<'own>(this: &mut otar::agent::Primitives<'own>, keyset: p25::KeysetId) -> Result<p25::kmm::Status, otar::agent::Error> { <otar::agent::Primitives<'own>>::delete_keyset(this, keyset) }
fn primitives_changeover<'own>(this: &mut otar::agent::Primitives<'own>, old: p25::KeysetId, new: p25::KeysetId, erase: bool) -> Result<p25::kmm::Status, otar::agent::Error> { <otar::agent::Primitives<'own>>::changeover(this, old, new, erase) }
fn primitives_zeroize<'own>(this: &mut otar::agent::Primitives<'own>) -> Result<p25::kmm::Status, otar::agent::Error> { <otar::agent::Primitives<'own>>::zeroize(this) }
fn primitives_keys<'own>(this: &mut otar::agent::Primitives<'own>, keyset: Option<p25::KeysetId>) -> Result<Vec<otar::agent::ListedKey>, otar::agent::Error> { <otar::agent::Primitives<'own>>::keys(this, keyset) }
fn primitives_keysets<'own>(this: &mut otar::agent::Primitives<'own>) -> Result<Vec<(p25::KeysetId, bool)>, otar::agent::Error> { <otar::agent::Primitives<'own>>::keysets(this) }
fn primitives_keyset_info<'own>(this: &mut otar::agent::Primitives<'own>, keyset: p25::KeysetId) -> Result<Option<otar::KeysetHeading>, otar::agent::Error> { <otar::agent::Primitives<'own>>::keyset_info(this, keyset) }
fn primitives_addresses<'own>(this: &mut otar::agent::Primitives<'own>) -> Result<otar::agent::Addresses, otar::agent::Error> { <otar::agent::Primitives<'own>>::addresses(this) }
fn primitives_capabilities<'own>(this: &mut otar::agent::Primitives<'own>) -> Result<otar::agent::Capabilities, otar::agent::Error> { <otar::agent::Primitives<'own>>::capabilities(this) }

fn rsi_update_variants(x: &otar::agent::RsiUpdate) { match x {
    otar::agent::RsiUpdate::Add(f0, f1) => { is::<p25::kmm::Rsi>(f0); is::<u16>(f1); }
    otar::agent::RsiUpdate::Delete(f0) => { is::<p25::kmm::Rsi>(f0); }
    otar::agent::RsiUpdate::Change(f0, f1, f2) => { is::<p25::kmm::Rsi>(f0); is::<p25::kmm::Rsi>(f1); is::<u16>(f2); }
    otar::agent::RsiUpdate::Number(f0, f1) => { is::<p25::kmm::Rsi>(f0); is::<u16>(f1); }
    otar::agent::RsiUpdate::Kmf(f0, f1) => { is::<p25::kmm::Rsi>(f0); is::<u16>(f1); }
    _ => {}
} }
fn rsi_update_traits(x: otar::agent::RsiUpdate) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

struct AnyScm;
impl otar::agent::Scm for AnyScm { fn transact(self: &mut Self, _: wire::Header, _: &[u16]) -> Result<Vec<u16>, driver::Error> { unreachable!() } }
fn scm_as_object(x: &AnyScm) -> &dyn otar::agent::Scm { x }
fn scm_transact<This: otar::agent::Scm>(this: &mut This, header: wire::Header, data: &[u16]) -> Result<Vec<u16>, driver::Error> { <This as otar::agent::Scm>::transact(this, header, data) }
fn scm_impl<T: driver::Transport>(x: driver::Module<T>) -> impl otar::agent::Scm { x }

fn settings_fields(x: &otar::agent::Settings) { let otar::agent::Settings { revision, trusted, signer, require_signatures, journal, .. } = x; is::<otar::Revision>(revision); is::<otar::signature::TrustedKeys>(trusted); is::<Option<otar::signature::Signer>>(signer); is::<bool>(require_signatures); is::<Option<std::path::PathBuf>>(journal); }
fn settings_traits(x: otar::agent::Settings) -> impl Auto + Default { x }

fn agent_traits(x: otar::agent::Agent) -> impl Auto + Default { x }
fn agent_new(settings: otar::agent::Settings) -> otar::agent::Agent { otar::agent::Agent::new(settings) }
fn agent_handle(this: &mut otar::agent::Agent, module: &mut dyn otar::agent::Scm, datagram: &[u8]) -> Result<otar::agent::Handled, otar::agent::Error> { otar::agent::Agent::handle(this, module, datagram) }
fn agent_handle_ais(this: &mut otar::agent::Agent, module: &mut dyn otar::agent::Scm, broadcast: &otar::ais::Broadcast) -> Result<otar::agent::Handled, otar::agent::Error> { otar::agent::Agent::handle_ais(this, module, broadcast) }
fn agent_hello(this: &otar::agent::Agent, module: &mut dyn otar::agent::Scm, wants_rekey: bool) -> Result<Vec<u8>, otar::agent::Error> { otar::agent::Agent::hello(this, module, wants_rekey) }
fn agent_register(this: &otar::agent::Agent, module: &mut dyn otar::agent::Scm) -> Result<Vec<u8>, otar::agent::Error> { otar::agent::Agent::register(this, module) }
fn agent_deregister(this: &otar::agent::Agent, module: &mut dyn otar::agent::Scm) -> Result<Vec<u8>, otar::agent::Error> { otar::agent::Agent::deregister(this, module) }

fn payload_fields(x: &otar::ais::nmea::Payload) { let otar::ais::nmea::Payload { octets, bits, .. } = x; is::<Vec<u8>>(octets); is::<usize>(bits); }
fn payload_traits(x: otar::ais::nmea::Payload) -> impl Auto + Clone + Debug + PartialEq + Eq { x }
fn sentences(message: &[u8], sequence: u8) -> Vec<String> { otar::ais::nmea::sentences(message, sequence) }

fn reader_traits(x: otar::ais::nmea::Reader) -> impl Auto + Default { x }
fn reader_push(this: &mut otar::ais::nmea::Reader, line: &str) -> Vec<otar::ais::nmea::Payload> { otar::ais::nmea::Reader::push(this, line) }
fn reader_sentences(this: &otar::ais::nmea::Reader) -> usize { otar::ais::nmea::Reader::sentences(this) }
fn reader_damaged(this: &otar::ais::nmea::Reader) -> usize { otar::ais::nmea::Reader::damaged(this) }
const _: usize = otar::ais::OCTETS;

fn error_variants_2(x: &otar::ais::Error) { match x {
    otar::ais::Error::Length(f0) => { is::<usize>(f0); }
    otar::ais::Error::Checksum => {}
    otar::ais::Error::Field(f0) => { is::<&'static str>(f0); }
    otar::ais::Error::Message(f0) => { is::<otar::Error>(f0); }
    _ => {}
} }
fn error_traits_2(x: otar::ais::Error) -> impl Auto + Debug + std::error::Error + Display + From<otar::Error> { x }

fn checksum_variants(x: &otar::ais::Checksum) { match x {
    otar::ais::Checksum::X25 => {}
    otar::ais::Checksum::CcittFalse => {}
    otar::ais::Checksum::Xmodem => {}
    otar::ais::Checksum::Ignore => {}
    _ => {}
} }
fn checksum_traits(x: otar::ais::Checksum) -> impl Auto + Copy + Debug + Default + PartialEq + Eq { x }

fn mode_variants(x: &otar::ais::Mode) { match x {
    otar::ais::Mode::Ofb => {}
    otar::ais::Mode::Ecb => {}
    otar::ais::Mode::Cbc => {}
    _ => {}
} }
fn mode_traits(x: otar::ais::Mode) -> impl Auto + Copy + Debug + Default + PartialEq + Eq { x }

fn settings_fields_2(x: &otar::ais::Settings) { let otar::ais::Settings { checksum, mode, .. } = x; is::<otar::ais::Checksum>(checksum); is::<otar::ais::Mode>(mode); }
fn settings_traits_2(x: otar::ais::Settings) -> impl Auto + Copy + Debug + Default + PartialEq + Eq { x }

fn rekey_fields<'a>(x: &otar::ais::Rekey<'a>) { let otar::ais::Rekey { mmsi, header, keyset, activation, sln, kid, key, name, kek, mac_key, tek } = x; is::<u32>(mmsi); is::<otar::Header>(header); is::<otar::KeysetHeading>(keyset); is::<otar::Activation>(activation); is::<p25::Sln>(sln); is::<p25::KeyId>(kid); is::<&'a p25::Key>(key); is::<p25::KeyName>(name); is::<(p25::KeyId, &'a p25::Key)>(kek); is::<(p25::KeyId, &'a p25::Key)>(mac_key); is::<(p25::KeyId, &'a p25::Key)>(tek); }
fn rekey_traits<'a>(x: otar::ais::Rekey<'a>) -> impl Auto { x }
fn rekey_encode<'own>(this: &otar::ais::Rekey<'own>, settings: otar::ais::Settings) -> Result<[u8; 106], otar::ais::Error> { <otar::ais::Rekey<'own>>::encode(this, settings) }

fn broadcast_fields(x: &otar::ais::Broadcast) { let otar::ais::Broadcast { mmsi, datagram, .. } = x; is::<u32>(mmsi); is::<otar::Datagram>(datagram); }
fn broadcast_traits(x: otar::ais::Broadcast) -> impl Auto + Clone + Debug { x }
fn broadcast_decode(message: &otar::ais::nmea::Payload, settings: otar::ais::Settings) -> Result<Option<otar::ais::Broadcast>, otar::ais::Error> { otar::ais::Broadcast::decode(message, settings) }
fn broadcast_open<K: otar::Keys>(this: &otar::ais::Broadcast, keys: &mut K) -> Result<Vec<u8>, K::Error> { otar::ais::Broadcast::open(this, keys) }

fn curve_variants(x: &otar::signature::Curve) { match x {
    otar::signature::Curve::P256 => {}
    otar::signature::Curve::P384 => {}
    _ => {}
} }
fn curve_traits(x: otar::signature::Curve) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const fn curve_signature_octets(this: otar::signature::Curve) -> u8 { otar::signature::Curve::signature_octets(this) }

fn signer_traits(x: otar::signature::Signer) -> impl Auto { x }
fn signer_from_pem(kid: p25::KeyId, text: &str) -> Result<otar::signature::Signer, otar::Error> { otar::signature::Signer::from_pem(kid, text) }
fn signer_kid(this: &otar::signature::Signer) -> p25::KeyId { otar::signature::Signer::kid(this) }
fn signer_curve(this: &otar::signature::Signer) -> otar::signature::Curve { otar::signature::Signer::curve(this) }

fn public_key_traits(x: otar::signature::PublicKey) -> impl Auto + Clone + Debug { x }
fn public_key_from_pem(text: &str) -> Result<otar::signature::PublicKey, otar::Error> { otar::signature::PublicKey::from_pem(text) }
fn public_key_pem_block(text: &str) -> Option<&str> { otar::signature::PublicKey::pem_block(text) }
fn public_key_curve(this: &otar::signature::PublicKey) -> otar::signature::Curve { otar::signature::PublicKey::curve(this) }
fn trusted_keys(x: otar::signature::TrustedKeys) -> std::collections::HashMap<p25::KeyId, otar::signature::PublicKey> { x }

fn body_variants(x: &otar::Body) { match x {
    otar::Body::Capabilities => {}
    otar::Body::CapabilitiesResponse(f0, f1, f2) => { is::<Vec<p25::AlgId>>(f0); is::<Vec<u8>>(f1); is::<Vec<p25::kmm::MessageId>>(f2); }
    otar::Body::ChangeRsi(f0) => { is::<Vec<otar::RsiChange>>(f0); }
    otar::Body::ChangeRsiResponse(f0) => { is::<Vec<otar::RsiStatus>>(f0); }
    otar::Body::Changeover(f0) => { is::<Vec<(p25::KeysetId, p25::KeysetId)>>(f0); }
    otar::Body::ChangeoverResponse(f0) => { is::<Vec<(p25::KeysetId, p25::KeysetId)>>(f0); }
    otar::Body::DelayedAck(f0) => { is::<otar::Verdict>(f0); }
    otar::Body::DeleteKey(f0) => { is::<Vec<otar::KeyHandle>>(f0); }
    otar::Body::DeleteKeyResponse(f0) => { is::<Vec<p25::kmm::KeyStatus>>(f0); }
    otar::Body::DeleteKeyset(f0) => { is::<Vec<p25::KeysetId>>(f0); }
    otar::Body::DeleteKeysetResponse(f0) => { is::<Vec<(p25::KeysetId, p25::kmm::Status)>>(f0); }
    otar::Body::Hello(f0) => { is::<otar::HelloKind>(f0); }
    otar::Body::Inventory(f0) => { is::<p25::kmm::InventoryType>(f0); }
    otar::Body::InventoryResponse(f0, f1) => { is::<p25::kmm::InventoryType>(f0); is::<otar::Inventory>(f1); }
    otar::Body::ModifyKey(f0, f1) => { is::<otar::KeyHandle>(f0); is::<otar::Keyset>(f1); }
    otar::Body::ModifyKeyset(f0) => { is::<Vec<otar::KeysetHeading>>(f0); }
    otar::Body::ModifyKeysetResponse(f0) => { is::<Vec<(p25::KeysetId, p25::kmm::Status)>>(f0); }
    otar::Body::Nak(f0) => { is::<otar::Verdict>(f0); }
    otar::Body::NoService => {}
    otar::Body::RekeyAck(f0, f1) => { is::<p25::kmm::MessageId>(f0); is::<Vec<p25::kmm::KeyStatus>>(f1); }
    otar::Body::Rekey(f0, f1) => { is::<otar::KeyHandle>(f0); is::<Vec<otar::Keyset>>(f1); }
    otar::Body::WarmStart(f0, f1, f2) => { is::<otar::KeyHandle>(f0); is::<p25::AlgId>(f1); is::<otar::KeyItem>(f2); }
    otar::Body::Zeroize => {}
    otar::Body::ZeroizeResponse => {}
    otar::Body::Deregistration(f0) => { is::<p25::kmm::Rsi>(f0); }
    otar::Body::DeregistrationResponse(f0) => { is::<p25::kmm::Status>(f0); }
    otar::Body::Registration(f0, f1) => { is::<p25::kmm::Rsi>(f0); is::<bool>(f1); }
    otar::Body::RegistrationResponse(f0) => { is::<p25::kmm::Status>(f0); }
    otar::Body::UnableToDecrypt(f0, f1) => { is::<otar::KeyHandle>(f0); is::<p25::kmm::Status>(f1); }
    _ => {}
} }
fn body_traits(x: otar::Body) -> impl Auto + Clone + Debug + PartialEq + Eq { x }
fn body_id(this: &otar::Body) -> p25::kmm::MessageId { otar::Body::id(this) }

fn hello_kind_fields(x: &otar::HelloKind) { let otar::HelloKind(f0) = x; is::<u8>(f0); }
fn hello_kind_traits(x: otar::HelloKind) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const _: otar::HelloKind = otar::HelloKind::IDENTIFY;
const _: otar::HelloKind = otar::HelloKind::REKEY;
const _: otar::HelloKind = otar::HelloKind::REKEY_WITHOUT_KEK;

fn inventory_variants(x: &otar::Inventory) { match x {
    otar::Inventory::Keysets(f0) => { is::<Vec<p25::KeysetId>>(f0); }
    otar::Inventory::KeyIds(f0) => { is::<Vec<((p25::KeysetId, p25::AlgId), Vec<p25::KeyId>)>>(f0); }
    otar::Inventory::Rsis(f0) => { is::<Vec<(p25::kmm::Rsi, u16)>>(f0); }
    _ => {}
} }
fn inventory_traits(x: otar::Inventory) -> impl Auto + Clone + Debug + PartialEq + Eq { x }

fn rsi_change_fields(x: &otar::RsiChange) { let otar::RsiChange { old, new, number } = x; is::<p25::kmm::Rsi>(old); is::<p25::kmm::Rsi>(new); is::<u16>(number); }
fn rsi_change_traits(x: otar::RsiChange) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn rsi_status_fields(x: &otar::RsiStatus) { let otar::RsiStatus { old, new, status } = x; is::<p25::kmm::Rsi>(old); is::<p25::kmm::Rsi>(new); is::<p25::kmm::Status>(status); }
fn rsi_status_traits(x: otar::RsiStatus) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn verdict_fields(x: &otar::Verdict) { let otar::Verdict { id, number, status } = x; is::<p25::kmm::MessageId>(id); is::<u16>(number); is::<p25::kmm::Status>(status); }
fn verdict_traits(x: otar::Verdict) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn random_key(algorithm: p25::Algorithm) -> Result<p25::Key, otar::Error> { otar::random_key(algorithm) }
fn wrap(kek: &p25::Key, key: &p25::Key) -> Result<Vec<u8>, otar::Error> { otar::wrap(kek, key) }

fn datagram_fields(x: &otar::Datagram) { let otar::Datagram { manufacturer, encryption, payload, .. } = x; is::<u8>(manufacturer); is::<Option<otar::Encryption>>(encryption); is::<Vec<u8>>(payload); }
fn datagram_traits(x: otar::Datagram) -> impl Auto + Clone + Debug + PartialEq + Eq { x }
fn datagram_clear(kmm: Vec<u8>) -> otar::Datagram { otar::Datagram::clear(kmm) }
fn datagram_encrypted<K: otar::Keys>(kmm: Vec<u8>, keys: &mut K, key: otar::KeyHandle) -> Result<otar::Datagram, K::Error> { otar::Datagram::encrypted(kmm, keys, key) }
fn datagram_parse(octets: &[u8]) -> Result<otar::Datagram, otar::Error> { otar::Datagram::parse(octets) }
fn datagram_to_octets(this: &otar::Datagram) -> Vec<u8> { otar::Datagram::to_octets(this) }
fn datagram_open<K: otar::Keys>(this: &otar::Datagram, keys: &mut K) -> Result<Vec<u8>, K::Error> { otar::Datagram::open(this, keys) }

fn encryption_fields(x: &otar::Encryption) { let otar::Encryption { key, mi } = x; is::<otar::KeyHandle>(key); is::<Option<p25::Mi>>(mi); }
fn encryption_traits(x: otar::Encryption) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const _: usize = otar::MAX_DATAGRAM_OCTETS;

fn protection_fields<'a>(x: &otar::Protection<'a>) { let otar::Protection { mac, signer, encryption } = x; is::<Option<otar::Mac>>(mac); is::<Option<&'a otar::signature::Signer>>(signer); is::<Option<otar::KeyHandle>>(encryption); }
fn protection_traits<'a>(x: otar::Protection<'a>) -> impl Auto + Copy + Default { x }
fn protection_full<'own>(mac: otar::Mac) -> otar::Protection<'own> { <otar::Protection<'own>>::full(mac) }
fn protection_mac_only<'own>(mac: otar::Mac) -> otar::Protection<'own> { <otar::Protection<'own>>::mac_only(mac) }
fn seal<K: otar::Keys>(message: &otar::Message, keys: &mut K, protection: &otar::Protection<'_>) -> Result<Vec<u8>, K::Error> { otar::seal(message, keys, protection) }

fn error_variants_3(x: &otar::Error) { match x {
    otar::Error::Malformed(f0) => { is::<&'static str>(f0); }
    otar::Error::Unsupported(f0) => { is::<p25::kmm::MessageId>(f0); }
    otar::Error::TooLong => {}
    otar::Error::NoKey(f0) => { is::<otar::KeyHandle>(f0); }
    otar::Error::MacFormat => {}
    otar::Error::Wrap => {}
    otar::Error::Pem(f0) => { is::<&'static str>(f0); }
    otar::Error::Random(f0) => { is::<getrandom::Error>(f0); }
    _ => {}
} }
fn error_traits_3(x: otar::Error) -> impl Auto + Debug + std::error::Error + Display { x }
fn error_traits_4(x: otar::agent::Error) -> impl From<otar::Error> { x }
fn error_traits_5(x: otar::ais::Error) -> impl From<otar::Error> { x }

fn activation_traits(x: otar::Activation) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn activation_new(a0: [u16; 6]) -> Option<otar::Activation> { otar::Activation::new(a0) }

fn key_item_fields(x: &otar::KeyItem) { let otar::KeyItem { kind, erase, sln, kid, wrapped, name } = x; is::<p25::KeyKind>(kind); is::<bool>(erase); is::<p25::Sln>(sln); is::<p25::KeyId>(kid); is::<Vec<u8>>(wrapped); is::<p25::KeyName>(name); }
fn key_item_traits(x: otar::KeyItem) -> impl Auto + Clone + PartialEq + Eq + Debug { x }
fn key_item_new(sln: p25::Sln, kid: p25::KeyId, wrapped: Vec<u8>) -> otar::KeyItem { otar::KeyItem::new(sln, kid, wrapped) }

fn keyset_fields(x: &otar::Keyset) { let otar::Keyset { heading, keys } = x; is::<otar::KeysetHeading>(heading); is::<Vec<otar::KeyItem>>(keys); }
fn keyset_traits(x: otar::Keyset) -> impl Auto + Clone + Debug + PartialEq + Eq { x }

fn keyset_heading_fields(x: &otar::KeysetHeading) { let otar::KeysetHeading { id, algid, kind, activation, name } = x; is::<p25::KeysetId>(id); is::<p25::AlgId>(algid); is::<p25::KeyKind>(kind); is::<Option<otar::Activation>>(activation); is::<p25::KeyName>(name); }
fn keyset_heading_traits(x: otar::KeysetHeading) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn keyset_heading_new(id: p25::KeysetId, algid: p25::AlgId) -> otar::KeysetHeading { otar::KeysetHeading::new(id, algid) }

fn key_handle_fields(x: &otar::KeyHandle) { let otar::KeyHandle { algid, kid } = x; is::<p25::AlgId>(algid); is::<p25::KeyId>(kid); }
fn key_handle_traits(x: otar::KeyHandle) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash + Display { x }
const fn key_handle_new(algorithm: p25::Algorithm, kid: p25::KeyId) -> otar::KeyHandle { otar::KeyHandle::new(algorithm, kid) }

fn key_ring_traits(x: otar::KeyRing) -> impl Auto + Clone + Debug + Default + otar::Keys<Error = otar::Error> { x }
fn key_ring_add(this: &mut otar::KeyRing, kid: p25::KeyId, key: &p25::Key) -> otar::KeyHandle { otar::KeyRing::add(this, kid, key) }
fn key_ring_get<'this>(this: &'this otar::KeyRing, handle: otar::KeyHandle) -> Result<&'this p25::Key, otar::Error> { otar::KeyRing::get(this, handle) }

struct AnyKeys;
impl otar::Keys for AnyKeys { type Error = otar::Error; fn mac(self: &mut Self, _: &otar::Mac, _: &[u8]) -> Result<Vec<u8>, Self::Error> { unreachable!() } fn apply_keystream(self: &mut Self, _: otar::KeyHandle, _: p25::Mi, _: &mut [u8]) -> Result<(), Self::Error> { unreachable!() } fn decrypt_blocks(self: &mut Self, _: otar::KeyHandle, _: &mut [u8]) -> Result<(), Self::Error> { unreachable!() } }
fn keys_as_object(x: &AnyKeys) -> &dyn otar::Keys<Error = otar::Error> { x }
fn keys_mac<This: otar::Keys>(this: &mut This, mac: &otar::Mac, covered: &[u8]) -> Result<Vec<u8>, This::Error> { <This as otar::Keys>::mac(this, mac, covered) }
fn keys_apply_keystream<This: otar::Keys>(this: &mut This, key: otar::KeyHandle, mi: p25::Mi, data: &mut [u8]) -> Result<(), This::Error> { <This as otar::Keys>::apply_keystream(this, key, mi, data) }
fn keys_decrypt_blocks<This: otar::Keys>(this: &mut This, key: otar::KeyHandle, data: &mut [u8]) -> Result<(), This::Error> { <This as otar::Keys>::decrypt_blocks(this, key, data) }

fn mac_fields(x: &otar::Mac) { let otar::Mac { key, format, revision } = x; is::<otar::KeyHandle>(key); is::<Option<otar::MacFormat>>(format); is::<otar::Revision>(revision); }
fn mac_traits(x: otar::Mac) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn mac_under(key: otar::KeyHandle, revision: otar::Revision) -> otar::Mac { otar::Mac::under(key, revision) }

fn mac_format_fields(x: &otar::MacFormat) { let otar::MacFormat(f0) = x; is::<u8>(f0); }
fn mac_format_traits(x: otar::MacFormat) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const _: otar::MacFormat = otar::MacFormat::DEDICATED_CBC;
const _: otar::MacFormat = otar::MacFormat::DEDICATED_CMAC;
const _: otar::MacFormat = otar::MacFormat::DERIVED_CBC;
const _: otar::MacFormat = otar::MacFormat::DERIVED_CMAC;

fn revision_variants(x: &otar::Revision) { match x {
    otar::Revision::C => {}
    otar::Revision::D => {}
    _ => {}
} }
fn revision_traits(x: otar::Revision) -> impl Auto + Copy + Debug + Default + PartialEq + Eq { x }

fn header_fields(x: &otar::Header) { let otar::Header { destination, source, number, response, more } = x; is::<p25::kmm::Rsi>(destination); is::<p25::kmm::Rsi>(source); is::<Option<u16>>(number); is::<otar::ResponseKind>(response); is::<bool>(more); }
fn header_traits(x: otar::Header) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn header_command(source: p25::kmm::Rsi, destination: p25::kmm::Rsi, number: u16) -> otar::Header { otar::Header::command(source, destination, number) }
fn header_notice(source: p25::kmm::Rsi, destination: p25::kmm::Rsi) -> otar::Header { otar::Header::notice(source, destination) }

fn message_fields(x: &otar::Message) { let otar::Message { header, body } = x; is::<otar::Header>(header); is::<otar::Body>(body); }
fn message_traits(x: otar::Message) -> impl Auto + Clone + Debug + PartialEq + Eq { x }
fn message_bare(this: &otar::Message) -> Result<Vec<u8>, otar::Error> { otar::Message::bare(this) }
fn message_with_mac<K: otar::Keys>(this: &otar::Message, keys: &mut K, mac: &otar::Mac) -> Result<Vec<u8>, K::Error> { otar::Message::with_mac(this, keys, mac) }
fn message_signed(this: &otar::Message, signer: &otar::signature::Signer) -> Result<Vec<u8>, otar::Error> { otar::Message::signed(this, signer) }

fn proof_variants(x: &otar::Proof) { match x {
    otar::Proof::None => {}
    otar::Proof::Mac(f0, f1) => { is::<otar::KeyHandle>(f0); is::<Option<otar::MacFormat>>(f1); }
    otar::Proof::Signature(f0) => { is::<p25::KeyId>(f0); }
    otar::Proof::Checksum => {}
    otar::Proof::Damaged => {}
    _ => {}
} }
fn proof_traits(x: otar::Proof) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn received_fields<'a>(x: &otar::Received<'a>) { let otar::Received { id, header, proof, .. } = x; is::<p25::kmm::MessageId>(id); is::<otar::Header>(header); is::<otar::Proof>(proof); }
fn received_traits<'a>(x: otar::Received<'a>) -> impl Auto { x }
fn received_parse<'a>(kmm: &'a [u8]) -> Result<otar::Received<'a>, otar::Error> { <otar::Received<'a>>::parse(kmm) }
fn received_body<'a>(this: &otar::Received<'a>) -> Result<otar::Body, otar::Error> { <otar::Received<'a>>::body(this) }
fn received_mac<'a>(this: &otar::Received<'a>, revision: otar::Revision) -> Option<otar::Mac> { <otar::Received<'a>>::mac(this, revision) }
fn received_has_mac<'a, K: otar::Keys>(this: &otar::Received<'a>, keys: &mut K, mac: &otar::Mac) -> Result<bool, K::Error> { <otar::Received<'a>>::has_mac(this, keys, mac) }
fn received_is_signed_by<'a>(this: &otar::Received<'a>, trusted: &otar::signature::TrustedKeys) -> bool { <otar::Received<'a>>::is_signed_by(this, trusted) }

fn response_kind_variants(x: &otar::ResponseKind) { match x {
    otar::ResponseKind::None => {}
    otar::ResponseKind::Delayed => {}
    otar::ResponseKind::Immediate => {}
} }
fn response_kind_traits(x: otar::ResponseKind) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
