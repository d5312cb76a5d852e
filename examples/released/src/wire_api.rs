//! The public items of `p25scm-wire` 0.1.1. Generated; see `lib.rs`.

use crate::prelude::*;
use wire::FirmwareVersion as _;
const _: u16 = wire::burst::CONTINUE;
const _: u16 = wire::burst::RESTART;
const _: u32 = wire::burst::RESTART_CLOCKS;
const _: usize = wire::burst::LEAD_WORDS;
const _: u8 = wire::burst::MAX_FRAMES;
const _: usize = wire::burst::CHECK_WORDS;
const _: usize = wire::burst::MI_WORDS;

fn stream_id_fields(x: &wire::burst::StreamId) { let wire::burst::StreamId(f0) = x; is::<u8>(f0); }
fn stream_id_traits(x: wire::burst::StreamId) -> impl Auto + Copy + Debug + PartialEq + Eq + Hash + wire::Wire { x }
const _: usize = wire::burst::StreamId::COUNT;

fn record_variants(x: &wire::burst::Record) { match x {
    wire::burst::Record::Frames(f0, f1) => { is::<p25::Vocoder>(f0); is::<u8>(f1); }
    wire::burst::Record::EndOfLdu(f0) => { is::<u8>(f0); }
    wire::burst::Record::Skip(f0) => { is::<u8>(f0); }
    wire::burst::Record::GetMi => {}
    wire::burst::Record::SetMi => {}
    wire::burst::Record::Check => {}
    _ => {}
} }
fn record_traits(x: wire::burst::Record) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn record_all() -> impl Iterator<Item = wire::burst::Record> { wire::burst::Record::all() }
fn record_header(this: wire::burst::Record, stream: wire::burst::StreamId) -> u16 { wire::burst::Record::header(this, stream) }
fn record_words(this: wire::burst::Record) -> usize { wire::burst::Record::words(this) }

fn outcome_variants(x: &wire::burst::Outcome) { match x {
    wire::burst::Outcome::Done => {}
    wire::burst::Outcome::Closed => {}
    wire::burst::Outcome::Refused => {}
    wire::burst::Outcome::Garbled => {}
} }
fn outcome_traits(x: wire::burst::Outcome) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn result_status_fields(x: &wire::burst::ResultStatus) { let wire::burst::ResultStatus { outcome, index, stream } = x; is::<wire::burst::Outcome>(outcome); is::<u8>(index); is::<wire::burst::StreamId>(stream); }
fn result_status_traits(x: wire::burst::ResultStatus) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn result_status_parse(word: u16) -> Option<wire::burst::ResultStatus> { wire::burst::ResultStatus::parse(word) }
const fn frame_shift(layout: p25::Layout, index: u8) -> u32 { wire::burst::frame_shift(layout, index) }
fn frame_shifts(layout: p25::Layout, first: u8) -> impl Iterator<Item = u32> { wire::burst::frame_shifts(layout, first) }
const _: u32 = wire::burst::CHECK_POLYNOMIAL;

fn block_traits(x: wire::command::Block) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }
fn block_new(octets: &[u8]) -> Option<wire::command::Block> { wire::command::Block::new(octets) }
fn block_octets<'this>(this: &'this wire::command::Block) -> &'this [u8] { wire::command::Block::octets(this) }
fn block_octets_mut<'this>(this: &'this mut wire::command::Block) -> &'this mut [u8] { wire::command::Block::octets_mut(this) }

fn decrypt_fields(x: &wire::command::Decrypt) { let wire::command::Decrypt { block } = x; is::<wire::command::Block>(block); }
fn decrypt_traits(x: wire::command::Decrypt) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::command::Block> { x }

fn decrypt_init_fields(x: &wire::command::DecryptInit) { let wire::command::DecryptInit { algorithm, kid, mode, iv } = x; is::<p25::Algorithm>(algorithm); is::<p25::KeyId>(kid); is::<wire::command::Mode>(mode); is::<p25::Mi>(iv); }
fn decrypt_init_traits(x: wire::command::DecryptInit) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = p25::Ckr> { x }

fn direction_variants(x: &wire::command::Direction) { match x {
    wire::command::Direction::Encrypt => {}
    wire::command::Direction::Decrypt => {}
} }
fn direction_traits(x: wire::command::Direction) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn encrypt_fields(x: &wire::command::Encrypt) { let wire::command::Encrypt { block } = x; is::<wire::command::Block>(block); }
fn encrypt_traits(x: wire::command::Encrypt) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::command::Block> { x }

fn encrypt_init_fields(x: &wire::command::EncryptInit) { let wire::command::EncryptInit { key, mode } = x; is::<wire::command::KeyRef>(key); is::<wire::command::Mode>(mode); }
fn encrypt_init_traits(x: wire::command::EncryptInit) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::command::EncryptStarted> { x }

