//! The public items of `p25scm-driver` 0.1.1. Generated; see `lib.rs`.

use crate::prelude::*;
use driver::keys::FirmwareVersion as _;
use driver::keys::ClearKeyPolicy as _;
use driver::keys::KeyFillReport as _;
use driver::keys::KeyInfo as _;
use driver::keys::Lifetime as _;
use driver::keys::LineStatus as _;
use driver::keys::Mechanism as _;
use driver::keys::ReportedSuid as _;
use driver::keys::UpdateKey as _;
use driver::Direction as _;
use driver::Esn as _;
use driver::Info as _;
use driver::KeyRef as _;
use driver::Status as _;
use driver::p25 as _;
use driver::wire as _;
fn read(path: &std::path::Path) -> Result<Option<wire::command::Esn>, driver::Error> { driver::esn_file::read(path) }

fn hal_traits<S, D, C>(x: driver::hal::Hal<S, D, C>) -> impl Send where S: Send, D: Send, C: Send { x }
fn hal_traits_2<S, D, C>(x: driver::hal::Hal<S, D, C>) -> impl Sync where S: Sync, D: Sync, C: Sync { x }
fn hal_traits_3<S, D, C>(x: driver::hal::Hal<S, D, C>) -> impl Unpin where S: Unpin, D: Unpin, C: Unpin { x }
fn hal_traits_4<S, D, C>(x: driver::hal::Hal<S, D, C>) -> impl UnwindSafe where S: std::panic::UnwindSafe, D: std::panic::UnwindSafe, C: std::panic::UnwindSafe { x }
fn hal_traits_5<S, D, C>(x: driver::hal::Hal<S, D, C>) -> impl RefUnwindSafe where S: std::panic::RefUnwindSafe, D: std::panic::RefUnwindSafe, C: std::panic::RefUnwindSafe { x }
fn hal_traits_6<S: embedded_hal::spi::SpiDevice, D: embedded_hal::delay::DelayNs, C: driver::hal::Clock>(x: driver::hal::Hal<S, D, C>) -> impl driver::Transport { x }
fn hal_new<S: embedded_hal::spi::SpiDevice, D: embedded_hal::delay::DelayNs>(spi: S, delay: D, link: driver::Link) -> driver::hal::Hal<S, D> { <driver::hal::Hal<S, D>>::new(spi, delay, link) }
fn hal_with_clock<S, D, C, K: driver::hal::Clock>(this: driver::hal::Hal<S, D, C>, clock: K) -> driver::hal::Hal<S, D, K> { <driver::hal::Hal<S, D, C>>::with_clock(this, clock) }
fn hal_release<S, D, C>(this: driver::hal::Hal<S, D, C>) -> (S, D) { <driver::hal::Hal<S, D, C>>::release(this) }

struct AnyClock;
impl driver::hal::Clock for AnyClock { fn now(self: &Self) -> std::time::Duration { unreachable!() } }
fn clock_as_object(x: &AnyClock) -> &dyn driver::hal::Clock { x }
fn clock_now<This: driver::hal::Clock>(this: &This) -> std::time::Duration { <This as driver::hal::Clock>::now(this) }
fn clock_impl(x: std::time::Instant) -> impl driver::hal::Clock { x }
fn clock_impl_2<F: Fn() -> std::time::Duration>(x: F) -> impl driver::hal::Clock { x }

fn event_variants(x: &driver::keys::Event) { match x {
    driver::keys::Event::KeyFill(f0) => { is::<wire::command::KeyFillReport>(f0); }
    driver::keys::Event::Zeroized => {}
    driver::keys::Event::RamZeroized => {}
    _ => {}
} }
fn event_traits(x: driver::keys::Event) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn update_traits(x: driver::keys::Update) -> impl Auto + Clone + Debug { x }
const _: usize = driver::keys::Update::MAX_OCTETS;
fn update_sign(image: &[u8], version: Option<wire::FirmwareVersion>, key: &wire::command::UpdateKey) -> Result<driver::keys::Update, driver::keys::UpdateError> { driver::keys::Update::sign(image, version, key) }
fn update_parse(octets: &[u8]) -> Result<driver::keys::Update, driver::keys::UpdateError> { driver::keys::Update::parse(octets) }
fn update_to_octets(this: &driver::keys::Update) -> Vec<u8> { driver::keys::Update::to_octets(this) }
fn update_version(this: &driver::keys::Update) -> wire::FirmwareVersion { driver::keys::Update::version(this) }

