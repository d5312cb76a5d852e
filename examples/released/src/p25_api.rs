//! The public items of `p25scm-p25` 0.1.1. Generated; see `lib.rs`.

use crate::prelude::*;

fn air_frame_traits(x: p25::fec::AirFrame) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash { x }
const fn air_frame_octets_for(vocoder: p25::Vocoder) -> usize { p25::fec::AirFrame::octets_for(vocoder) }
fn air_frame_new(vocoder: p25::Vocoder, octets: &[u8]) -> Option<p25::fec::AirFrame> { p25::fec::AirFrame::new(vocoder, octets) }
fn air_frame_encode(frame: &p25::Frame) -> p25::fec::AirFrame { p25::fec::AirFrame::encode(frame) }
fn air_frame_decode(this: &p25::fec::AirFrame) -> p25::fec::Decoded { p25::fec::AirFrame::decode(this) }
fn air_frame_octets<'this>(this: &'this p25::fec::AirFrame) -> &'this [u8] { p25::fec::AirFrame::octets(this) }

fn decoded_fields(x: &p25::fec::Decoded) { let p25::fec::Decoded { frame, corrected, beyond_repair, .. } = x; is::<p25::Frame>(frame); is::<u8>(corrected); is::<bool>(beyond_repair); }
fn decoded_traits(x: p25::fec::Decoded) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const _: u16 = p25::key_fill::datagram::MOTOROLA_PORT;
const _: u16 = p25::key_fill::datagram::STANDARD_PORT;

fn preamble_fields(x: &p25::key_fill::datagram::Preamble) { let p25::key_fill::datagram::Preamble { mfid, algid, kid, .. } = x; is::<u8>(mfid); is::<p25::AlgId>(algid); is::<p25::KeyId>(kid); }
fn preamble_traits(x: p25::key_fill::datagram::Preamble) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const _: usize = p25::key_fill::datagram::Preamble::OCTETS;
fn preamble_parse(datagram: &[u8]) -> Option<(p25::key_fill::datagram::Preamble, &[u8])> { p25::key_fill::datagram::Preamble::parse(datagram) }
fn preamble_response(this: p25::key_fill::datagram::Preamble) -> [u8; 14] { p25::key_fill::datagram::Preamble::response(this) }
const _: u32 = p25::key_fill::three_wire::TIMEOUT_MS;
fn crc(octets: &[u8]) -> u16 { p25::key_fill::three_wire::crc(octets) }

fn event_variants(x: &p25::key_fill::three_wire::Event) { match x {
    p25::key_fill::three_wire::Event::Opened => {}
    p25::key_fill::three_wire::Event::Message => {}
    p25::key_fill::three_wire::Event::BadFrame => {}
    p25::key_fill::three_wire::Event::Unexpected => {}
} }
fn event_traits(x: p25::key_fill::three_wire::Event) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn session_traits(x: p25::key_fill::three_wire::Session) -> impl Auto { x }
const _: p25::key_fill::three_wire::Session = p25::key_fill::three_wire::Session::IDLE;
fn session_is_idle(this: &p25::key_fill::three_wire::Session) -> bool { p25::key_fill::three_wire::Session::is_idle(this) }
fn session_is_answering(this: &p25::key_fill::three_wire::Session) -> bool { p25::key_fill::three_wire::Session::is_answering(this) }
fn session_abandon(this: &mut p25::key_fill::three_wire::Session) { p25::key_fill::three_wire::Session::abandon(this) }
fn session_signature(this: &mut p25::key_fill::three_wire::Session) { p25::key_fill::three_wire::Session::signature(this) }
fn session_receive(this: &mut p25::key_fill::three_wire::Session, octet: u8) -> Option<p25::key_fill::three_wire::Event> { p25::key_fill::three_wire::Session::receive(this, octet) }
fn session_request<'this>(this: &'this p25::key_fill::three_wire::Session) -> Option<&'this [u8]> { p25::key_fill::three_wire::Session::request(this) }
fn session_respond(this: &mut p25::key_fill::three_wire::Session, kmm: &[u8]) { p25::key_fill::three_wire::Session::respond(this, kmm) }
fn session_next_to_send(this: &mut p25::key_fill::three_wire::Session) -> Option<u8> { p25::key_fill::three_wire::Session::next_to_send(this) }
const _: u8 = p25::kmm::format::KEK;
const _: u8 = p25::kmm::format::ERASE;
const _: u8 = p25::kmm::format::NAME_LENGTH;