fn encrypt_started_fields(x: &wire::command::EncryptStarted) { let wire::command::EncryptStarted { algorithm, kid, iv } = x; is::<p25::Algorithm>(algorithm); is::<p25::KeyId>(kid); is::<p25::Mi>(iv); }
fn encrypt_started_traits(x: wire::command::EncryptStarted) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn key_ref_variants(x: &wire::command::KeyRef) { match x {
    wire::command::KeyRef::Ckr(f0) => { is::<p25::Ckr>(f0); }
    wire::command::KeyRef::Id(f0, f1) => { is::<p25::Algorithm>(f0); is::<p25::KeyId>(f1); }
} }
fn key_ref_traits(x: wire::command::KeyRef) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn mode_variants(x: &wire::command::Mode) { match x {
    wire::command::Mode::Ofb => {}
    wire::command::Mode::Ecb => {}
} }
fn mode_traits(x: wire::command::Mode) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn sid_traits(x: wire::command::Sid) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const _: usize = wire::command::Sid::COUNT;
fn sid_new(sid: u16) -> Option<wire::command::Sid> { wire::command::Sid::new(sid) }
const fn sid_get(this: wire::command::Sid) -> u8 { wire::command::Sid::get(this) }

fn with_sid_fields<T>(x: &wire::command::WithSid<T>) { let wire::command::WithSid(f0, f1) = x; is::<T>(f0); is::<wire::command::Sid>(f1); }
fn with_sid_traits<T>(x: wire::command::WithSid<T>) -> impl Send where T: Send { x }
fn with_sid_traits_2<T>(x: wire::command::WithSid<T>) -> impl Sync where T: Sync { x }
fn with_sid_traits_3<T>(x: wire::command::WithSid<T>) -> impl Unpin where T: Unpin { x }
fn with_sid_traits_4<T>(x: wire::command::WithSid<T>) -> impl UnwindSafe where T: std::panic::UnwindSafe { x }
fn with_sid_traits_5<T>(x: wire::command::WithSid<T>) -> impl RefUnwindSafe where T: std::panic::RefUnwindSafe { x }
fn with_sid_traits_6<T: Clone>(x: wire::command::WithSid<T>) -> impl Clone { x }
fn with_sid_traits_7<T: Copy>(x: wire::command::WithSid<T>) -> impl Copy { x }
fn with_sid_traits_8<T: std::fmt::Debug>(x: wire::command::WithSid<T>) -> impl Debug { x }
fn with_sid_traits_9<T: PartialEq>(x: wire::command::WithSid<T>) -> impl PartialEq { x }
fn with_sid_traits_10<T: Eq>(x: wire::command::WithSid<T>) -> impl Eq { x }
fn with_sid_traits_11<T: wire::Wire>(x: wire::command::WithSid<T>) -> impl wire::Wire { x }
fn with_sid_traits_12(x: wire::command::WithSid<wire::command::EncryptInit>) -> impl wire::command::Command<Reply = wire::command::WithSid<wire::command::EncryptStarted>> { x }
fn with_sid_traits_13(x: wire::command::WithSid<wire::command::DecryptInit>) -> impl wire::command::Command<Reply = wire::command::WithSid<p25::Ckr>> { x }
fn with_sid_traits_14(x: wire::command::WithSid<wire::command::Encrypt>) -> impl wire::command::Command<Reply = wire::command::WithSid<wire::command::Block>> { x }
fn with_sid_traits_15(x: wire::command::WithSid<wire::command::Decrypt>) -> impl wire::command::Command<Reply = wire::command::WithSid<wire::command::Block>> { x }
fn with_sid_traits_16(x: wire::command::WithSid<wire::command::GetStatus>) -> impl wire::command::Command<Reply = wire::command::WithSid<wire::command::Status>> { x }

fn beat_shift_fields(x: &wire::command::BeatShift) { let wire::command::BeatShift { on } = x; is::<bool>(on); }
fn beat_shift_traits(x: wire::command::BeatShift) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = ()> { x }

fn set_clock_rate_fields(x: &wire::command::SetClockRate) { let wire::command::SetClockRate { code } = x; is::<u16>(code); }
fn set_clock_rate_traits(x: wire::command::SetClockRate) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = ()> { x }
const _: u16 = wire::command::SetClockRate::MAX_CODE;

fn sleep_fields(x: &wire::command::Sleep) { let wire::command::Sleep {} = x;  }
fn sleep_traits(x: wire::command::Sleep) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = ()> { x }

fn get_esn_fields(x: &wire::command::GetEsn) { let wire::command::GetEsn {} = x;  }
fn get_esn_traits(x: wire::command::GetEsn) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = [u8; 32]> { x }

fn get_flash_id_fields(x: &wire::command::GetFlashId) { let wire::command::GetFlashId {} = x;  }
fn get_flash_id_traits(x: wire::command::GetFlashId) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = [u8; 16]> { x }

fn get_info_fields(x: &wire::command::GetInfo) { let wire::command::GetInfo {} = x;  }
fn get_info_traits(x: wire::command::GetInfo) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::command::Info> { x }

fn get_model_fields(x: &wire::command::GetModel) { let wire::command::GetModel {} = x;  }
fn get_model_traits(x: wire::command::GetModel) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = [u8; 12]> { x }

fn get_version_fields(x: &wire::command::GetVersion) { let wire::command::GetVersion {} = x;  }
fn get_version_traits(x: wire::command::GetVersion) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::command::Version> { x }