fn update_error_variants(x: &driver::keys::UpdateError) { match x {
    driver::keys::UpdateError::NotImage => {}
    driver::keys::UpdateError::NotSigned => {}
    driver::keys::UpdateError::NoKey => {}
    driver::keys::UpdateError::NotNewer { offered, running } => { is::<wire::FirmwareVersion>(offered); is::<wire::FirmwareVersion>(running); }
    driver::keys::UpdateError::Signature => {}
    driver::keys::UpdateError::Flash => {}
    driver::keys::UpdateError::Locked => {}
    _ => {}
} }
fn update_error_traits(x: driver::keys::UpdateError) -> impl Auto + Copy + Debug + PartialEq + Eq + std::error::Error + Display { x }
fn create_update_key(path: &std::path::Path) -> Result<wire::command::UpdateKey, driver::Error> { driver::keys::create_update_key(path) }
fn read_update_key(path: &std::path::Path) -> Result<wire::command::UpdateKey, driver::Error> { driver::keys::read_update_key(path) }

fn socket_traits(x: driver::socket::Socket) -> impl Auto + Debug + driver::Transport { x }
fn socket_connect(path: &std::path::Path) -> std::io::Result<driver::socket::Socket> { driver::socket::Socket::connect(path) }
fn socket_esn() -> wire::command::Esn { driver::socket::Socket::esn() }

fn open_error_variants(x: &driver::spi::OpenError) { match x {
    driver::spi::OpenError::NotEnabled(f0) => { is::<std::path::PathBuf>(f0); }
    driver::spi::OpenError::Permission { path, group } => { is::<std::path::PathBuf>(path); is::<&'static str>(group); }
    driver::spi::OpenError::InUse(f0) => { is::<std::path::PathBuf>(f0); }
    driver::spi::OpenError::NotSpi(f0) => { is::<std::path::PathBuf>(f0); }
    driver::spi::OpenError::Chunk { chunk, most } => { is::<usize>(chunk); is::<usize>(most); }
    driver::spi::OpenError::NoChip { wanted, found } => { is::<String>(wanted); is::<Vec<String>>(found); }
    driver::spi::OpenError::Line { line, cause } => { is::<u32>(line); is::<std::io::Error>(cause); }
    driver::spi::OpenError::Device { path, cause } => { is::<std::path::PathBuf>(path); is::<std::io::Error>(cause); }
    _ => {}
} }
fn open_error_traits(x: driver::spi::OpenError) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display { x }

fn line_traits(x: driver::spi::Line) -> impl Auto + Clone + Debug + PartialEq + Eq { x }
fn line_header(number: u32) -> driver::spi::Line { driver::spi::Line::header(number) }
fn line_on_chip(label: &str, number: u32) -> driver::spi::Line { driver::spi::Line::on_chip(label, number) }

fn uri_fields(x: &driver::spi::Uri) { let driver::spi::Uri { path, options, .. } = x; is::<std::path::PathBuf>(path); is::<driver::spi::Options>(options); }
fn uri_traits(x: driver::spi::Uri) -> impl Auto + Clone + Debug + PartialEq + Eq + std::str::FromStr<Err = String> { x }
const _: std::num::NonZeroU32 = driver::spi::DEFAULT_SCK_HZ;
const _: usize = driver::spi::MIN_CHUNK_OCTETS;

fn options_fields(x: &driver::spi::Options) { let driver::spi::Options { sck_hz, req_n, chunk_octets, .. } = x; is::<std::num::NonZeroU32>(sck_hz); is::<Option<driver::spi::Line>>(req_n); is::<Option<usize>>(chunk_octets); }
fn options_traits(x: driver::spi::Options) -> impl Auto + Clone + Debug + PartialEq + Eq + Default { x }

fn spi_traits(x: driver::spi::Spi) -> impl Auto + Debug + driver::Transport { x }
fn spi_open(path: &std::path::Path, options: &driver::spi::Options) -> Result<driver::spi::Spi, driver::spi::OpenError> { driver::spi::Spi::open(path, options) }
fn spi_set_sck_hz(this: &mut driver::spi::Spi, hz: std::num::NonZeroU32) { driver::spi::Spi::set_sck_hz(this, hz) }
fn spi_reply_waits(this: &driver::spi::Spi) -> std::io::Result<Option<bool>> { driver::spi::Spi::reply_waits(this) }

fn batch_traits(x: driver::Batch) -> impl Auto + Debug + Default { x }
fn batch_new() -> driver::Batch { driver::Batch::new() }
fn batch_clear(this: &mut driver::Batch) { driver::Batch::clear(this) }
fn batch_frames(this: &mut driver::Batch, stream: driver::Stream, frames: &[p25::Frame]) -> driver::Ticket { driver::Batch::frames(this, stream, frames) }
fn batch_ldu(this: &mut driver::Batch, stream: driver::Stream, frames: &[p25::Frame], data: p25::LowSpeedData) -> driver::Ticket { driver::Batch::ldu(this, stream, frames, data) }
fn batch_skip(this: &mut driver::Batch, stream: driver::Stream, frames: u16) -> driver::Ticket { driver::Batch::skip(this, stream, frames) }
fn batch_seek(this: &mut driver::Batch, stream: driver::Stream, position: p25::Position) -> driver::Ticket { driver::Batch::seek(this, stream, position) }
fn batch_output<'this>(this: &'this driver::Batch, ticket: driver::Ticket) -> Result<driver::Output<'this>, driver::Error> { driver::Batch::output(this, ticket) }

