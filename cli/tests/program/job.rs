//! A home folder that has a key and a recording, and the main job.

use std::ops::{Deref, DerefMut};

use p25scm_driver::p25::{Frame, Layout, Position};
use p25scm_reference::Call;
use p25scm_testkit::fips_key;
use serde_json::Value;

use crate::home::Home;

/// The key of [`fips_key`].
const KEY: &str = "000102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D1E1F";

pub const ENCRYPT: &str = "encrypt clear.imb -o secret.imb --force --ckr 1 --keys keys.csv";

pub struct Desk {
    home: Home,
    frames: usize,
}

impl Deref for Desk {
    type Target = Home;

    fn deref(&self) -> &Home {
        &self.home
    }
}

impl DerefMut for Desk {
    fn deref_mut(&mut self) -> &mut Home {
        &mut self.home
    }
}

impl Desk {
    /// With ten seconds of voice.
    pub fn new() -> Self {
        Self::with_frames(500)
    }

    pub fn with_frames(frames: usize) -> Self {
        let mut desk = Self {
            home: Home::new(),
            frames,
        };
        desk.set("P25SCM_ESN_FILE", "esn");
        desk.write("keys.csv", format!("sln,algid,kid,key\n1,84,1234,{KEY}\n"));
        desk.write("clear.imb", imb(voice(frames)));
        desk
    }

    /// Encrypts a recording, compares it with the `aes` crate's work, and returns its MI.
    pub fn encrypt(&self) -> String {
        self.verify(&self.json(ENCRYPT, 0))
    }

    /// Checks the output against the `report` of a run that has ended.
    pub fn verify(&self, report: &Value) -> String {
        let (mi, key) = (report["mi"].as_str().unwrap().to_owned(), fips_key().key);
        let mut call = Call::new(&key, Layout::Phase1, Position::start(mi.parse().unwrap()));
        assert!(self.read("secret.imb") == imb(voice(self.frames).map(|frame| call.apply(frame))));
        mi
    }

    pub fn decrypt(&self, mi: &str) {
        let files = "secret.imb -o back.imb --force --keys keys.csv";
        self.json(
            &format!("decrypt {files} --algid 84 --kid 1234 --mi {mi}"),
            0,
        );
        assert!(self.read("back.imb") == imb(voice(self.frames)));
    }

    pub fn main_job(&self) {
        self.decrypt(&self.encrypt());
    }
}

fn voice(frames: usize) -> impl Iterator<Item = Frame> {
    (0..frames).map(|frame| Frame::imbe(std::array::from_fn(|at| (frame * 31 + at * 7) as u8)))
}

fn imb(frames: impl Iterator<Item = Frame>) -> Vec<u8> {
    let records = frames.flat_map(|frame| [&[0], frame.octets()].concat());
    b".imb".iter().copied().chain(records).collect()
}