fn info_fields(x: &wire::command::Info) { let wire::command::Info { core_khz, streams, queue_words, des_clocks, aes128_clocks, aes256_clocks, keys, key_capacity, ram_keys, ram_key_capacity, authentication_keys, damaged_records, policy, has_update_key, kvl_mode, firmware, update_key_locked, checks_stream_numbers, .. } = x; is::<u16>(core_khz); is::<u16>(streams); is::<u16>(queue_words); is::<u16>(des_clocks); is::<u16>(aes128_clocks); is::<u16>(aes256_clocks); is::<u16>(keys); is::<u16>(key_capacity); is::<u16>(ram_keys); is::<u16>(ram_key_capacity); is::<u16>(authentication_keys); is::<u16>(damaged_records); is::<wire::command::ClearKeyPolicy>(policy); is::<bool>(has_update_key); is::<bool>(kvl_mode); is::<wire::FirmwareVersion>(firmware); is::<bool>(update_key_locked); is::<bool>(checks_stream_numbers); }
fn info_traits(x: wire::command::Info) -> impl Auto + Copy + Debug + Default + PartialEq + Eq + wire::Wire { x }

fn version_fields(x: &wire::command::Version) { let wire::command::Version { text, checksum } = x; is::<[u8; 8]>(text); is::<u16>(checksum); }
fn version_traits(x: wire::command::Version) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn get_line_status_fields(x: &wire::command::GetLineStatus) { let wire::command::GetLineStatus {} = x;  }
fn get_line_status_traits(x: wire::command::GetLineStatus) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::command::LineStatus> { x }

fn key_fill_fields(x: &wire::command::KeyFill) { let wire::command::KeyFill { lifetime, message } = x; is::<wire::command::Lifetime>(lifetime); is::<wire::command::Kmm>(message); }
fn key_fill_traits(x: wire::command::KeyFill) -> impl Auto + Debug + wire::Wire + wire::command::Command<Reply = wire::command::Kmm> { x }
fn key_fill_read_into(input: &mut wire::Reader<'_>, buffer: &mut [u8; 512]) -> Result<(wire::command::Lifetime, usize), wire::Reason> { wire::command::KeyFill::read_into(input, buffer) }

fn key_fill_report_fields(x: &wire::command::KeyFillReport) { let wire::command::KeyFillReport { message, status } = x; is::<p25::kmm::MessageId>(message); is::<p25::kmm::Status>(status); }
fn key_fill_report_traits(x: wire::command::KeyFillReport) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn kmm_traits(x: wire::command::Kmm) -> impl Auto + Debug + wire::Wire + wire::command::Command<Reply = wire::command::Kmm> { x }
fn kmm_build(write: impl FnOnce(&mut [u8; 512]) -> usize) -> wire::command::Kmm { wire::command::Kmm::build(write) }
fn kmm_new(octets: &[u8]) -> Option<wire::command::Kmm> { wire::command::Kmm::new(octets) }
fn kmm_octets<'this>(this: &'this wire::command::Kmm) -> &'this [u8] { wire::command::Kmm::octets(this) }

fn kvl_mode_fields(x: &wire::command::KvlMode) { let wire::command::KvlMode { on } = x; is::<bool>(on); }
fn kvl_mode_traits(x: wire::command::KvlMode) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = ()> { x }

fn line_status_fields(x: &wire::command::LineStatus) { let wire::command::LineStatus { sense, data_low, signatures, sessions, messages, bad_characters, bad_frames, timeouts, unreported, .. } = x; is::<bool>(sense); is::<bool>(data_low); is::<u16>(signatures); is::<u16>(sessions); is::<u16>(messages); is::<u16>(bad_characters); is::<u16>(bad_frames); is::<u16>(timeouts); is::<u16>(unreported); }
fn line_status_traits(x: wire::command::LineStatus) -> impl Auto + Copy + Debug + PartialEq + Eq + Default + wire::Wire { x }

fn skl_mode_variants(x: &wire::command::SklMode) { match x {
    wire::command::SklMode::Off => {}
    wire::command::SklMode::On => {}
} }
fn skl_mode_traits(x: wire::command::SklMode) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = ()> { x }

fn clear_key_policy_variants(x: &wire::command::ClearKeyPolicy) { match x {
    wire::command::ClearKeyPolicy::Anywhere => {}
    wire::command::ClearKeyPolicy::WireOnly => {}
    wire::command::ClearKeyPolicy::Nowhere => {}
} }
fn clear_key_policy_traits(x: wire::command::ClearKeyPolicy) -> impl Auto + Copy + Debug + Default + PartialEq + Eq + PartialOrd + Ord + wire::Wire + wire::command::Command<Reply = ()> { x }

fn drop_temporary_keys_fields(x: &wire::command::DropTemporaryKeys) { let wire::command::DropTemporaryKeys {} = x;  }
fn drop_temporary_keys_traits(x: wire::command::DropTemporaryKeys) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = ()> { x }

fn key_info_fields(x: &wire::command::KeyInfo) { let wire::command::KeyInfo { keyset, sln, algorithm, kid, lifetime, name } = x; is::<p25::KeysetId>(keyset); is::<p25::Sln>(sln); is::<p25::Algorithm>(algorithm); is::<p25::KeyId>(kid); is::<wire::command::Lifetime>(lifetime); is::<p25::KeyName>(name); }
fn key_info_traits(x: wire::command::KeyInfo) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }
fn key_page(x: wire::command::KeyPage) -> wire::command::List<wire::command::KeyInfo, 11> { x }