fn authentication_target_variants(x: &p25::kmm::AuthenticationTarget) { match x {
    p25::kmm::AuthenticationTarget::Active => {}
    p25::kmm::AuthenticationTarget::Named(f0) => { is::<p25::Suid>(f0); }
    p25::kmm::AuthenticationTarget::All => {}
} }
fn authentication_target_traits(x: p25::kmm::AuthenticationTarget) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn authentication_target_parse(octets: &[u8]) -> Option<p25::kmm::AuthenticationTarget> { p25::kmm::AuthenticationTarget::parse(octets) }

fn load_authentication_key_fields<'a>(x: &p25::kmm::LoadAuthenticationKey<'a>) { let p25::kmm::LoadAuthenticationKey { kek_algid, kek_kid, target, algid, key, .. } = x; is::<p25::AlgId>(kek_algid); is::<p25::KeyId>(kek_kid); is::<p25::kmm::AuthenticationTarget>(target); is::<p25::AlgId>(algid); is::<&'a [u8]>(key); }
fn load_authentication_key_traits<'a>(x: p25::kmm::LoadAuthenticationKey<'a>) -> impl Auto { x }
fn load_authentication_key_parse<'a>(body: &'a [u8]) -> Option<p25::kmm::LoadAuthenticationKey<'a>> { <p25::kmm::LoadAuthenticationKey<'a>>::parse(body) }

fn key_item_fields<'a>(x: &p25::kmm::KeyItem<'a>) { let p25::kmm::KeyItem { kind, erase, sln, kid, key, name } = x; is::<p25::KeyKind>(kind); is::<bool>(erase); is::<p25::Sln>(sln); is::<p25::KeyId>(kid); is::<&'a [u8]>(key); is::<&'a [u8]>(name); }
fn key_item_traits<'a>(x: p25::kmm::KeyItem<'a>) -> impl Auto + Copy { x }

fn modify_key_fields<'a>(x: &p25::kmm::ModifyKey<'a>) { let p25::kmm::ModifyKey { kek_algid, kek_kid, keyset, algid, count, .. } = x; is::<p25::AlgId>(kek_algid); is::<p25::KeyId>(kek_kid); is::<p25::KeysetId>(keyset); is::<p25::AlgId>(algid); is::<u8>(count); }
fn modify_key_traits<'a>(x: p25::kmm::ModifyKey<'a>) -> impl Auto { x }
fn modify_key_parse<'a>(body: &'a [u8]) -> Option<p25::kmm::ModifyKey<'a>> { <p25::kmm::ModifyKey<'a>>::parse(body) }
fn modify_key_items<'a>(this: &p25::kmm::ModifyKey<'a>) -> impl Iterator<Item = p25::kmm::KeyItem<'a>> { <p25::kmm::ModifyKey<'a>>::items(this) }
fn modify_key_write<'a>(buffer: &mut [u8; 512], keyset: p25::KeysetId, algid: p25::AlgId, items: &[p25::kmm::KeyItem<'_>]) -> (usize, usize) { <p25::kmm::ModifyKey<'a>>::write(buffer, keyset, algid, items) }

fn active_keysets_fields(x: &p25::kmm::ActiveKeysets) { let p25::kmm::ActiveKeysets = x;  }
fn active_keysets_traits(x: p25::kmm::ActiveKeysets) -> impl Auto { x }
const _: [u8; 1] = p25::kmm::ActiveKeysets::REQUEST;
fn active_keysets_parse<'a>(message: &p25::kmm::Message<'a>) -> Option<impl Iterator<Item = p25::KeysetId>> { p25::kmm::ActiveKeysets::parse(message) }

