//! A software cipher, and calls to run through it.

use std::{fs, io::Cursor, path::PathBuf};

use aes::cipher::{BlockEncrypt, KeyInit, generic_array::GenericArray};
use p25scm_files::voice::*;
use p25scm_p25::{Air, Algorithm, Frame, KeyId, Layout, Mi, Position, fec::AirFrame};
use serde_json::{Value, json};

/// The keys and the MI of the TIA-102.AAAD annexes.
pub const DES_KEY: &str = "0123456789ABCDEF";
pub const AES_KEY: &str = "0123456789ABCDEF23456789ABCDEF01456789ABCDEF01236789ABCDEF012345";
pub const MI: u64 = 0x1234567890ABCDEF;

pub const AES_KID: KeyId = KeyId(1);
pub const DES_KID: KeyId = KeyId(2);

pub fn mi(register: u64) -> Mi {
    Mi::new(register).unwrap()
}

/// Encrypts under the first of its keys.
pub struct Software {
    pub keys: Vec<(Algorithm, KeyId, Vec<u8>)>,
    pub next_mi: u64,
    call: Option<(Air, Position)>,
}

impl Software {
    pub fn new() -> Self {
        Self::with(&[
            (Algorithm::Aes256, AES_KID, AES_KEY),
            (Algorithm::Des, DES_KID, DES_KEY),
        ])
    }

    pub fn with(keys: &[(Algorithm, KeyId, &str)]) -> Self {
        let keys = keys
            .iter()
            .map(|&(algorithm, kid, key)| (algorithm, kid, hex::decode(key).unwrap()));
        Self {
            keys: keys.collect(),
            next_mi: MI,
            call: None,
        }
    }
}

fn ofb<C: BlockEncrypt + KeyInit>(key: &[u8], air: Air, mi: Mi) -> Vec<u8> {
    let cipher = C::new_from_slice(key).unwrap();
    // The IV is the MI, followed by as many of the next MIs as fit.
    let mis = std::iter::successors(Some(mi), |&mi| Some(air.next_mi(mi)));
    let octets = if air == Air::Dmr { 4 } else { 8 };
    let iv = Vec::from_iter(
        mis.flat_map(|mi| mi.get().to_be_bytes().into_iter().take(octets))
            .take(16),
    );
    let mut block = GenericArray::clone_from_slice(&iv[..C::block_size()]);
    let blocks = std::iter::repeat_with(|| {
        cipher.encrypt_block(&mut block);
        block.to_vec()
    });
    blocks.skip(1).flatten().take(213).collect()
}

impl Decryptor for Software {
    fn decrypt(
        &mut self,
        layout: Layout,
        algorithm: Algorithm,
        kid: KeyId,
        at: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        self.decrypt_on(layout.into(), algorithm, kid, at, frames)
    }

    fn is_missing_key(&self, _: &BoxedError) -> Option<bool> {
        Some(true)
    }

    fn decrypt_on(
        &mut self,
        air: Air,
        algorithm: Algorithm,
        kid: KeyId,
        mut at: Position,
        frames: &mut [Frame],
    ) -> Result<(), BoxedError> {
        let layout = air.layout();
        assert!((1..=288).contains(&frames.len()) && at.index < layout.frames_per_mi());
        let key = self
            .keys
            .iter()
            .find(|key| (key.0, key.1) == (algorithm, kid));
        let key = &key.ok_or(format!("no {algorithm} key has the ID {kid}"))?.2;
        let mut stream = Vec::new();
        for frame in frames {
            if stream.is_empty() || at.index == 0 {
                stream = match algorithm {
                    Algorithm::Des => ofb::<des::Des>(key, air, at.mi),
                    Algorithm::Aes128 => ofb::<aes::Aes128Enc>(key, air, at.mi),
                    Algorithm::Aes256 => ofb::<aes::Aes256Enc>(key, air, at.mi),
                };
            }
            let mut octets = frame.octets().to_vec();
            for (to, from) in (0..frame.vocoder().bits()).zip(layout.first_bit(at.index)..) {
                octets[to / 8] ^= (stream[from / 8] << (from % 8) & 0x80) >> (to % 8);
            }
            *frame = Frame::new(frame.vocoder(), &octets).unwrap();
            at = air.after(at, 1);
        }
        Ok(())
    }
}