fn lifetime_variants(x: &wire::command::Lifetime) { match x {
    wire::command::Lifetime::Stored => {}
    wire::command::Lifetime::Ram => {}
    wire::command::Lifetime::Temporary => {}
    _ => {}
} }
fn lifetime_traits(x: wire::command::Lifetime) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn list_keys_fields(x: &wire::command::ListKeys) { let wire::command::ListKeys { in_ram, keyset, sln } = x; is::<bool>(in_ram); is::<p25::KeysetId>(keyset); is::<p25::Sln>(sln); }
fn list_keys_traits(x: wire::command::ListKeys) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::command::List<wire::command::KeyInfo, 11>> { x }
fn zeroize(x: wire::command::Zeroize) -> wire::command::List<p25::Ckr, 64> { x }

fn zeroize_all_fields(x: &wire::command::ZeroizeAll) { let wire::command::ZeroizeAll {} = x;  }
fn zeroize_all_traits(x: wire::command::ZeroizeAll) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = ()> { x }

fn am_calculate_fields(x: &wire::command::AmCalculate) { let wire::command::AmCalculate { suid, seed, challenge, mechanism } = x; is::<p25::Suid>(suid); is::<[u8; 10]>(seed); is::<[u8; 5]>(challenge); is::<wire::command::Mechanism>(mechanism); }
fn am_calculate_traits(x: wire::command::AmCalculate) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = [u8; 4]> { x }

fn mechanism_variants(x: &wire::command::Mechanism) { match x {
    wire::command::Mechanism::Radio => {}
    wire::command::Mechanism::Network => {}
} }
fn mechanism_traits(x: wire::command::Mechanism) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn reported_suid_fields(x: &wire::command::ReportedSuid) { let wire::command::ReportedSuid { suid, active } = x; is::<p25::Suid>(suid); is::<bool>(active); }
fn reported_suid_traits(x: wire::command::ReportedSuid) -> impl Auto + Copy + Debug + Default + PartialEq + Eq + wire::Wire { x }
const _: usize = wire::command::ReportedSuid::WORDS;
fn suid_report(x: wire::command::SuidReport) -> wire::command::List<wire::command::ReportedSuid, 32> { x }

fn list_traits<T, const N: usize>(x: wire::command::List<T, N>) -> impl Send where T: Send { x }
fn list_traits_2<T, const N: usize>(x: wire::command::List<T, N>) -> impl Sync where T: Sync { x }
fn list_traits_3<T, const N: usize>(x: wire::command::List<T, N>) -> impl Unpin where T: Unpin { x }
fn list_traits_4<T, const N: usize>(x: wire::command::List<T, N>) -> impl UnwindSafe where T: std::panic::UnwindSafe { x }
fn list_traits_5<T, const N: usize>(x: wire::command::List<T, N>) -> impl RefUnwindSafe where T: std::panic::RefUnwindSafe { x }
fn list_traits_6<T: Clone, const N: usize>(x: wire::command::List<T, N>) -> impl Clone { x }
fn list_traits_7<T: Copy, const N: usize>(x: wire::command::List<T, N>) -> impl Copy { x }
fn list_traits_8<T: std::fmt::Debug, const N: usize>(x: wire::command::List<T, N>) -> impl Debug { x }
fn list_traits_9<T: PartialEq, const N: usize>(x: wire::command::List<T, N>) -> impl PartialEq { x }
fn list_traits_10<T: Eq, const N: usize>(x: wire::command::List<T, N>) -> impl Eq { x }
fn list_traits_11<T: wire::Wire + Copy, const N: usize>(x: wire::command::List<T, N>) -> impl wire::Wire { x }
fn list_capacity<T: Copy, const N: usize>() -> usize { <wire::command::List<T, N>>::CAPACITY }
fn list_new<T: Copy, const N: usize>(items: &[T]) -> Option<wire::command::List<T, N>> { <wire::command::List<T, N>>::new(items) }
fn list_iter<T: Copy, const N: usize>(this: &wire::command::List<T, N>) -> impl Iterator<Item = T> { <wire::command::List<T, N>>::iter(this) }

fn authenticate_fields(x: &wire::command::Authenticate) { let wire::command::Authenticate(f0) = x; is::<wire::command::Esn>(f0); }
fn authenticate_traits(x: wire::command::Authenticate) -> impl Auto + Clone + Debug + wire::Wire + wire::command::Command<Reply = wire::command::Verdict> { x }

fn authenticate_strictly_fields(x: &wire::command::AuthenticateStrictly) { let wire::command::AuthenticateStrictly(f0) = x; is::<wire::command::Esn>(f0); }
fn authenticate_strictly_traits(x: wire::command::AuthenticateStrictly) -> impl Auto + Clone + Debug + wire::Wire + wire::command::Command<Reply = wire::command::Verdict> { x }

fn back_off_fields(x: &wire::command::BackOff) { let wire::command::BackOff {} = x;  }
fn back_off_traits(x: wire::command::BackOff) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = ()> { x }

fn esn_traits(x: wire::command::Esn) -> impl Auto + Clone + PartialEq + Debug + wire::Wire { x }
const _: usize = wire::command::Esn::OCTETS;
fn esn_new(octets: &[u8; 32]) -> wire::command::Esn { wire::command::Esn::new(octets) }
fn esn_expose<'this>(this: &'this wire::command::Esn) -> &'this [u8] { wire::command::Esn::expose(this) }
fn esn_is_full_length(this: &wire::command::Esn) -> bool { wire::command::Esn::is_full_length(this) }