fn key_status_fields(x: &p25::kmm::KeyStatus) { let p25::kmm::KeyStatus { algid, kid, status } = x; is::<p25::AlgId>(algid); is::<p25::KeyId>(kid); is::<p25::kmm::Status>(status); }
fn key_status_traits(x: p25::kmm::KeyStatus) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn nak_fields(x: &p25::kmm::Nak) { let p25::kmm::Nak = x;  }
fn nak_traits(x: p25::kmm::Nak) -> impl Auto { x }
fn nak_write(buffer: &mut [u8; 512], to: p25::kmm::Rsi, id: p25::kmm::MessageId, status: p25::kmm::Status) -> usize { p25::kmm::Nak::write(buffer, to, id, status) }
fn nak_parse(message: &p25::kmm::Message<'_>) -> Option<p25::kmm::Status> { p25::kmm::Nak::parse(message) }

fn rekey_ack_fields(x: &p25::kmm::RekeyAck) { let p25::kmm::RekeyAck = x;  }
fn rekey_ack_traits(x: p25::kmm::RekeyAck) -> impl Auto { x }
fn rekey_ack_begin(out: &mut p25::kmm::Builder<'_>, count: u8) { p25::kmm::RekeyAck::begin(out, count) }
fn rekey_ack_add(out: &mut p25::kmm::Builder<'_>, key: p25::kmm::KeyStatus) { p25::kmm::RekeyAck::add(out, key) }
fn rekey_ack_parse<'a>(message: &p25::kmm::Message<'a>) -> Option<impl std::iter::ExactSizeIterator<Item = p25::kmm::KeyStatus>> { p25::kmm::RekeyAck::parse(message) }

fn unable_to_decrypt_fields(x: &p25::kmm::UnableToDecrypt) { let p25::kmm::UnableToDecrypt = x;  }
fn unable_to_decrypt_traits(x: p25::kmm::UnableToDecrypt) -> impl Auto { x }
fn unable_to_decrypt_write(buffer: &mut [u8; 512], mfid: u8, algid: p25::AlgId, kid: p25::KeyId) -> usize { p25::kmm::UnableToDecrypt::write(buffer, mfid, algid, kid) }
const _: usize = p25::kmm::MAX_OCTETS;

fn message_id_fields(x: &p25::kmm::MessageId) { let p25::kmm::MessageId(f0) = x; is::<u8>(f0); }
fn message_id_traits(x: p25::kmm::MessageId) -> impl Auto + Copy + Debug + PartialEq + Eq + Display { x }
const _: p25::kmm::MessageId = p25::kmm::MessageId::CAPABILITIES;
const _: p25::kmm::MessageId = p25::kmm::MessageId::CAPABILITIES_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::CHANGE_RSI;
const _: p25::kmm::MessageId = p25::kmm::MessageId::CHANGE_RSI_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::CHANGEOVER;
const _: p25::kmm::MessageId = p25::kmm::MessageId::CHANGEOVER_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::DELAYED_ACK;
const _: p25::kmm::MessageId = p25::kmm::MessageId::DELETE_KEY;
const _: p25::kmm::MessageId = p25::kmm::MessageId::DELETE_KEY_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::DELETE_KEYSET;
const _: p25::kmm::MessageId = p25::kmm::MessageId::DELETE_KEYSET_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::HELLO;
const _: p25::kmm::MessageId = p25::kmm::MessageId::INVENTORY_COMMAND;
const _: p25::kmm::MessageId = p25::kmm::MessageId::INVENTORY_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::MODIFY_KEY;
const _: p25::kmm::MessageId = p25::kmm::MessageId::MODIFY_KEYSET;
const _: p25::kmm::MessageId = p25::kmm::MessageId::MODIFY_KEYSET_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::NAK;
const _: p25::kmm::MessageId = p25::kmm::MessageId::NO_SERVICE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::REKEY_ACK;
const _: p25::kmm::MessageId = p25::kmm::MessageId::REKEY;
const _: p25::kmm::MessageId = p25::kmm::MessageId::WARM_START;
const _: p25::kmm::MessageId = p25::kmm::MessageId::ZEROIZE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::ZEROIZE_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::DEREGISTRATION;
const _: p25::kmm::MessageId = p25::kmm::MessageId::DEREGISTRATION_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::REGISTRATION;
const _: p25::kmm::MessageId = p25::kmm::MessageId::REGISTRATION_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::UNABLE_TO_DECRYPT;
const _: p25::kmm::MessageId = p25::kmm::MessageId::LOAD_AUTHENTICATION_KEY;
const _: p25::kmm::MessageId = p25::kmm::MessageId::LOAD_AUTHENTICATION_KEY_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::DELETE_AUTHENTICATION_KEY;
const _: p25::kmm::MessageId = p25::kmm::MessageId::DELETE_AUTHENTICATION_KEY_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::SESSION_CONTROL;
const _: p25::kmm::MessageId = p25::kmm::MessageId::LOAD_CONFIG_RESPONSE;
const _: p25::kmm::MessageId = p25::kmm::MessageId::LOAD_CONFIG;

fn inventory_type_fields(x: &p25::kmm::InventoryType) { let p25::kmm::InventoryType(f0) = x; is::<u8>(f0); }
fn inventory_type_traits(x: p25::kmm::InventoryType) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::ACTIVE_KEYSETS;
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::INACTIVE_KEYSETS;
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::ACTIVE_KEY_IDS;
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::INACTIVE_KEY_IDS;
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::RSI_ITEMS;
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::ACTIVE_SUID;
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::SUID_ITEMS;
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::KEYSET_TAGGING;
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::KEYS;
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::MNP;
const _: p25::kmm::InventoryType = p25::kmm::InventoryType::KMF_RSI;

fn rsi_fields(x: &p25::kmm::Rsi) { let p25::kmm::Rsi(f0) = x; is::<[u8; 3]>(f0); }
fn rsi_traits(x: p25::kmm::Rsi) -> impl Auto + Copy + Debug + PartialEq + Eq + Display { x }
const _: p25::kmm::Rsi = p25::kmm::Rsi::ANY;
const _: p25::kmm::Rsi = p25::kmm::Rsi::NONE;
const _: p25::kmm::Rsi = p25::kmm::Rsi::DEFAULT_KMF;
const fn rsi_get(this: p25::kmm::Rsi) -> u32 { p25::kmm::Rsi::get(this) }
const fn rsi_new(number: u32) -> Option<p25::kmm::Rsi> { p25::kmm::Rsi::new(number) }
const fn rsi_is_individual(this: p25::kmm::Rsi) -> bool { p25::kmm::Rsi::is_individual(this) }
const fn rsi_is_group(this: p25::kmm::Rsi) -> bool { p25::kmm::Rsi::is_group(this) }

fn status_fields(x: &p25::kmm::Status) { let p25::kmm::Status(f0) = x; is::<u8>(f0); }
fn status_traits(x: p25::kmm::Status) -> impl Auto + Copy + Debug + PartialEq + Eq + Display { x }
const _: p25::kmm::Status = p25::kmm::Status::DONE;
const _: p25::kmm::Status = p25::kmm::Status::NOT_DONE;
const _: p25::kmm::Status = p25::kmm::Status::NO_SUCH_ITEM;
const _: p25::kmm::Status = p25::kmm::Status::BAD_MESSAGE_ID;
const _: p25::kmm::Status = p25::kmm::Status::BAD_MAC;
const _: p25::kmm::Status = p25::kmm::Status::OUT_OF_MEMORY;
const _: p25::kmm::Status = p25::kmm::Status::CANNOT_DECRYPT;
const _: p25::kmm::Status = p25::kmm::Status::BAD_MESSAGE_NUMBER;
const _: p25::kmm::Status = p25::kmm::Status::BAD_KEY_ID;
const _: p25::kmm::Status = p25::kmm::Status::BAD_ALGID;
const _: p25::kmm::Status = p25::kmm::Status::BAD_MANUFACTURER;
const _: p25::kmm::Status = p25::kmm::Status::MODULE_FAILURE;
const _: p25::kmm::Status = p25::kmm::Status::ZERO_MI;
const _: p25::kmm::Status = p25::kmm::Status::BAD_NETWORK;
const _: p25::kmm::Status = p25::kmm::Status::BAD_SUBSCRIBER;

fn message_fields<'a>(x: &p25::kmm::Message<'a>) { let p25::kmm::Message { id, destination, source, body, .. } = x; is::<p25::kmm::MessageId>(id); is::<p25::kmm::Rsi>(destination); is::<p25::kmm::Rsi>(source); is::<&'a [u8]>(body); }
fn message_traits<'a>(x: p25::kmm::Message<'a>) -> impl Auto { x }
fn message_status<'own>(this: &p25::kmm::Message<'own>) -> p25::kmm::Status { <p25::kmm::Message<'own>>::status(this) }
fn message_parse<'a>(octets: &'a [u8]) -> Option<p25::kmm::Message<'a>> { <p25::kmm::Message<'a>>::parse(octets) }

