//! The public items of `p25scm-files` 0.1.1. Generated; see `lib.rs`.

use crate::prelude::*;
const _: usize = files::keys::MAX_ITERATIONS;
const _: usize = files::keys::MAX_UNPACKED_OCTETS;

fn error_variants(x: &files::keys::Error) { match x {
    files::keys::Error::File { path, cause } => { is::<std::path::PathBuf>(path); is::<std::io::Error>(cause); }
    files::keys::Error::TooLarge => {}
    files::keys::Error::NotText => {}
    files::keys::Error::NoHeading => {}
    files::keys::Error::Decimal => {}
    files::keys::Error::Empty => {}
    files::keys::Error::Entry { place, kid, problem } => { is::<files::keys::Place>(place); is::<Option<p25::KeyId>>(kid); is::<files::keys::Problem>(problem); }
    files::keys::Error::PasswordNeeded => {}
    files::keys::Error::WrongPassword => {}
    files::keys::Error::Container(f0) => { is::<&'static str>(f0); }
    files::keys::Error::ContainerLimit { limit, unit } => { is::<usize>(limit); is::<&'static str>(unit); }
    files::keys::Error::NoGroup(f0) => { is::<Vec<String>>(f0); }
    files::keys::Error::NotContainer => {}
    _ => {}
} }
fn error_traits(x: files::keys::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display { x }

fn place_variants(x: &files::keys::Place) { match x {
    files::keys::Place::Row(f0) => { is::<usize>(f0); }
    files::keys::Place::Line(f0) => { is::<usize>(f0); }
    files::keys::Place::Item(f0) => { is::<usize>(f0); }
    _ => {}
} }
fn place_traits(x: files::keys::Place) -> impl Auto + Copy + Debug + PartialEq + Eq + Display { x }

fn problem_variants(x: &files::keys::Problem) { match x {
    files::keys::Problem::Syntax(f0) => { is::<&'static str>(f0); }
    files::keys::Problem::Missing(f0) => { is::<&'static str>(f0); }
    files::keys::Problem::Field(f0, f1) => { is::<&'static str>(f0); is::<files::parse::Error>(f1); }
    files::keys::Problem::Algorithm(f0) => { is::<p25::AlgId>(f0); }
    files::keys::Problem::NotHex => {}
    files::keys::Problem::Digits { algorithm, found } => { is::<p25::Algorithm>(algorithm); is::<usize>(found); }
    files::keys::Problem::Mangled => {}
    files::keys::Problem::Key(f0) => { is::<p25::KeyError>(f0); }
    files::keys::Problem::Kind => {}
    files::keys::Problem::KindAt(f0) => { is::<p25::Sln>(f0); }
    files::keys::Problem::Zero(f0) => { is::<&'static str>(f0); }
    files::keys::Problem::Keyset(f0, f1) => { is::<p25::KeysetId>(f0); is::<p25::Sln>(f1); }
    files::keys::Problem::LongName => {}
    files::keys::Problem::KeyAsName => {}
    files::keys::Problem::DuplicateSlot { sln, first } => { is::<p25::Sln>(sln); is::<files::keys::Place>(first); }
    files::keys::Problem::DuplicateKeyId => {}
    files::keys::Problem::TooMany => {}
    _ => {}
} }
fn problem_traits(x: files::keys::Problem) -> impl Auto + Copy + Debug + PartialEq + Eq + std::error::Error + Display { x }

fn warning_variants(x: &files::keys::Warning) { match x {
    files::keys::Warning::Skipped { kid, algid } => { is::<p25::KeyId>(kid); is::<p25::AlgId>(algid); }
    files::keys::Warning::SkippedLength(f0) => { is::<files::keys::Place>(f0); }
    files::keys::Warning::KeyIdZero(f0) => { is::<files::keys::Place>(f0); }
    files::keys::Warning::IgnoredColumn(f0) => { is::<usize>(f0); }
    files::keys::Warning::CodePage(f0) => { is::<files::keys::Place>(f0); }
    files::keys::Warning::NameChanged(f0) => { is::<files::keys::Place>(f0); }
    files::keys::Warning::MaybeRounded(f0) => { is::<files::keys::Place>(f0); }
    files::keys::Warning::Padded(f0) => { is::<files::keys::Place>(f0); }
    files::keys::Warning::SharedKeyId { place, first } => { is::<files::keys::Place>(place); is::<files::keys::Place>(first); }
    _ => {}
} }
fn warning_traits(x: files::keys::Warning) -> impl Auto + Copy + Debug + PartialEq + Eq + Display { x }
fn warning_is_skip(this: &files::keys::Warning) -> bool { files::keys::Warning::is_skip(this) }
const _: usize = files::keys::MAX_FILE_OCTETS;
const _: usize = files::keys::MAX_KEYS;

fn key_file_fields(x: &files::keys::KeyFile) { let files::keys::KeyFile { keys, warnings, .. } = x; is::<Vec<p25::KeyRecord>>(keys); is::<Vec<files::keys::Warning>>(warnings); }
fn key_file_traits(x: files::keys::KeyFile) -> impl Auto + Debug { x }

fn options_fields<'a>(x: &files::keys::Options<'a>) { let files::keys::Options { password, group, .. } = x; is::<Option<&'a str>>(password); is::<Option<&'a str>>(group); }
fn options_traits<'a>(x: files::keys::Options<'a>) -> impl Auto + Copy + Default { x }
fn options_traits_2(x: files::keys::Options<'_>) -> impl Debug { x }
fn read(path: &std::path::Path) -> Result<files::keys::KeyFile, files::keys::Error> { files::keys::read(path) }
fn read_with(path: &std::path::Path, options: &files::keys::Options<'_>) -> Result<files::keys::KeyFile, files::keys::Error> { files::keys::read_with(path, options) }
fn parse(octets: &[u8]) -> Result<files::keys::KeyFile, files::keys::Error> { files::keys::parse(octets) }
fn parse_with(octets: &[u8], options: &files::keys::Options<'_>) -> Result<files::keys::KeyFile, files::keys::Error> { files::keys::parse_with(octets, options) }
const _: usize = files::lines::MAX_LINE_OCTETS;

fn error_variants_2(x: &files::lines::Error) { match x {
    files::lines::Error::Read(f0) => { is::<std::io::Error>(f0); }
    files::lines::Error::TooLong(f0) => { is::<usize>(f0); }
    files::lines::Error::NotHex(f0) => { is::<usize>(f0); }
    _ => {}
} }
fn error_traits_2(x: files::lines::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display + From<std::io::Error> { x }
fn lines(input: impl std::io::Read) -> impl Iterator<Item = Result<(usize, String), files::lines::Error>> { files::lines::lines(input) }
fn hex_line(number: usize, line: &str) -> Result<Vec<u8>, files::lines::Error> { files::lines::hex_line(number, line) }

fn error_variants_3(x: &files::parse::Error) { match x {
    files::parse::Error::AlgId => {}
    files::parse::Error::KeyId => {}
    files::parse::Error::Number => {}
    files::parse::Error::TooLarge => {}
    files::parse::Error::Layout => {}
    _ => {}
} }
fn error_traits_3(x: files::parse::Error) -> impl Auto + Copy + Debug + PartialEq + Eq + std::error::Error + Display { x }
fn algid(text: &str) -> Result<p25::AlgId, files::parse::Error> { files::parse::algid(text) }
fn key_id(text: &str) -> Result<p25::KeyId, files::parse::Error> { files::parse::key_id(text) }
fn number<T: TryFrom<u64>>(text: &str) -> Result<T, files::parse::Error> { files::parse::number(text) }
fn layout(text: &str) -> Result<p25::Layout, files::parse::Error> { files::parse::layout(text) }
const _: usize = files::units::MAX_FILE_OCTETS;

fn unit_row_fields(x: &files::units::UnitRow) { let files::units::UnitRow { line, name, rsi, serial, ckrs, group, .. } = x; is::<usize>(line); is::<String>(name); is::<p25::kmm::Rsi>(rsi); is::<String>(serial); is::<Vec<p25::Ckr>>(ckrs); is::<Option<String>>(group); }
fn unit_row_traits(x: files::units::UnitRow) -> impl Auto + Clone + Debug + PartialEq + Eq { x }

fn unit_list_fields(x: &files::units::UnitList) { let files::units::UnitList { units, guessed_code_page, ignored_columns, .. } = x; is::<Vec<files::units::UnitRow>>(units); is::<bool>(guessed_code_page); is::<Vec<String>>(ignored_columns); }
fn unit_list_traits(x: files::units::UnitList) -> impl Auto + Debug { x }

fn error_variants_4(x: &files::units::Error) { match x {
    files::units::Error::Read(f0) => { is::<std::io::Error>(f0); }
    files::units::Error::TooLarge => {}
    files::units::Error::NotText => {}
    files::units::Error::NoHeading => {}
    files::units::Error::Row(f0, f1) => { is::<usize>(f0); is::<String>(f1); }
    _ => {}
} }
fn error_traits_4(x: files::units::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display + From<std::io::Error> { x }
fn read_2(input: impl std::io::Read) -> Result<files::units::UnitList, files::units::Error> { files::units::read(input) }
fn text_cell(text: &str) -> String { files::units::text_cell(text) }

fn decrypt_options_fields(x: &files::voice::DecryptOptions) { let files::voice::DecryptOptions { algid, kid, mi, first_index, layout, overwrite, .. } = x; is::<Option<p25::AlgId>>(algid); is::<Option<p25::KeyId>>(kid); is::<Option<p25::Mi>>(mi); is::<u8>(first_index); is::<Option<p25::Layout>>(layout); is::<bool>(overwrite); }
fn decrypt_options_traits(x: files::voice::DecryptOptions) -> impl Auto + Clone + Debug + Default { x }

struct AnyDecryptor;
impl files::voice::Decryptor for AnyDecryptor { fn decrypt(self: &mut Self, _: p25::Layout, _: p25::Algorithm, _: p25::KeyId, _: p25::Position, _: &mut [p25::Frame]) -> Result<(), files::voice::BoxedError> { unreachable!() } }
fn decryptor_as_object(x: &AnyDecryptor) -> &dyn files::voice::Decryptor { x }
fn decryptor_decrypt<This: files::voice::Decryptor>(this: &mut This, layout: p25::Layout, algorithm: p25::Algorithm, kid: p25::KeyId, start: p25::Position, frames: &mut [p25::Frame]) -> Result<(), files::voice::BoxedError> { <This as files::voice::Decryptor>::decrypt(this, layout, algorithm, kid, start, frames) }
fn decrypt(input: files::voice::Source<'_>, output: files::voice::Sink<'_>, options: &files::voice::DecryptOptions, device: &mut (impl files::voice::Decryptor + ?Sized), progress: impl FnMut(u64, u64)) -> Result<files::voice::Report, files::voice::Error> { files::voice::decrypt(input, output, options, device, progress) }
fn decrypt_file(input: &std::path::Path, output: &std::path::Path, options: &files::voice::DecryptOptions, device: &mut (impl files::voice::Decryptor + ?Sized), progress: impl FnMut(u64, u64)) -> Result<files::voice::Report, files::voice::Error> { files::voice::decrypt_file(input, output, options, device, progress) }

fn encrypt_options_fields(x: &files::voice::EncryptOptions) { let files::voice::EncryptOptions { layout, overwrite, .. } = x; is::<Option<p25::Layout>>(layout); is::<bool>(overwrite); }
fn encrypt_options_traits(x: files::voice::EncryptOptions) -> impl Auto + Clone + Debug + Default { x }

struct AnyEncryptor;
impl files::voice::Encryptor for AnyEncryptor { fn begin(self: &mut Self, _: p25::Layout) -> Result<(p25::Algorithm, p25::KeyId, p25::Mi), files::voice::BoxedError> { unreachable!() } fn encrypt(self: &mut Self, _: &mut [p25::Frame]) -> Result<(), files::voice::BoxedError> { unreachable!() } }
fn encryptor_as_object(x: &AnyEncryptor) -> &dyn files::voice::Encryptor { x }
fn encryptor_begin<This: files::voice::Encryptor>(this: &mut This, layout: p25::Layout) -> Result<(p25::Algorithm, p25::KeyId, p25::Mi), files::voice::BoxedError> { <This as files::voice::Encryptor>::begin(this, layout) }
fn encryptor_encrypt<This: files::voice::Encryptor>(this: &mut This, frames: &mut [p25::Frame]) -> Result<(), files::voice::BoxedError> { <This as files::voice::Encryptor>::encrypt(this, frames) }
fn encrypt(input: files::voice::Source<'_>, output: files::voice::Sink<'_>, options: &files::voice::EncryptOptions, device: &mut (impl files::voice::Encryptor + ?Sized), progress: impl FnMut(u64, u64)) -> Result<files::voice::Report, files::voice::Error> { files::voice::encrypt(input, output, options, device, progress) }
fn encrypt_file(input: &std::path::Path, output: &std::path::Path, options: &files::voice::EncryptOptions, device: &mut (impl files::voice::Encryptor + ?Sized), progress: impl FnMut(u64, u64)) -> Result<files::voice::Report, files::voice::Error> { files::voice::encrypt_file(input, output, options, device, progress) }
fn boxed_error(x: files::voice::BoxedError) -> Box<dyn std::error::Error + Send + Sync> { x }

fn error_variants_5(x: &files::voice::Error) { match x {
    files::voice::Error::Extension(f0) => { is::<std::path::PathBuf>(f0); }
    files::voice::Error::File { path, cause } => { is::<std::path::PathBuf>(path); is::<std::io::Error>(cause); }
    files::voice::Error::Read(f0) => { is::<std::io::Error>(f0); }
    files::voice::Error::Write(f0) => { is::<std::io::Error>(f0); }
    files::voice::Error::Exists(f0) => { is::<std::path::PathBuf>(f0); }
    files::voice::Error::SameFile(f0) => { is::<std::path::PathBuf>(f0); }
    files::voice::Error::Header(f0) => { is::<String>(f0); }
    files::voice::Error::Frame { frame, cause } => { is::<u64>(frame); is::<String>(cause); }
    files::voice::Error::Protocol(f0) => { is::<String>(f0); }
    files::voice::Error::Vocoder { format, layout } => { is::<files::voice::Format>(format); is::<p25::Layout>(layout); }
    files::voice::Error::Algorithm { frame, algid } => { is::<u64>(frame); is::<p25::AlgId>(algid); }
    files::voice::Error::Scrambler { frame } => { is::<u64>(frame); }
    files::voice::Error::NoMi => {}
    files::voice::Error::FirstIndex { layout } => { is::<p25::Layout>(layout); }
    files::voice::Error::AlreadyEncrypted => {}
    files::voice::Error::Device { frame, cause } => { is::<u64>(frame); is::<files::voice::BoxedError>(cause); }
    _ => {}
} }
fn error_traits_5(x: files::voice::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display { x }

fn format_variants(x: &files::voice::Format) { match x {
    files::voice::Format::Mbe => {}
    files::voice::Format::Imb => {}
    files::voice::Format::Amb => {}
    _ => {}
} }
fn format_traits(x: files::voice::Format) -> impl Auto + Copy + Debug + PartialEq + Eq + Display { x }
fn format_of(path: &std::path::Path) -> Result<files::voice::Format, files::voice::Error> { files::voice::Format::of(path) }

fn reader_traits<R>(x: files::voice::Reader<R>) -> impl Send where R: Send { x }
fn reader_traits_2<R>(x: files::voice::Reader<R>) -> impl Sync where R: Sync { x }
fn reader_traits_3<R>(x: files::voice::Reader<R>) -> impl Unpin where R: Unpin { x }
fn reader_traits_4<R>(x: files::voice::Reader<R>) -> impl UnwindSafe where R: std::panic::UnwindSafe { x }
fn reader_traits_5<R>(x: files::voice::Reader<R>) -> impl RefUnwindSafe where R: std::panic::RefUnwindSafe { x }
fn reader_traits_6<R: std::io::Read>(x: files::voice::Reader<R>) -> impl Iterator<Item = Result<files::voice::Record, files::voice::Error>> { x }
fn reader_new<R: std::io::Read + std::io::Seek>(input: R, format: files::voice::Format) -> Result<files::voice::Reader<R>, files::voice::Error> { <files::voice::Reader<R>>::new(input, format) }
fn reader_header<'this, R>(this: &'this files::voice::Reader<R>) -> &'this files::voice::Header { <files::voice::Reader<R>>::header(this) }
fn reader_frames<R>(this: &files::voice::Reader<R>) -> u64 { <files::voice::Reader<R>>::frames(this) }

fn writer_traits<W>(x: files::voice::Writer<W>) -> impl Send where W: Send, W: std::io::Write { x }
fn writer_traits_2<W>(x: files::voice::Writer<W>) -> impl Sync where W: Sync, W: std::io::Write { x }
fn writer_traits_3<W>(x: files::voice::Writer<W>) -> impl Unpin where W: Unpin, W: std::io::Write { x }
fn writer_traits_4<W>(x: files::voice::Writer<W>) -> impl UnwindSafe where W: std::panic::UnwindSafe, W: std::io::Write { x }
fn writer_traits_5<W>(x: files::voice::Writer<W>) -> impl RefUnwindSafe where W: std::panic::RefUnwindSafe, W: std::io::Write { x }
fn writer_new<W: std::io::Write>(output: W, format: files::voice::Format, header: &files::voice::Header) -> Result<files::voice::Writer<W>, files::voice::Error> { <files::voice::Writer<W>>::new(output, format, header) }
fn writer_write<W: std::io::Write>(this: &mut files::voice::Writer<W>, record: &files::voice::Record) -> Result<(), files::voice::Error> { <files::voice::Writer<W>>::write(this, record) }
fn writer_finish<W: std::io::Write>(this: files::voice::Writer<W>) -> Result<W, files::voice::Error> { <files::voice::Writer<W>>::finish(this) }

fn sink_variants<'a>(x: &files::voice::Sink<'a>) { match x {
    files::voice::Sink::File(f0) => { is::<&'a std::path::Path>(f0); }
    files::voice::Sink::Pipe(f0, f1) => { is::<&'a mut dyn std::io::Write>(f0); is::<files::voice::Format>(f1); }
} }
fn sink_traits<'a>(x: files::voice::Sink<'a>) -> impl Unpin { x }

fn source_variants<'a>(x: &files::voice::Source<'a>) { match x {
    files::voice::Source::File(f0) => { is::<&'a std::path::Path>(f0); }
    files::voice::Source::Pipe(f0) => { is::<files::voice::Spool>(f0); }
} }
fn source_traits<'a>(x: files::voice::Source<'a>) -> impl Auto { x }

fn spool_traits(x: files::voice::Spool) -> impl Auto { x }
fn spool_new(pipe: impl std::io::Read) -> Result<files::voice::Spool, files::voice::Error> { files::voice::Spool::new(pipe) }

fn on_module_traits<'a, T>(x: files::voice::OnModule<'a, T>) -> impl Send where T: Send { x }
fn on_module_traits_2<'a, T>(x: files::voice::OnModule<'a, T>) -> impl Unpin { x }
fn on_module_traits_3<T: driver::Transport>(x: files::voice::OnModule<'_, T>) -> impl files::voice::Decryptor { x }
fn on_module_new<'a, T: driver::Transport>(module: &'a mut driver::Module<T>) -> files::voice::OnModule<'a, T> { <files::voice::OnModule<'a, T>>::new(module) }
fn on_module_transmitter<'a, T: driver::Transport>(this: &mut files::voice::OnModule<'a, T>, key: wire::command::KeyRef) -> impl files::voice::Encryptor { <files::voice::OnModule<'a, T>>::transmitter(this, key) }
fn on_module_close<'a, T: driver::Transport>(this: &mut files::voice::OnModule<'a, T>) -> Result<(), driver::Error> { <files::voice::OnModule<'a, T>>::close(this) }

fn encryption_fields(x: &files::voice::Encryption) { let files::voice::Encryption { algid, kid, mi, zero_mi, .. } = x; is::<Option<p25::AlgId>>(algid); is::<Option<p25::KeyId>>(kid); is::<Option<p25::Mi>>(mi); is::<bool>(zero_mi); }
fn encryption_traits(x: files::voice::Encryption) -> impl Auto + Copy + Debug + Default + PartialEq + Eq { x }
fn encryption_new(algid: p25::AlgId, kid: p25::KeyId, mi: p25::Mi) -> files::voice::Encryption { files::voice::Encryption::new(algid, kid, mi) }

fn header_fields(x: &files::voice::Header) { let files::voice::Header { layout, encrypted, .. } = x; is::<p25::Layout>(layout); is::<Option<bool>>(encrypted); }
fn header_traits(x: files::voice::Header) -> impl Auto + Clone + Debug + PartialEq { x }
fn header_new(layout: p25::Layout) -> files::voice::Header { files::voice::Header::new(layout) }

fn record_fields(x: &files::voice::Record) { let files::voice::Record { frame, time, encryption, corrected, beyond_repair, .. } = x; is::<p25::Frame>(frame); is::<Option<i64>>(time); is::<Option<files::voice::Encryption>>(encryption); is::<u8>(corrected); is::<bool>(beyond_repair); }
fn record_traits(x: files::voice::Record) -> impl Auto + Clone + Debug + PartialEq { x }
fn record_new(frame: p25::Frame) -> files::voice::Record { files::voice::Record::new(frame) }

fn report_fields(x: &files::voice::Report) { let files::voice::Report { layout, frames, ciphered, clear, withheld, lost, corrected_bits, beyond_repair, first, .. } = x; is::<p25::Layout>(layout); is::<u64>(frames); is::<u64>(ciphered); is::<u64>(clear); is::<u64>(withheld); is::<u64>(lost); is::<u64>(corrected_bits); is::<u64>(beyond_repair); is::<Option<files::voice::Start>>(first); }
fn report_traits(x: files::voice::Report) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn start_fields(x: &files::voice::Start) { let files::voice::Start { algorithm, kid, mi, .. } = x; is::<p25::Algorithm>(algorithm); is::<p25::KeyId>(kid); is::<p25::Mi>(mi); }
fn start_traits(x: files::voice::Start) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