fn esn_state_variants(x: &wire::command::EsnState) { match x {
    wire::command::EsnState::Blank => {}
    wire::command::EsnState::Same => {}
    wire::command::EsnState::Different => {}
} }
fn esn_state_traits(x: wire::command::EsnState) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn get_status_fields(x: &wire::command::GetStatus) { let wire::command::GetStatus {} = x;  }
fn get_status_traits(x: wire::command::GetStatus) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::command::Status> { x }

fn probe_fields(x: &wire::command::Probe) { let wire::command::Probe(f0) = x; is::<wire::command::Esn>(f0); }
fn probe_traits(x: wire::command::Probe) -> impl Auto + Clone + Debug + wire::Wire + wire::command::Command<Reply = wire::command::EsnState> { x }

fn run_self_test_fields(x: &wire::command::RunSelfTest) { let wire::command::RunSelfTest {} = x;  }
fn run_self_test_traits(x: wire::command::RunSelfTest) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::SelfTest> { x }

fn status_fields(x: &wire::command::Status) { let wire::command::Status { self_test, cipher } = x; is::<wire::SelfTest>(self_test); is::<wire::CipherStatus>(cipher); }
fn status_traits(x: wire::command::Status) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn verdict_variants(x: &wire::command::Verdict) { match x {
    wire::command::Verdict::Accepted => {}
    wire::command::Verdict::Erased => {}
} }
fn verdict_traits(x: wire::command::Verdict) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }

fn close_stream_fields(x: &wire::command::CloseStream) { let wire::command::CloseStream { stream } = x; is::<wire::burst::StreamId>(stream); }
fn close_stream_traits(x: wire::command::CloseStream) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = ()> { x }

fn open_stream_fields(x: &wire::command::OpenStream) { let wire::command::OpenStream { direction, layout, key, stream } = x; is::<wire::command::Direction>(direction); is::<p25::Layout>(layout); is::<wire::command::KeyRef>(key); is::<wire::burst::StreamId>(stream); }
fn open_stream_traits(x: wire::command::OpenStream) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::command::StreamOpened> { x }

fn open_stream_checked_fields(x: &wire::command::OpenStreamChecked) { let wire::command::OpenStreamChecked(f0) = x; is::<wire::command::OpenStream>(f0); }
fn open_stream_checked_traits(x: wire::command::OpenStreamChecked) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = wire::command::StreamOpened> { x }

fn stream_opened_fields(x: &wire::command::StreamOpened) { let wire::command::StreamOpened { algorithm, kid, ckr, mi, check } = x; is::<p25::Algorithm>(algorithm); is::<p25::KeyId>(kid); is::<p25::Ckr>(ckr); is::<Option<p25::Mi>>(mi); is::<u16>(check); }
fn stream_opened_traits(x: wire::command::StreamOpened) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire { x }
fn stream_opened_checksum(this: &wire::command::StreamOpened, request: &wire::command::OpenStream) -> u16 { wire::command::StreamOpened::checksum(this, request) }

fn lock_update_key_fields(x: &wire::command::LockUpdateKey) { let wire::command::LockUpdateKey = x;  }
fn lock_update_key_traits(x: wire::command::LockUpdateKey) -> impl Auto + Copy + Debug + Default + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = ()> { x }

fn update_key_traits(x: wire::command::UpdateKey) -> impl Auto + Clone + Debug + wire::Wire + wire::command::Command<Reply = ()> { x }
fn update_key_new(octets: &[u8; 32]) -> wire::command::UpdateKey { wire::command::UpdateKey::new(octets) }
fn update_key_expose<'this>(this: &'this wire::command::UpdateKey) -> &'this [u8; 32] { wire::command::UpdateKey::expose(this) }

fn update_step_variants(x: &wire::command::UpdateStep) { match x {
    wire::command::UpdateStep::Begin => {}
    wire::command::UpdateStep::Page(f0) => { is::<[u8; 256]>(f0); }
    wire::command::UpdateStep::Finish(f0) => { is::<[u8; 16]>(f0); }
} }
fn update_step_traits(x: wire::command::UpdateStep) -> impl Auto + Copy + Debug + PartialEq + Eq + wire::Wire + wire::command::Command<Reply = Option<u16>> { x }

struct AnyCommand;
impl wire::Wire for AnyCommand { fn write(&self, _: &mut wire::Writer<'_>) { unreachable!() } fn read(_: &mut wire::Reader<'_>) -> Result<Self, wire::Reason> { unreachable!() } }
impl wire::command::Command for AnyCommand { const OPCODE: wire::Opcode = wire::Opcode(0); type Reply = Self; }
fn command_header<This: wire::command::Command>(count: usize) -> wire::Header { <This as wire::command::Command>::header(count) }