fn builder_traits<'a>(x: p25::kmm::Builder<'a>) -> impl Send + Sync + Unpin + RefUnwindSafe { x }
fn builder_command<'a>(buffer: &'a mut [u8; 512], id: p25::kmm::MessageId) -> p25::kmm::Builder<'a> { <p25::kmm::Builder<'a>>::command(buffer, id) }
fn builder_response<'a>(buffer: &'a mut [u8; 512], id: p25::kmm::MessageId, to: p25::kmm::Rsi) -> p25::kmm::Builder<'a> { <p25::kmm::Builder<'a>>::response(buffer, id, to) }
fn builder_put<'this, 'a>(this: &'this mut p25::kmm::Builder<'a>, octets: &[u8]) -> &'this mut p25::kmm::Builder<'a> { <p25::kmm::Builder<'a>>::put(this, octets) }
fn builder_room<'a>(this: &p25::kmm::Builder<'a>) -> usize { <p25::kmm::Builder<'a>>::room(this) }
fn builder_patch<'a>(this: &mut p25::kmm::Builder<'a>, at: usize, octets: &[u8]) { <p25::kmm::Builder<'a>>::patch(this, at, octets) }
fn builder_finish<'a>(this: &mut p25::kmm::Builder<'a>) -> usize { <p25::kmm::Builder<'a>>::finish(this) }

fn frame_traits(x: p25::Frame) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash { x }
const fn frame_imbe(octets: [u8; 11]) -> p25::Frame { p25::Frame::imbe(octets) }
const fn frame_ambe(a0: [u8; 7]) -> p25::Frame { p25::Frame::ambe(a0) }
fn frame_new(vocoder: p25::Vocoder, octets: &[u8]) -> Option<p25::Frame> { p25::Frame::new(vocoder, octets) }
const fn frame_vocoder(this: &p25::Frame) -> p25::Vocoder { p25::Frame::vocoder(this) }
fn frame_octets<'this>(this: &'this p25::Frame) -> &'this [u8] { p25::Frame::octets(this) }