fn output_fields<'a>(x: &driver::Output<'a>) { let driver::Output { position, frames, low_speed_data, .. } = x; is::<p25::Position>(position); is::<&'a [p25::Frame]>(frames); is::<Option<p25::LowSpeedData>>(low_speed_data); }
fn output_traits<'a>(x: driver::Output<'a>) -> impl Auto + Copy + Debug { x }

fn ticket_traits(x: driver::Ticket) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn error_variants(x: &driver::Error) { match x {
    driver::Error::Transport(f0) => { is::<std::io::Error>(f0); }
    driver::Error::Trace(f0) => { is::<std::io::Error>(f0); }
    driver::Error::NoAnswer(f0) => { is::<wire::Opcode>(f0); }
    driver::Error::AllOnes => {}
    driver::Error::BadReply(f0) => { is::<wire::Opcode>(f0); }
    driver::Error::Reset => {}
    driver::Error::SelfTest(f0) => { is::<wire::SelfTest>(f0); }
    driver::Error::EsnTimeout => {}
    driver::Error::WrongEsn => {}
    driver::Error::MissingEsnFile(f0) => { is::<std::path::PathBuf>(f0); }
    driver::Error::NeedsReset => {}
    driver::Error::Asleep => {}
    driver::Error::EsnFile { path, cause } => { is::<std::path::PathBuf>(path); is::<std::io::Error>(cause); }
    driver::Error::UpdateKeyFile { path, cause } => { is::<std::path::PathBuf>(path); is::<std::io::Error>(cause); }
    driver::Error::Update(f0) => { is::<driver::keys::UpdateError>(f0); }
    driver::Error::Erased => {}
    driver::Error::Refused { opcode, reason } => { is::<wire::Opcode>(opcode); is::<wire::Reason>(reason); }
    driver::Error::NoKey(f0) => { is::<wire::command::KeyRef>(f0); }
    driver::Error::KeyRefused { keyset, sln, status } => { is::<p25::KeysetId>(keyset); is::<p25::Sln>(sln); is::<p25::kmm::Status>(status); }
    driver::Error::ChangeoverRefused { keyset, status } => { is::<p25::KeysetId>(keyset); is::<p25::kmm::Status>(status); }
    driver::Error::ClearKeysRefused => {}
    driver::Error::TooManyStreams(f0) => { is::<usize>(f0); }
    driver::Error::StreamEnded => {}
    driver::Error::NoMi => {}
    driver::Error::TransmitMi => {}
    driver::Error::Layout(f0) => { is::<p25::Layout>(f0); }
    driver::Error::Lost => {}
    driver::Error::Damaged => {}
    driver::Error::NotRun => {}
    _ => {}
} }
fn error_traits(x: driver::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display { x }

fn link_health_variants(x: &driver::LinkHealth) { match x {
    driver::LinkHealth::Clean => {}
    driver::LinkHealth::AllZeros => {}
    driver::LinkHealth::AllOnes => {}
    driver::LinkHealth::BitErrors => {}
    _ => {}
} }
fn link_health_traits(x: driver::LinkHealth) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn module_traits<T>(x: driver::Module<T>) -> impl Send where T: Send { x }
fn module_traits_2<T>(x: driver::Module<T>) -> impl Unpin where T: Unpin { x }
fn module_key_fill<T: driver::Transport>(this: &mut driver::Module<T>, request: &wire::command::Kmm) -> Result<wire::command::Kmm, driver::Error> { <driver::Module<T>>::key_fill(this, request) }
fn module_key_fill_datagram<T: driver::Transport>(this: &mut driver::Module<T>, datagram: &[u8]) -> Result<Option<Vec<u8>>, driver::Error> { <driver::Module<T>>::key_fill_datagram(this, datagram) }
fn module_set_kvl_mode<T: driver::Transport>(this: &mut driver::Module<T>, on: bool) -> Result<(), driver::Error> { <driver::Module<T>>::set_kvl_mode(this, on) }
fn module_line_status<T: driver::Transport>(this: &mut driver::Module<T>) -> Result<wire::command::LineStatus, driver::Error> { <driver::Module<T>>::line_status(this) }
fn module_next_event<T: driver::Transport>(this: &mut driver::Module<T>, timeout: std::time::Duration) -> Result<Option<driver::keys::Event>, driver::Error> { <driver::Module<T>>::next_event(this, timeout) }
fn module_report_suids<T: driver::Transport>(this: &mut driver::Module<T>, suids: &[wire::command::ReportedSuid]) -> Result<(), driver::Error> { <driver::Module<T>>::report_suids(this, suids) }
fn module_answer_challenge<T: driver::Transport>(this: &mut driver::Module<T>, suid: p25::Suid, mechanism: wire::command::Mechanism, seed: [u8; 10], challenge: [u8; 5]) -> Result<[u8; 4], driver::Error> { <driver::Module<T>>::answer_challenge(this, suid, mechanism, seed, challenge) }
fn module_load_keys<T: driver::Transport>(this: &mut driver::Module<T>, keys: &[p25::KeyRecord]) -> Result<(), driver::Error> { <driver::Module<T>>::load_keys(this, keys) }
fn module_load_keys_for<T: driver::Transport>(this: &mut driver::Module<T>, lifetime: wire::command::Lifetime, keys: &[p25::KeyRecord]) -> Result<(), driver::Error> { <driver::Module<T>>::load_keys_for(this, lifetime, keys) }
fn module_erase_keys<T: driver::Transport>(this: &mut driver::Module<T>, keys: &[p25::KeyRecord]) -> Result<(), driver::Error> { <driver::Module<T>>::erase_keys(this, keys) }
fn module_erase_slots<T: driver::Transport>(this: &mut driver::Module<T>, slots: impl IntoIterator<Item = (Option<p25::KeysetId>, p25::Sln)>) -> Result<(), driver::Error> { <driver::Module<T>>::erase_slots(this, slots) }
fn module_active_keysets<T: driver::Transport>(this: &mut driver::Module<T>) -> Result<Vec<p25::KeysetId>, driver::Error> { <driver::Module<T>>::active_keysets(this) }
fn module_changeover<T: driver::Transport>(this: &mut driver::Module<T>, keyset: p25::KeysetId) -> Result<p25::KeysetId, driver::Error> { <driver::Module<T>>::changeover(this, keyset) }
fn module_set_update_key<T: driver::Transport>(this: &mut driver::Module<T>, key: &wire::command::UpdateKey) -> Result<(), driver::Error> { <driver::Module<T>>::set_update_key(this, key) }
fn module_lock_update_key<T: driver::Transport>(this: &mut driver::Module<T>) -> Result<(), driver::Error> { <driver::Module<T>>::lock_update_key(this) }
fn module_update_firmware<T: driver::Transport>(this: &mut driver::Module<T>, update: &driver::keys::Update, progress: impl FnMut(usize, usize)) -> Result<(), driver::Error> { <driver::Module<T>>::update_firmware(this, update, progress) }
fn module_reopen<T: driver::Transport>(this: driver::Module<T>) -> driver::Opener<T> { <driver::Module<T>>::reopen(this) }
fn module_list_keys<T: driver::Transport>(this: &mut driver::Module<T>) -> Result<Vec<wire::command::KeyInfo>, driver::Error> { <driver::Module<T>>::list_keys(this) }
fn module_drop_temporary_keys<T: driver::Transport>(this: &mut driver::Module<T>) -> Result<(), driver::Error> { <driver::Module<T>>::drop_temporary_keys(this) }
fn module_zeroize<T: driver::Transport>(this: &mut driver::Module<T>) -> Result<(), driver::Error> { <driver::Module<T>>::zeroize(this) }
fn module_set_policy<T: driver::Transport>(this: &mut driver::Module<T>, policy: wire::command::ClearKeyPolicy) -> Result<(), driver::Error> { <driver::Module<T>>::set_policy(this, policy) }
fn module_open<T: driver::Transport>(transport: T, esn: &wire::command::Esn) -> Result<driver::Module<T>, driver::Error> { <driver::Module<T>>::open(transport, esn) }
fn module_transport<'this, T: driver::Transport>(this: &'this driver::Module<T>) -> &'this T { <driver::Module<T>>::transport(this) }
fn module_transport_mut<'this, T: driver::Transport>(this: &'this mut driver::Module<T>) -> &'this mut T { <driver::Module<T>>::transport_mut(this) }
fn module_command<T: driver::Transport, C: wire::command::Command>(this: &mut driver::Module<T>, request: &C) -> Result<C::Reply, driver::Error> { <driver::Module<T>>::command(this, request) }
fn module_relay<T: driver::Transport>(this: &mut driver::Module<T>, header: wire::Header, data: &[u16]) -> Result<Vec<u16>, driver::Error> { <driver::Module<T>>::relay(this, header, data) }
fn module_post<T: driver::Transport>(this: &mut driver::Module<T>, header: wire::Header, data: &[u16]) -> Result<(), driver::Error> { <driver::Module<T>>::post(this, header, data) }
fn module_collect<T: driver::Transport>(this: &mut driver::Module<T>, patience: std::time::Duration) -> Result<Option<Vec<u16>>, driver::Error> { <driver::Module<T>>::collect(this, patience) }
fn module_status<T: driver::Transport>(this: &mut driver::Module<T>) -> Result<wire::command::Status, driver::Error> { <driver::Module<T>>::status(this) }
fn module_self_test<T: driver::Transport>(this: &mut driver::Module<T>) -> Result<wire::SelfTest, driver::Error> { <driver::Module<T>>::self_test(this) }
fn module_info<T: driver::Transport>(this: &mut driver::Module<T>) -> Result<wire::command::Info, driver::Error> { <driver::Module<T>>::info(this) }
fn module_open_transmit<T: driver::Transport>(this: &mut driver::Module<T>, key: wire::command::KeyRef, layout: p25::Layout) -> Result<driver::Stream, driver::Error> { <driver::Module<T>>::open_transmit(this, key, layout) }
fn module_open_receive<T: driver::Transport>(this: &mut driver::Module<T>, key: wire::command::KeyRef, layout: p25::Layout) -> Result<driver::Stream, driver::Error> { <driver::Module<T>>::open_receive(this, key, layout) }
fn module_post_open<T: driver::Transport>(this: &mut driver::Module<T>, direction: wire::command::Direction, key: wire::command::KeyRef, layout: p25::Layout) -> Result<(), driver::Error> { <driver::Module<T>>::post_open(this, direction, key, layout) }
fn module_collect_open<T: driver::Transport>(this: &mut driver::Module<T>, patience: std::time::Duration) -> Result<Option<driver::Stream>, driver::Error> { <driver::Module<T>>::collect_open(this, patience) }
fn module_close<T: driver::Transport>(this: &mut driver::Module<T>, stream: driver::Stream) -> Result<(), driver::Error> { <driver::Module<T>>::close(this, stream) }
fn module_position<T: driver::Transport>(this: &mut driver::Module<T>, stream: driver::Stream) -> Result<p25::Position, driver::Error> { <driver::Module<T>>::position(this, stream) }
fn module_seek<T: driver::Transport>(this: &mut driver::Module<T>, stream: driver::Stream, position: p25::Position) -> Result<(), driver::Error> { <driver::Module<T>>::seek(this, stream, position) }
fn module_skip<T: driver::Transport>(this: &mut driver::Module<T>, stream: driver::Stream, frames: u16) -> Result<p25::Position, driver::Error> { <driver::Module<T>>::skip(this, stream, frames) }
fn module_process<T: driver::Transport>(this: &mut driver::Module<T>, stream: driver::Stream, frames: &mut [p25::Frame]) -> Result<p25::Position, driver::Error> { <driver::Module<T>>::process(this, stream, frames) }
fn module_run<T: driver::Transport>(this: &mut driver::Module<T>, batch: &mut driver::Batch) -> Result<(), driver::Error> { <driver::Module<T>>::run(this, batch) }
fn module_damaged_transfers<T: driver::Transport>(this: &driver::Module<T>) -> u64 { <driver::Module<T>>::damaged_transfers(this) }