fn request_fields(x: &wire::otar::Request) { let wire::otar::Request(f0) = x; is::<u8>(f0); }
fn request_traits(x: wire::otar::Request) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const _: wire::otar::Request = wire::otar::Request::CALC_MAC;
const _: wire::otar::Request = wire::otar::Request::SET_KEY;
const _: wire::otar::Request = wire::otar::Request::SET_KEYSET_INFO;
const _: wire::otar::Request = wire::otar::Request::SET_RSI;
const _: wire::otar::Request = wire::otar::Request::DELETE_KEY;
const _: wire::otar::Request = wire::otar::Request::DELETE_KEYSET;
const _: wire::otar::Request = wire::otar::Request::CHANGEOVER;
const _: wire::otar::Request = wire::otar::Request::ZEROIZE;
const _: wire::otar::Request = wire::otar::Request::GET_KEY_IDS;
const _: wire::otar::Request = wire::otar::Request::GET_KEYSET_IDS;
const _: wire::otar::Request = wire::otar::Request::GET_KEYSET_KEY_IDS;
const _: wire::otar::Request = wire::otar::Request::GET_KEYSET_INFO;
const _: wire::otar::Request = wire::otar::Request::GET_RSI;
const _: wire::otar::Request = wire::otar::Request::GET_CAPABILITIES;
const fn request_confirmation(this: wire::otar::Request) -> u8 { wire::otar::Request::confirmation(this) }

fn outcome_fields(x: &wire::otar::Outcome) { let wire::otar::Outcome(f0) = x; is::<u8>(f0); }
fn outcome_traits_2(x: wire::otar::Outcome) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const _: wire::otar::Outcome = wire::otar::Outcome::SUCCESS;
const _: wire::otar::Outcome = wire::otar::Outcome::NO_SUCH_ITEM;
const _: wire::otar::Outcome = wire::otar::Outcome::OUT_OF_MEMORY;
const _: wire::otar::Outcome = wire::otar::Outcome::CANNOT_DECRYPT;
const _: wire::otar::Outcome = wire::otar::Outcome::NOT_PERFORMED;
fn outcome_of(status: p25::kmm::Status) -> wire::otar::Outcome { wire::otar::Outcome::of(status) }
fn outcome_status(this: wire::otar::Outcome) -> p25::kmm::Status { wire::otar::Outcome::status(this) }
const _: u8 = wire::otar::RAM_ONLY;
const _: u8 = wire::otar::MAC_ENHANCED;
const _: u8 = wire::otar::MAC_DES;
const _: u8 = wire::otar::MAC_REVISION_C;
const _: u8 = wire::otar::RSI_ADD;
const _: u8 = wire::otar::RSI_DELETE;
const _: u8 = wire::otar::RSI_CHANGE;
const _: u8 = wire::otar::RSI_SET_NUMBER;
const _: u8 = wire::otar::RSI_SET_KMF;
const _: u32 = wire::otar::INDIVIDUAL_AND_KMF;
const _: u32 = wire::otar::ALL_RSIS;
const _: usize = wire::otar::KEYS_PER_PAGE;
fn sets_temporary_key(data: &[u16]) -> bool { wire::otar::sets_temporary_key(data) }
const _: u32 = wire::AUTHENTICATION_WINDOW_MS;
const _: u16 = wire::DATA_LOAD;
const _: u32 = wire::FRAME_TIMEOUT_MS;

fn header_fields(x: &wire::Header) { let wire::Header(f0) = x; is::<u16>(f0); }
fn header_traits(x: wire::Header) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
const _: u16 = wire::Header::LONG_MASK;
const _: u16 = wire::Header::LONG;
const _: wire::Header = wire::Header::ZEROIZE_ALL;
const fn header_new(opcode: wire::Opcode, count: usize) -> wire::Header { wire::Header::new(opcode, count) }
const fn header_opcode(this: wire::Header) -> wire::Opcode { wire::Header::opcode(this) }
const fn header_count(this: wire::Header) -> usize { wire::Header::count(this) }
const _: usize = wire::MAX_DATA_WORDS;