fn low_speed_data_fields(x: &p25::LowSpeedData) { let p25::LowSpeedData(f0) = x; is::<[u8; 2]>(f0); }
fn low_speed_data_traits(x: p25::LowSpeedData) -> impl Auto + Copy + Debug + Default + PartialEq + Eq + Hash { x }

fn vocoder_variants(x: &p25::Vocoder) { match x {
    p25::Vocoder::Imbe => {}
    p25::Vocoder::Ambe => {}
} }
fn vocoder_traits(x: p25::Vocoder) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash { x }
const fn vocoder_bits(this: p25::Vocoder) -> usize { p25::Vocoder::bits(this) }
const fn vocoder_octets(this: p25::Vocoder) -> usize { p25::Vocoder::octets(this) }

fn alg_id_fields(x: &p25::AlgId) { let p25::AlgId(f0) = x; is::<u8>(f0); }
fn alg_id_traits(x: p25::AlgId) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash + Display { x }
const _: p25::AlgId = p25::AlgId::CLEAR;
fn alg_id_algorithm(this: p25::AlgId) -> Option<p25::Algorithm> { p25::AlgId::algorithm(this) }
fn alg_id_name(this: p25::AlgId) -> Option<&'static str> { p25::AlgId::name(this) }

fn algorithm_variants(x: &p25::Algorithm) { match x {
    p25::Algorithm::Des => {}
    p25::Algorithm::Aes128 => {}
    p25::Algorithm::Aes256 => {}
} }
fn algorithm_traits(x: p25::Algorithm) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash + Display { x }
const _: [p25::Algorithm; 3] = p25::Algorithm::ALL;
const fn algorithm_id(this: p25::Algorithm) -> p25::AlgId { p25::Algorithm::id(this) }
const fn algorithm_key_octets(this: p25::Algorithm) -> usize { p25::Algorithm::key_octets(this) }
const fn algorithm_block_octets(this: p25::Algorithm) -> usize { p25::Algorithm::block_octets(this) }

