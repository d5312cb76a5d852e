//! A model of SDRTrunk's call recorders, written from their source and from real recordings.
//!
//! A transmission is a series of bursts. The recorder loses whole bursts, stamps the others with a
//! clock that jitters, and puts each announcement that it hears on the next frame that it writes.

use p25scm_files::voice::Decryptor;
use p25scm_p25::fec::LateEntry;
use p25scm_p25::{Air, Algorithm, Frame, KeyId, Mi, Position};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

use crate::support::*;

/// A recording, and the truth about it.
pub struct Recording {
    pub json: Value,
    /// The plaintext of each frame in the file.
    pub plain: Vec<Frame>,
    /// The recording is one transmission with its header and all its bursts. Later tags may be lost.
    pub is_lossless: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Version {
    /// Before 0.6.1: Phase 1 has no header's tag, and Phase 2 no other.
    Oldest,
    /// 0.6.1: Phase 1 tags lie on the LDU2 that announces them.
    Old,
    Two,
}

#[derive(Clone, Copy)]
enum Jitter {
    None,
    /// One stamp in eight is off by up to 30 ms, as in real recordings.
    Spikes,
    /// Every stamp is.
    Uniform,
}

struct Recorder {
    rng: ChaCha8Rng,
    air: Air,
    version: Version,
    jitter: Jitter,
    loss: f64,
    tag_loss: f64,
    /// NXDN frames say which radio frame they open, and DMR files have tags.
    is_fork: bool,
    frames: Vec<Value>,
    plain: Vec<Frame>,
    waiting: Option<Value>,
    now: i64,
}

/// A call, and in one recording of four a second call that follows it.
pub fn record(air: Air, seed: u64) -> Recording {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut recorder = Recorder {
        air,
        version: match air {
            Air::Phase1 | Air::Phase2 => {
                *[Version::Oldest, Version::Old, Version::Two, Version::Two]
                    .choose(&mut rng)
                    .unwrap()
            }
            _ => Version::Two,
        },
        jitter: *[Jitter::None, Jitter::Spikes, Jitter::Uniform]
            .choose(&mut rng)
            .unwrap(),
        loss: *[0.0, 0.0, 0.03, 0.15].choose(&mut rng).unwrap(),
        tag_loss: *[0.0, 0.0, 0.3].choose(&mut rng).unwrap(),
        is_fork: rng.random(),
        frames: Vec::new(),
        plain: Vec::new(),
        waiting: None,
        now: 1_700_000_000_000,
        rng,
    };
    let (is_mixed, is_late) = (
        recorder.rng.random_bool(0.25),
        recorder.rng.random_bool(0.25),
    );
    let is_first_clear = is_mixed && recorder.rng.random_bool(0.3);
    recorder.transmit(!is_first_clear, is_late);
    if is_mixed {
        // The terminator was lost, so the reply goes into the same file.
        recorder.now += recorder.rng.random_range(250..1500);
        let (is_encrypted, is_late) = (
            is_first_clear || recorder.rng.random(),
            recorder.rng.random_bool(0.3),
        );
        recorder.transmit(is_encrypted, is_late);
    }

    let mut json = json!({"protocol": protocol(air), "call_type": "GROUP", "from": "101", "to": "202", "encrypted": true});
    if recorder.version == Version::Two {
        json["version"] = 2.into();
    }
    json["frames"] = recorder.frames.into();
    // Without a header's tag, a Phase 1 call shows its MI only if a later tag is heard.
    let is_announced =
        air != Air::Phase1 || recorder.version != Version::Oldest || recorder.tag_loss == 0.0;
    Recording {
        json,
        plain: recorder.plain,
        is_lossless: recorder.loss == 0.0 && !is_mixed && !is_late && is_announced,
    }
}

impl Recorder {
    fn transmit(&mut self, is_encrypted: bool, is_late: bool) {
        let (air, period) = (self.air, usize::from(self.air.frames_per_mi()));
        let (algorithm, kid) = match air == Air::Dmr || self.rng.random() {
            true => (Algorithm::Aes256, AES_KID),
            false => (Algorithm::Des, DES_KID),
        };
        let register = self.rng.random_range(1 << 32..u64::MAX);
        let first = Position::start(mi(if air == Air::Dmr {
            register >> 32 << 32
        } else {
            register
        }));
        let length = match self.rng.random_range(0..300) {
            // Longer than the frames that a reader holds at once.
            0 => self.rng.random_range(2000..5000),
            1..100 => self.rng.random_range(9..60),
            _ => self.rng.random_range(60..400),
        };
        let fade = self.rng.random_range(0..length);
        let fade = fade..fade
            + self.rng.random_range(0..80) * usize::from(self.loss > 0.0 && self.rng.random());
        let entry = if is_late {
            self.rng.random_range(0..length.min(40))
        } else {
            0
        };
        let (start, phase) = (self.now, self.rng.random_range(0..5));
        let has_tags = is_encrypted && (air != Air::Dmr || self.is_fork);
        let tag = |mi: Mi| has_tags.then(|| tag(air, algorithm, kid, mi));

        let has_header = !is_late && (air != Air::Phase1 || self.version != Version::Oldest);
        if has_header && has_tags {
            self.waiting = tag(first.mi);
        }
        let (first_frame, mut first_slot, mut is_confirmed) = (self.frames.len(), None, false);
        let (mut slot, mut stamp, mut is_previous_written) = (0, (i64::MIN, 0), false);
        while slot < length {
            let position = air.after(first, slot as u32);
            let size = match air {
                Air::Phase1 => 9,
                Air::Dmr => 3,
                _ => 4.min(period - slot % period),
            };
            let due = start + self.due(slot, phase);
            if due != stamp.0 {
                stamp = (due, due + self.offset());
            }
            self.now = due + 20 * size as i64;
            let is_lost = slot < entry || fade.contains(&slot) || self.rng.random_bool(self.loss);
            let ends_superframe = (slot + size).is_multiple_of(period);
            let is_heard = !self.rng.random_bool(self.tag_loss)
                && (air != Air::Phase2 || self.version != Version::Oldest);
            let announced =
                tag(air.next_mi(position.mi)).filter(|_| !is_lost && ends_superframe && is_heard);
            if air == Air::Phase1 && self.version != Version::Two && announced.is_some() {
                self.waiting = announced.clone();
            }

            if !is_lost {
                is_confirmed |= is_previous_written && self.waiting.is_some();
                first_slot.get_or_insert(slot);
                self.burst(
                    slot,
                    size,
                    stamp.1,
                    is_encrypted.then_some((algorithm, kid, position)),
                );
            }
            if (air != Air::Phase1 || self.version == Version::Two) && announced.is_some() {
                self.waiting = announced;
            }
            is_previous_written = !is_lost;
            slot += size;
        }

        // No reader can tell that the start of a call is lost, if only the header's tag is left and
        // the frames have no pattern that shows it. Such a call loses that tag too.
        let is_hidden = match air {
            Air::Nxdn => first_slot > Some(0),
            Air::Phase2 => first_slot >= Some(period),
            _ => first_slot.is_none(),
        };
        if has_header && is_hidden && !is_confirmed || first_slot.is_none() && has_header {
            match self.frames.get_mut(first_frame) {
                Some(frame) => frame
                    .as_object_mut()
                    .unwrap()
                    .retain(|name, _| !name.starts_with("encryption")),
                None => self.waiting = None,
            }
        }
    }