fn opcode_fields(x: &wire::Opcode) { let wire::Opcode(f0) = x; is::<u8>(f0); }
fn opcode_traits(x: wire::Opcode) -> impl Auto + Copy + PartialEq + Eq + Hash + Display + Debug { x }
const _: wire::Opcode = wire::Opcode::AUTHENTICATE_1;
const _: wire::Opcode = wire::Opcode::ENCRYPT_INIT;
const _: wire::Opcode = wire::Opcode::DECRYPT_INIT;
const _: wire::Opcode = wire::Opcode::ENCRYPT;
const _: wire::Opcode = wire::Opcode::DECRYPT;
const _: wire::Opcode = wire::Opcode::ZEROIZE;
const _: wire::Opcode = wire::Opcode::KVL_MODE;
const _: wire::Opcode = wire::Opcode::STATUS;
const _: wire::Opcode = wire::Opcode::FIRMWARE_UPDATE;
const _: wire::Opcode = wire::Opcode::ESN;
const _: wire::Opcode = wire::Opcode::FLASH_ID;
const _: wire::Opcode = wire::Opcode::SLEEP;
const _: wire::Opcode = wire::Opcode::CLOCK_RATE;
const _: wire::Opcode = wire::Opcode::BEAT_SHIFT;
const _: wire::Opcode = wire::Opcode::VERSION;
const _: wire::Opcode = wire::Opcode::AUTHENTICATE_2;
const _: wire::Opcode = wire::Opcode::SKL_MODE;
const _: wire::Opcode = wire::Opcode::MODEL;
const _: wire::Opcode = wire::Opcode::AM_CALCULATE;
const _: wire::Opcode = wire::Opcode::SUID_REPORT;
const _: wire::Opcode = wire::Opcode::ENCRYPT_INIT_SID;
const _: wire::Opcode = wire::Opcode::DECRYPT_INIT_SID;
const _: wire::Opcode = wire::Opcode::ENCRYPT_SID;
const _: wire::Opcode = wire::Opcode::DECRYPT_SID;
const _: wire::Opcode = wire::Opcode::STATUS_SID;
const _: wire::Opcode = wire::Opcode::INFO;
const _: wire::Opcode = wire::Opcode::PROBE;
const _: wire::Opcode = wire::Opcode::BACK_OFF;
const _: wire::Opcode = wire::Opcode::OPEN_STREAM;
const _: wire::Opcode = wire::Opcode::CLOSE_STREAM;
const _: wire::Opcode = wire::Opcode::SELF_TEST;
const _: wire::Opcode = wire::Opcode::DROP_TEMPORARY_KEYS;
const _: wire::Opcode = wire::Opcode::SET_UPDATE_KEY;
const _: wire::Opcode = wire::Opcode::LINE_STATUS;
const _: wire::Opcode = wire::Opcode::LIST_KEYS;
const _: wire::Opcode = wire::Opcode::SET_POLICY;
const _: wire::Opcode = wire::Opcode::LOCK_UPDATE_KEY;
const _: wire::Opcode = wire::Opcode::OPEN_STREAM_CHECKED;
const _: wire::Opcode = wire::Opcode::KEY_FILL;
const _: wire::Opcode = wire::Opcode::OTAR;
const _: wire::Opcode = wire::Opcode::SELF_TEST_DONE;
const _: wire::Opcode = wire::Opcode::IDLE;
const _: wire::Opcode = wire::Opcode::ZEROIZED;
const _: wire::Opcode = wire::Opcode::RAM_ZEROIZED;
const _: wire::Opcode = wire::Opcode::INVALID;
const fn opcode_reply(this: wire::Opcode) -> wire::Opcode { wire::Opcode::reply(this) }
const fn opcode_carries_secrets(this: wire::Opcode) -> bool { wire::Opcode::carries_secrets(this) }

fn reason_fields(x: &wire::Reason) { let wire::Reason(f0) = x; is::<u8>(f0); }
fn reason_traits(x: wire::Reason) -> impl Auto + Copy + PartialEq + Eq + Hash + Display + Debug { x }
const _: wire::Reason = wire::Reason::COMMAND;
const _: wire::Reason = wire::Reason::ARGUMENT;
const _: wire::Reason = wire::Reason::LENGTH;
const _: wire::Reason = wire::Reason::RECEIVE;
const _: wire::Reason = wire::Reason::CKR;
const _: wire::Reason = wire::Reason::KID;
const _: wire::Reason = wire::Reason::ALGID;
const _: wire::Reason = wire::Reason::MODE;
const _: wire::Reason = wire::Reason::INIT;
const _: wire::Reason = wire::Reason::NOT_INITIALIZED;
const _: wire::Reason = wire::Reason::CIPHER;
const _: wire::Reason = wire::Reason::BUSY;
const _: wire::Reason = wire::Reason::NO_KEY;
const _: wire::Reason = wire::Reason::RNG;
const _: wire::Reason = wire::Reason::SID;

fn cipher_status_fields(x: &wire::CipherStatus) { let wire::CipherStatus(f0) = x; is::<u16>(f0); }
fn cipher_status_traits(x: wire::CipherStatus) -> impl Auto + Copy + Debug + Default + PartialEq + Eq + wire::Wire { x }
const _: wire::CipherStatus = wire::CipherStatus::TAMPER;
const _: wire::CipherStatus = wire::CipherStatus::TAMPER_RAM;
const _: wire::CipherStatus = wire::CipherStatus::ESN_TIMEOUT;
const fn cipher_status_intersects(this: wire::CipherStatus, other: wire::CipherStatus) -> bool { wire::CipherStatus::intersects(this, other) }
fn cipher_status_with_context(this: wire::CipherStatus, direction: wire::command::Direction, algorithm: p25::Algorithm, mode: wire::command::Mode) -> wire::CipherStatus { wire::CipherStatus::with_context(this, direction, algorithm, mode) }

fn self_test_fields(x: &wire::SelfTest) { let wire::SelfTest(f0) = x; is::<u16>(f0); }
fn self_test_traits(x: wire::SelfTest) -> impl Auto + Copy + Debug + Default + PartialEq + Eq + Display + wire::Wire { x }
const _: wire::SelfTest = wire::SelfTest::PASSED;
const _: wire::SelfTest = wire::SelfTest::FIRMWARE;
const _: wire::SelfTest = wire::SelfTest::DES_ENCRYPT;
const _: wire::SelfTest = wire::SelfTest::AES_ENCRYPT;
const _: wire::SelfTest = wire::SelfTest::DES_DECRYPT;
const _: wire::SelfTest = wire::SelfTest::AES_DECRYPT;
const _: wire::SelfTest = wire::SelfTest::LFSR;
const _: wire::SelfTest = wire::SelfTest::SHA256;
const _: wire::SelfTest = wire::SelfTest::CMAC;
const _: wire::SelfTest = wire::SelfTest::UPDATE;
const _: wire::SelfTest = wire::SelfTest::RNG;
const _: [(wire::SelfTest, &str); 10] = wire::SelfTest::ALL;
const fn self_test_intersects(this: wire::SelfTest, other: wire::SelfTest) -> bool { wire::SelfTest::intersects(this, other) }
const fn self_test_is_fatal(this: wire::SelfTest) -> bool { wire::SelfTest::is_fatal(this) }
fn self_test_insert(this: &mut wire::SelfTest, other: wire::SelfTest) { wire::SelfTest::insert(this, other) }