fn ckr_fields(x: &p25::Ckr) { let p25::Ckr(f0) = x; is::<u16>(f0); }
fn ckr_traits(x: p25::Ckr) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash + Display { x }

fn key_id_fields(x: &p25::KeyId) { let p25::KeyId(f0) = x; is::<u16>(f0); }
fn key_id_traits(x: p25::KeyId) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash + Display { x }

fn keyset_id_fields(x: &p25::KeysetId) { let p25::KeysetId(f0) = x; is::<u8>(f0); }
fn keyset_id_traits(x: p25::KeysetId) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash + Display { x }
fn keyset_id_crypto_group(this: p25::KeysetId) -> Option<u8> { p25::KeysetId::crypto_group(this) }
const fn keyset_id_default_for(sln: p25::Sln) -> p25::KeysetId { p25::KeysetId::default_for(sln) }

fn sln_fields(x: &p25::Sln) { let p25::Sln(f0) = x; is::<u16>(f0); }
fn sln_traits(x: p25::Sln) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash + Display { x }
const fn sln_crypto_group(this: p25::Sln) -> u8 { p25::Sln::crypto_group(this) }

fn suid_fields(x: &p25::Suid) { let p25::Suid(f0) = x; is::<[u8; 7]>(f0); }
fn suid_traits(x: p25::Suid) -> impl Auto + Copy + Debug + Default + PartialEq + Eq + Hash { x }
fn suid_new(wacn: u32, system: u32, subscriber: u32) -> Option<p25::Suid> { p25::Suid::new(wacn, system, subscriber) }
const fn suid_network(this: p25::Suid) -> u32 { p25::Suid::network(this) }
const fn suid_subscriber(this: p25::Suid) -> u32 { p25::Suid::subscriber(this) }

fn key_traits(x: p25::Key) -> impl Auto + Clone + Debug { x }
const _: usize = p25::Key::MAX_OCTETS;
fn key_new(algorithm: p25::Algorithm, octets: &[u8]) -> Result<p25::Key, p25::KeyError> { p25::Key::new(algorithm, octets) }
fn key_from_random(algorithm: p25::Algorithm, random: &[u8; 32]) -> p25::Key { p25::Key::from_random(algorithm, random) }
fn key_algorithm(this: &p25::Key) -> p25::Algorithm { p25::Key::algorithm(this) }
fn key_expose<'this>(this: &'this p25::Key) -> &'this [u8] { p25::Key::expose(this) }

fn key_error_variants(x: &p25::KeyError) { match x {
    p25::KeyError::Length { algorithm, found } => { is::<p25::Algorithm>(algorithm); is::<usize>(found); }
    p25::KeyError::Parity => {}
} }
fn key_error_traits(x: p25::KeyError) -> impl Auto + Copy + Debug + PartialEq + Eq + std::error::Error + Display { x }