    /// When the burst that starts at `slot` is decoded, in milliseconds after the first.
    fn due(&self, slot: usize, phase: usize) -> i64 {
        if self.air != Air::Phase2 {
            return 20 * slot as i64;
        }
        // Bursts come two to a 120 ms fragment, and every sixth is signalling.
        let mut voice = (0..).filter(|burst| burst % 6 != 5);
        let burst = voice.nth(slot / 18 * 5 + slot % 18 / 4 + phase).unwrap();
        120 * (burst / 2 - phase as i64 / 2)
    }

    fn offset(&mut self) -> i64 {
        match self.jitter {
            Jitter::Spikes if self.rng.random_bool(0.125) => self.rng.random_range(-30..=30),
            Jitter::Spikes => self.rng.random_range(-1..=1),
            Jitter::Uniform => self.rng.random_range(-30..=30),
            Jitter::None => 0,
        }
    }

    fn burst(
        &mut self,
        slot: usize,
        size: usize,
        stamp: i64,
        key: Option<(Algorithm, KeyId, Position)>,
    ) {
        let air = self.air;
        let plain = Vec::from_iter((slot..slot + size).map(|slot| {
            let mut octets: [u8; 11] = self.rng.random();
            (octets[0], octets[10]) = (octets[0] % 208, octets[10] & !1 | slot as u8 & 1);
            Frame::new(air.vocoder(), &octets[..air.vocoder().octets()]).unwrap()
        }));
        let mut sent = plain.clone();
        if let Some((algorithm, kid, position)) = key {
            Software::new()
                .decrypt_on(air, algorithm, kid, position, &mut sent)
                .unwrap();
            let bits = LateEntry::announcing(air.next_mi(position.mi));
            for (index, frame) in (position.index..)
                .zip(&mut sent)
                .filter(|_| air == Air::Dmr)
            {
                *frame = bits.insert(index, *frame);
            }
        }

        // Signalling may take either half of an NXDN radio frame.
        let kept = match air == Air::Nxdn && self.rng.random_bool(self.loss / 2.0) {
            true => {
                if self.rng.random() {
                    0..2
                } else {
                    2..4
                }
            }
            false => 0..size,
        };
        for (n, index) in kept.enumerate() {
            let mut frame = self.waiting.take().unwrap_or_else(|| json!({}));
            if n == 0 && air == Air::Nxdn && self.is_fork {
                frame["tag"] = format!("SACCH {}", slot / 4 % 4 + 1).into();
            }
            frame["time"] = (stamp + 20 * n as i64).into();
            frame["hex"] = air_hex(sent[index]).into();
            self.frames.push(frame);
            self.plain.push(plain[index]);
        }
    }
}

pub fn tag(air: Air, algorithm: Algorithm, kid: KeyId, mi: Mi) -> Value {
    let algid = match (air, algorithm) {
        (Air::Nxdn, Algorithm::Des) => 2,
        (Air::Nxdn, _) => 3,
        (Air::Dmr, _) => 0x25,
        _ => algorithm.id().0,
    };
    json!({"encryption_algorithm": algid, "encryption_key_id": kid.0, "encryption_mi": air.show_mi(mi).to_string()})
}