fn reader_traits<'a>(x: wire::Reader<'a>) -> impl Auto { x }
fn reader_new<'a>(words: &'a [u16]) -> wire::Reader<'a> { <wire::Reader<'a>>::new(words) }
fn reader_whole<'a, T: wire::Wire>(words: &'a [u16]) -> Result<T, wire::Reason> { <wire::Reader<'a>>::whole(words) }
fn reader_whole_with<'a, T>(words: &'a [u16], read: impl FnOnce(&mut wire::Reader<'a>) -> Result<T, wire::Reason>) -> Result<T, wire::Reason> { <wire::Reader<'a>>::whole_with(words, read) }
fn reader_get<'a, T: wire::Wire>(this: &mut wire::Reader<'a>) -> Result<T, wire::Reason> { <wire::Reader<'a>>::get(this) }
fn reader_octets<'a>(this: &mut wire::Reader<'a>, octets: &mut [u8]) -> Result<(), wire::Reason> { <wire::Reader<'a>>::octets(this, octets) }
fn reader_remaining<'a>(this: &wire::Reader<'a>) -> usize { <wire::Reader<'a>>::remaining(this) }
fn reader_expect<'a>(this: &wire::Reader<'a>, counts: &[usize]) -> Result<usize, wire::Reason> { <wire::Reader<'a>>::expect(this, counts) }
fn reader_last<'a>(this: &mut wire::Reader<'a>) -> Result<u16, wire::Reason> { <wire::Reader<'a>>::last(this) }

struct AnyWire;
impl wire::Wire for AnyWire { fn write(self: &Self, _: &mut wire::Writer<'_>) { unreachable!() } fn read(_: &mut wire::Reader<'_>) -> Result<Self, wire::Reason> { unreachable!() } }
fn wire_write<This: wire::Wire>(this: &This, out: &mut wire::Writer<'_>) { <This as wire::Wire>::write(this, out) }
fn wire_read<This: wire::Wire>(input: &mut wire::Reader<'_>) -> Result<This, wire::Reason> { <This as wire::Wire>::read(input) }
fn wire_impl(x: p25::KeysetId) -> impl wire::Wire { x }
fn wire_impl_2(x: p25::KeyName) -> impl wire::Wire { x }
fn wire_impl_3(x: p25::Suid) -> impl wire::Wire { x }
fn wire_impl_4(x: p25::Layout) -> impl wire::Wire { x }
fn wire_impl_5(x: Option<u16>) -> impl wire::Wire { x }
fn wire_impl_6(x: u16) -> impl wire::Wire { x }
fn wire_impl_7(x: ()) -> impl wire::Wire { x }
fn wire_impl_8(x: p25::Ckr) -> impl wire::Wire { x }
fn wire_impl_9(x: p25::KeyId) -> impl wire::Wire { x }
fn wire_impl_10(x: p25::Sln) -> impl wire::Wire { x }
fn wire_impl_11(x: bool) -> impl wire::Wire { x }
fn wire_impl_12<const N: usize>(x: [u8; N]) -> impl wire::Wire { x }
fn wire_impl_13(x: p25::Algorithm) -> impl wire::Wire { x }
fn wire_impl_14(x: Option<p25::Mi>) -> impl wire::Wire { x }
fn wire_impl_15(x: p25::Mi) -> impl wire::Wire { x }

fn writer_traits<'a>(x: wire::Writer<'a>) -> impl Send + Sync + Unpin + RefUnwindSafe { x }
fn writer_new<'a>(buffer: &'a mut [u16]) -> wire::Writer<'a> { <wire::Writer<'a>>::new(buffer) }
fn writer_put<'a, T: wire::Wire>(this: &mut wire::Writer<'a>, value: &T) { <wire::Writer<'a>>::put(this, value) }
fn writer_octets<'a>(this: &mut wire::Writer<'a>, octets: &[u8]) { <wire::Writer<'a>>::octets(this, octets) }
fn writer_words<'this, 'a>(this: &'this wire::Writer<'a>) -> &'this [u16] { <wire::Writer<'a>>::words(this) }
fn writer_rewrite<'a>(this: &mut wire::Writer<'a>, at: usize, word: u16) { <wire::Writer<'a>>::rewrite(this, at, word) }

// Added by hand: rustdoc leaves this type out, since it is defined in a hidden module.
fn firmware_version_fields(x: &wire::FirmwareVersion) { let wire::FirmwareVersion(f0) = x; is::<u32>(f0); }
fn firmware_version_traits(x: wire::FirmwareVersion) -> impl Auto + Copy + Debug + Default + Ord + Display + wire::Wire { x }
const _: wire::FirmwareVersion = wire::FirmwareVersion::BUILT;
const fn firmware_version_new(parts: [u8; 3]) -> wire::FirmwareVersion { wire::FirmwareVersion::new(parts) }
const fn firmware_version_parts(this: wire::FirmwareVersion) -> [u8; 3] { this.parts() }