fn key_kind_variants(x: &p25::KeyKind) { match x {
    p25::KeyKind::Tek => {}
    p25::KeyKind::Kek => {}
} }
fn key_kind_traits(x: p25::KeyKind) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash { x }
const fn key_kind_at(sln: p25::Sln) -> p25::KeyKind { p25::KeyKind::at(sln) }
fn key_kind_in_keyset(keyset: p25::KeysetId) -> p25::KeyKind { p25::KeyKind::in_keyset(keyset) }

fn key_name_traits(x: p25::KeyName) -> impl Auto + Copy + Default + PartialEq + Eq + Debug { x }
const _: usize = p25::KeyName::MAX_OCTETS;
fn key_name_new(name: &str) -> Option<p25::KeyName> { p25::KeyName::new(name) }
fn key_name_from_octets(name: &[u8]) -> Option<p25::KeyName> { p25::KeyName::from_octets(name) }
fn key_name_octets<'this>(this: &'this p25::KeyName) -> &'this [u8] { p25::KeyName::octets(this) }
fn key_name_as_str<'this>(this: &'this p25::KeyName) -> &'this str { p25::KeyName::as_str(this) }

fn key_record_fields(x: &p25::KeyRecord) { let p25::KeyRecord { keyset, sln, kind, kid, key, name } = x; is::<Option<p25::KeysetId>>(keyset); is::<p25::Sln>(sln); is::<p25::KeyKind>(kind); is::<p25::KeyId>(kid); is::<p25::Key>(key); is::<p25::KeyName>(name); }
fn key_record_traits(x: p25::KeyRecord) -> impl Auto + Clone + Debug { x }
fn key_record_new(sln: p25::Sln, kid: p25::KeyId, key: p25::Key) -> p25::KeyRecord { p25::KeyRecord::new(sln, kid, key) }

fn layout_variants(x: &p25::Layout) { match x {
    p25::Layout::Phase1 => {}
    p25::Layout::Phase2 => {}
    p25::Layout::Nxdn => {}
} }
fn layout_traits(x: p25::Layout) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash + Display { x }
const _: [p25::Layout; 3] = p25::Layout::ALL;
const _: u8 = p25::Layout::LDU_FRAMES;
const fn layout_vocoder(this: p25::Layout) -> p25::Vocoder { p25::Layout::vocoder(this) }
const fn layout_frames_per_mi(this: p25::Layout) -> u8 { p25::Layout::frames_per_mi(this) }
const fn layout_first_bit(this: p25::Layout, index: u8) -> usize { p25::Layout::first_bit(this, index) }
const fn layout_has_low_speed_data(this: p25::Layout, index: u8) -> bool { p25::Layout::has_low_speed_data(this, index) }
fn layout_show_mi(this: p25::Layout, mi: p25::Mi) -> impl std::fmt::Display { p25::Layout::show_mi(this, mi) }

fn position_fields(x: &p25::Position) { let p25::Position { mi, index } = x; is::<p25::Mi>(mi); is::<u8>(index); }
fn position_traits(x: p25::Position) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash { x }
const fn position_start(mi: p25::Mi) -> p25::Position { p25::Position::start(mi) }
fn position_after(this: p25::Position, layout: p25::Layout, frames: u32) -> p25::Position { p25::Position::after(this, layout, frames) }

fn mi_traits(x: p25::Mi) -> impl Auto + Copy + PartialEq + Eq + Hash + std::str::FromStr<Err = p25::MiError> + Display + Debug { x }
const _: u64 = p25::Mi::TAPS;
fn mi_new(register: u64) -> Option<p25::Mi> { p25::Mi::new(register) }
const fn mi_get(this: p25::Mi) -> u64 { p25::Mi::get(this) }
fn mi_next(this: p25::Mi) -> p25::Mi { p25::Mi::next(this) }
fn mi_previous(this: p25::Mi) -> p25::Mi { p25::Mi::previous(this) }

fn mi_error_variants(x: &p25::MiError) { match x {
    p25::MiError::Syntax => {}
    p25::MiError::Zero => {}
} }
fn mi_error_traits(x: p25::MiError) -> impl Auto + Copy + Debug + PartialEq + Eq + std::error::Error + Display { x }
