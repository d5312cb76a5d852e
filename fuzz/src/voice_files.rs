//! Recordings: read, written again, decrypted, and encrypted. The first octet gives the format and
//! the options.

use std::io::Cursor;
use std::path::Path;

use p25scm_files::voice::{
    BoxedError, DecryptOptions, Decryptor, EncryptOptions, Encryption, Encryptor, Error, Format,
    Header, Reader, Record, Writer, decrypt_file, encrypt_file,
};
use p25scm_p25::{Algorithm, Frame, KeyId, Layout, Mi, Position};
use p25scm_reference::Call;

use crate::keys::{self, PAIRS};

const FORMATS: [(Format, &str); 3] = [
    (Format::Mbe, "mbe"),
    (Format::Imb, "imb"),
    (Format::Amb, "amb"),
];

/// In the first octet: the options name the key and the MI.
const NAMED: u8 = 4;
/// An `.amb` is NXDN.
const NXDN: u8 = 8;

const ALGORITHM: Algorithm = Algorithm::Aes256;
const KID: KeyId = KeyId(1);

fn first_mi() -> Mi {
    Mi::new(0x1234_5678_9ABC_DEF0).unwrap()
}

/// One key for every name. It holds its users to what the traits promise.
#[derive(Default)]
struct Device(Option<Call>);

impl Encryptor for Device {
    fn begin(&mut self, layout: Layout) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        self.0 = Some(Call::new(
            &keys::key(PAIRS[0].0),
            layout,
            Position::start(first_mi()),
        ));
        Ok((ALGORITHM, KID, first_mi()))
    }

    fn encrypt(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        assert!((1..=288).contains(&frames.len()));
        let call = self.0.as_mut().expect("a call has begun");
        frames
            .iter_mut()
            .for_each(|frame| *frame = call.apply(*frame));
        Ok(())
    }
}

impl Decryptor for Device {
    fn decrypt(
        &mut self,
        layout: Layout,
        _: Algorithm,
        _: KeyId,
        start: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        assert!(start.index < layout.frames_per_mi());
        assert!(
            frames
                .iter()
                .all(|frame| frame.vocoder() == layout.vocoder())
        );
        self.0 = Some(Call::new(&keys::key(PAIRS[0].0), layout, start));
        self.encrypt(frames)
    }
}

pub fn run(input: &[u8]) -> usize {
    let Some((&control, file)) = input.split_first() else {
        return 0;
    };
    let (format, extension) = FORMATS[usize::from(control & 3) % 3];
    let Ok((header, records)) = read(file, format) else {
        return 0;
    };
    let (_, again) = read(&write(format, &header, &records), format).unwrap();
    let content = |record: &Record| (record.frame, record.time, record.encryption);
    assert!(again.iter().map(content).eq(records.iter().map(content)));

    let folder = crate::scratch();
    let input = folder.path().join("in").with_extension(extension);
    std::fs::write(&input, file).unwrap();
    let mut options = DecryptOptions::default();
    options.layout = (control & NXDN != 0).then_some(Layout::Nxdn);
    if control & NAMED != 0 {
        name_key(&mut options);
        options.first_index = control >> 4;
    }
    check_decryption(&input, &options, records.len());
    check_encryption(&input, options.layout, header.layout, &records);
    1
}

fn name_key(options: &mut DecryptOptions) {
    (options.algid, options.kid, options.mi) = (Some(ALGORITHM.id()), Some(KID), Some(first_mi()));
}

/// Every frame is accounted for, and an error leaves no file.
fn check_decryption(input: &Path, options: &DecryptOptions, frames: usize) {
    let output = input.with_file_name("out.mbe");
    match decrypt_file(input, &output, options, &mut Device::default(), |_, _| {}) {
        Ok(report) => {
            assert_eq!(report.frames, frames as u64);
            assert_eq!(
                report.ciphered + report.clear + report.withheld,
                report.frames
            );
            assert_eq!(
                frames_in(&output).len() as u64,
                report.ciphered + report.clear
            );
        }
        Err(_) => assert_eq!(input.parent().unwrap().read_dir().unwrap().count(), 1),
    }
}

/// What is encrypted decrypts to the same frames.
fn check_encryption(input: &Path, given: Option<Layout>, layout: Layout, records: &[Record]) {
    let extension = if layout == Layout::Phase1 {
        "imb"
    } else {
        "amb"
    };
    let [air, back] =
        ["air", "back"].map(|name| input.with_file_name(name).with_extension(extension));
    let mut options = EncryptOptions::default();
    options.layout = given;
    let Ok(report) = encrypt_file(input, &air, &options, &mut Device::default(), |_, _| {}) else {
        return assert!(!air.exists());
    };
    if !records.is_empty() {
        let mut options = DecryptOptions::default();
        options.layout = Some(report.layout);
        name_key(&mut options);
        decrypt_file(&air, &back, &options, &mut Device::default(), |_, _| {}).unwrap();
        assert!(
            frames_in(&back)
                .iter()
                .eq(records.iter().map(|record| &record.frame))
        );
    }
}

fn read(file: &[u8], format: Format) -> Result<(Header, Vec<Record>), Error> {
    let reader = Reader::new(Cursor::new(file), format)?;
    let (header, count) = (reader.header().clone(), reader.frames());
    let records: Vec<_> = reader.collect::<Result<_, _>>()?;
    assert_eq!(records.len() as u64, count);
    Ok((header, records))
}

fn write(format: Format, header: &Header, records: &[Record]) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), format, header).unwrap();
    records
        .iter()
        .for_each(|record| writer.write(record).unwrap());
    writer.finish().unwrap()
}

fn frames_in(path: &Path) -> Vec<Frame> {
    let (_, records) = read(&std::fs::read(path).unwrap(), Format::of(path).unwrap()).unwrap();
    records.iter().map(|record| record.frame).collect()
}

pub fn seeds() -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for (layout, bare) in Layout::ALL.into_iter().zip([1, 2, 2 | NXDN]) {
        let (vocoder, per_mi) = (layout.vocoder(), u32::from(layout.frames_per_mi()));
        let record = |number: u32, encrypted: bool| {
            let frame = Frame::new(vocoder, &[number as u8; 11][..vocoder.octets()]).unwrap();
            let Position { mi, index } = Position::start(first_mi()).after(layout, number);
            let mut record = Record::new(frame);
            record.time = Some(1_700_000_000_000 + 20 * i64::from(number));
            record.encryption =
                (encrypted && index == 0).then(|| Encryption::new(ALGORITHM.id(), KID, mi));
            record
        };
        let mut add = |control: u8, encrypted, numbers: Vec<u32>| {
            let mut header = Header::new(layout);
            header.encrypted = Some(encrypted);
            let records =
                Vec::from_iter(numbers.into_iter().map(|number| record(number, encrypted)));
            let file = write(FORMATS[usize::from(control & 3)].0, &header, &records);
            seeds.push([vec![control], file].concat());
        };
        add(0, false, (0..3).collect());
        add(0, true, (0..per_mi + 2).collect());
        // Late entry, and lost frames.
        add(
            0,
            true,
            (per_mi - 2..per_mi + 2)
                .chain(2 * per_mi - 1..2 * per_mi + 2)
                .collect(),
        );
        add(bare | NAMED, false, (0..20).collect());
    }
    seeds
}