fn opener_traits<T>(x: driver::Opener<T>) -> impl Send where T: Send { x }
fn opener_traits_2<T>(x: driver::Opener<T>) -> impl Unpin where T: Unpin { x }
fn opener_new<T: driver::Transport>(transport: T) -> driver::Opener<T> { <driver::Opener<T>>::new(transport) }
fn opener_take_over<T: driver::Transport>(this: driver::Opener<T>) -> driver::Opener<T> { <driver::Opener<T>>::take_over(this) }
fn opener_tamper_erases_all<T: driver::Transport>(this: driver::Opener<T>) -> driver::Opener<T> { <driver::Opener<T>>::tamper_erases_all(this) }
fn opener_trace<T: driver::Transport>(this: driver::Opener<T>, trace: impl std::io::Write + Send + 'static) -> driver::Opener<T> { <driver::Opener<T>>::trace(this, trace) }
fn opener_test_link<T: driver::Transport>(this: &mut driver::Opener<T>, rounds: u32) -> Result<driver::LinkHealth, driver::Error> { <driver::Opener<T>>::test_link(this, rounds) }
fn opener_back_off<T: driver::Transport>(this: driver::Opener<T>) { <driver::Opener<T>>::back_off(this) }
fn opener_with_esn<T: driver::Transport>(this: driver::Opener<T>, esn: &wire::command::Esn) -> Result<driver::Module<T>, driver::Error> { <driver::Opener<T>>::with_esn(this, esn) }
fn opener_with_esn_file<T: driver::Transport>(this: driver::Opener<T>, path: &std::path::Path) -> Result<driver::Module<T>, driver::Error> { <driver::Opener<T>>::with_esn_file(this, path) }

fn stream_traits(x: driver::Stream) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn stream_direction(this: &driver::Stream) -> wire::command::Direction { driver::Stream::direction(this) }
fn stream_layout(this: &driver::Stream) -> p25::Layout { driver::Stream::layout(this) }
fn stream_algorithm(this: &driver::Stream) -> p25::Algorithm { driver::Stream::algorithm(this) }
fn stream_kid(this: &driver::Stream) -> p25::KeyId { driver::Stream::kid(this) }
fn stream_ckr(this: &driver::Stream) -> p25::Ckr { driver::Stream::ckr(this) }

fn link_fields(x: &driver::Link) { let driver::Link { sck_hz, max_select_octets, gap, simulated, .. } = x; is::<u32>(sck_hz); is::<usize>(max_select_octets); is::<std::time::Duration>(gap); is::<bool>(simulated); }
fn link_traits(x: driver::Link) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn link_new(sck_hz: u32, max_select_octets: usize) -> driver::Link { driver::Link::new(sck_hz, max_select_octets) }
fn link_simulated(this: driver::Link, gap: std::time::Duration) -> driver::Link { driver::Link::simulated(this, gap) }

struct AnyTransport;
impl driver::Transport for AnyTransport { fn link(self: &Self) -> driver::Link { unreachable!() } fn exchange(self: &mut Self, _: &[u8], _: &mut [u8]) -> std::io::Result<()> { unreachable!() } fn wait(self: &mut Self, _: std::time::Duration) -> std::io::Result<()> { unreachable!() } fn now(self: &Self) -> std::time::Duration { unreachable!() } }
fn transport_as_object(x: &AnyTransport) -> &dyn driver::Transport { x }
fn transport_link<This: driver::Transport>(this: &This) -> driver::Link { <This as driver::Transport>::link(this) }
fn transport_exchange<This: driver::Transport>(this: &mut This, mosi: &[u8], miso: &mut [u8]) -> std::io::Result<()> { <This as driver::Transport>::exchange(this, mosi, miso) }
fn transport_wait<This: driver::Transport>(this: &mut This, time: std::time::Duration) -> std::io::Result<()> { <This as driver::Transport>::wait(this, time) }
fn transport_wait_for_reply<This: driver::Transport>(this: &mut This, timeout: std::time::Duration) -> std::io::Result<()> { <This as driver::Transport>::wait_for_reply(this, timeout) }
fn transport_now<This: driver::Transport>(this: &This) -> std::time::Duration { <This as driver::Transport>::now(this) }
fn transport_impl<T: driver::Transport + ?Sized>(x: Box<T>) -> impl driver::Transport { x }
fn transport_impl_2<T: driver::Transport + ?Sized>(x: &mut T) -> impl driver::Transport { x }