impl Encryptor for Software {
    fn begin(&mut self, layout: Layout) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        self.begin_on(layout.into())
    }

    fn begin_on(&mut self, air: Air) -> Result<(Algorithm, KeyId, Mi), BoxedError> {
        let drawn = mi(if air == Air::Dmr {
            self.next_mi >> 32 << 32
        } else {
            self.next_mi
        });
        self.next_mi = self.next_mi.wrapping_mul(0x9E3779B97F4A7C15);
        self.call = Some((air, Position::start(drawn)));
        let key = self.keys.first().ok_or("no key at this CKR")?;
        Ok((key.0, key.1, drawn))
    }

    fn encrypt(&mut self, frames: &mut [Frame]) -> Result<(), BoxedError> {
        let (air, at) = self.call.unwrap();
        self.call = Some((air, air.after(at, frames.len() as u32)));
        self.decrypt_on(air, self.keys[0].0, self.keys[0].1, at, frames)
    }
}

/// Clear frame `n` of every test call. It carries its number, and an alternating sync bit.
pub fn plain(layout: Layout, n: usize) -> Frame {
    let mut octets = [0x5A; 11];
    octets[..4].copy_from_slice(&(n as u32).to_be_bytes());
    octets[10] = n as u8 & 1;
    Frame::new(layout.vocoder(), &octets[..layout.vocoder().octets()]).unwrap()
}

/// An `.mbe`, made without the code under test.
#[derive(Clone, Debug)]
pub struct Call {
    pub layout: Layout,
    pub encrypted: bool,
    pub frames: Vec<Value>,
}

impl Call {
    pub fn clear(layout: Layout, count: usize) -> Self {
        let frame = |n| json!({"time": 1_700_000_000_000 + 20 * n as u64, "hex": air_hex(plain(layout, n))});
        Self {
            layout,
            encrypted: false,
            frames: (0..count).map(frame).collect(),
        }
    }

    pub fn encrypted(layout: Layout, count: usize) -> Self {
        let mut call = Self::clear(layout, count);
        call.rekey(0, Algorithm::Aes256, AES_KID, mi(MI));
        call
    }

    /// Puts the frames from `first` on under a new chain of MIs.
    pub fn rekey(&mut self, first: usize, algorithm: Algorithm, kid: KeyId, mi: Mi) {
        let (layout, count) = (self.layout, self.frames.len());
        let (period, mut mi) = (usize::from(layout.frames_per_mi()), mi);
        self.encrypted = true;
        for start in (first..count).step_by(period) {
            let mut frames =
                Vec::from_iter((start..count.min(start + period)).map(|n| plain(layout, n)));
            Software::new()
                .decrypt(layout, algorithm, kid, Position::start(mi), &mut frames)
                .unwrap();
            for (n, frame) in (start..).zip(frames) {
                self.untag(n);
                self.frames[n]["hex"] = air_hex(frame).into();
            }
            let algid = match (layout, algorithm) {
                (Layout::Nxdn, Algorithm::Des) => 2,
                (Layout::Nxdn, _) => 3,
                _ => algorithm.id().0,
            };
            self.frames[start]["encryption_algorithm"] = algid.into();
            self.frames[start]["encryption_key_id"] = kid.0.into();
            self.frames[start]["encryption_mi"] = layout.show_mi(mi).to_string().into();
            mi = mi.next();
        }
    }

    /// Removes and gives the tag of frame `n`.
    pub fn untag(&mut self, n: usize) -> Vec<(String, Value)> {
        let frame = self.frames[n].as_object_mut().unwrap();
        let names = ["encryption_algorithm", "encryption_key_id", "encryption_mi"];
        names
            .iter()
            .filter_map(|&name| frame.shift_remove_entry(name))
            .collect()
    }

    pub fn move_tag(&mut self, from: usize, to: usize) {
        let tag = self.untag(from);
        self.frames[to].as_object_mut().unwrap().extend(tag);
    }

    /// Adds `ms` to the times of `frames`.
    pub fn delay(&mut self, frames: std::ops::Range<usize>, ms: i64) {
        for frame in &mut self.frames[frames] {
            frame["time"] = (frame["time"].as_i64().unwrap() + ms).into();
        }
    }

    pub fn drop_times(&mut self) {
        for frame in &mut self.frames {
            frame.as_object_mut().unwrap().shift_remove("time");
        }
    }

    pub fn json(&self) -> Value {
        let protocol = protocol(self.layout.into());
        json!({"protocol": protocol, "version": 2, "encrypted": self.encrypted, "frames": self.frames})
    }

    pub fn decrypt_with(&self, options: &DecryptOptions) -> Result<(Vec<usize>, Report), Error> {
        let folder = Folder::new();
        folder.write("in.mbe", self.json().to_string());
        let report = folder.decrypt("in.mbe", "out.mbe", options)?;
        let number = |frame: Frame| {
            let n = u32::from_be_bytes(frame.octets()[..4].try_into().unwrap()) as usize;
            assert_eq!(frame, plain(self.layout, n), "noise was given out as voice");
            n
        };
        let numbers = Vec::from_iter(folder.frames("out.mbe").into_iter().map(number));
        assert_eq!(report.frames, self.frames.len() as u64);
        assert_eq!(report.ciphered + report.clear, numbers.len() as u64);
        assert_eq!(report.frames - report.withheld, numbers.len() as u64);
        Ok((numbers, report))
    }

    /// The numbers of the frames that come out, each checked against its plaintext.
    pub fn decrypt(&self) -> (Vec<usize>, Report) {
        self.decrypt_with(&DecryptOptions::default()).unwrap()
    }
}

pub fn protocol(air: Air) -> &'static str {
    match air {
        Air::Phase1 => "APCO25-PHASE1",
        Air::Phase2 => "APCO25-PHASE2",
        Air::Nxdn => "NXDN",
        _ => "DMR",
    }
}

/// `frame` without the four bits that DMR's encryption takes for late entry.
pub fn voice_bits(air: Air, frame: Frame) -> Frame {
    match *frame.octets() {
        [a, b, c, d, e, f, _] if air == Air::Dmr => Frame::ambe([a, b, c, d, e, f & 0xF8, 0]),
        _ => frame,
    }
}

/// Decrypts the `.mbe` in `text` through pipes, which spares the wait for the disk.
pub fn decrypt_text(
    text: &str,
    air: Air,
    options: &DecryptOptions,
    device: &mut Software,
) -> Result<(Vec<Frame>, Report), Error> {
    let format = if air == Air::Phase1 {
        Format::Imb
    } else {
        Format::Amb
    };
    let (input, mut octets) = (Source::Pipe(Spool::new(text.as_bytes())?), Vec::new());
    let report = decrypt(
        input,
        Sink::Pipe(&mut octets, format),
        options,
        device,
        |_, _| {},
    )?;
    let frames = records(octets, format)?
        .into_iter()
        .map(|record| record.frame);
    Ok((frames.collect(), report))
}

pub fn air_hex(frame: Frame) -> String {
    hex::encode_upper(AirFrame::encode(&frame).octets())
}

pub fn options(algorithm: Algorithm, kid: KeyId, mi: Mi) -> DecryptOptions {
    let mut options = DecryptOptions::default();
    (options.algid, options.kid, options.mi) = (Some(algorithm.id()), Some(kid), Some(mi));
    options
}

pub fn records(octets: impl AsRef<[u8]>, format: Format) -> Result<Vec<Record>, Error> {
    Reader::new(Cursor::new(octets), format)?.collect()
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, octets: impl AsRef<[u8]>) {
        fs::write(self.path(name), octets).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    pub fn frames(&self, name: &str) -> Vec<Frame> {
        let records = records(self.read(name), Format::of(name.as_ref()).unwrap()).unwrap();
        records.into_iter().map(|record| record.frame).collect()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }

    pub fn decrypt(&self, from: &str, to: &str, options: &DecryptOptions) -> Result<Report, Error> {
        decrypt_file(
            &self.path(from),
            &self.path(to),
            options,
            &mut Software::new(),
            |_, _| {},
        )
    }

    pub fn encrypt(&self, from: &str, to: &str, device: &mut Software) -> Result<Report, Error> {
        encrypt_file(
            &self.path(from),
            &self.path(to),
            &EncryptOptions::default(),
            device,
            |_, _| {},
        )
    }
}
