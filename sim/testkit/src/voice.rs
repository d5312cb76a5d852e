//! Seeded random keys and voice, and what the `aes` and `des` crates make of them.

use p25scm_bench::{random_frame, random_key};
use p25scm_driver::keys::Lifetime;
use p25scm_driver::p25::{
    Air, Algorithm, Ckr, Frame, Key, KeyId, KeyRecord, Layout, LowSpeedData, Mi, Position, Sln,
};
use p25scm_driver::{Batch, Direction, Error, KeyRef, Module, Stream, Ticket, Transport};
use p25scm_reference::Call;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// Loads `keys` into RAM, at CKRs and key IDs from 1 up.
pub fn load(
    module: &mut Module<impl Transport>,
    keys: impl IntoIterator<Item = Key>,
) -> Vec<KeyRecord> {
    let record = |(key, n)| KeyRecord::new(Sln(n), KeyId(n), key);
    let keys: Vec<_> = keys.into_iter().zip(1..).map(record).collect();
    module.load_keys_for(Lifetime::Ram, &keys).unwrap();
    keys
}

/// Loads random keys for DES, AES-128 and AES-256 in turn.
pub fn load_random(
    module: &mut Module<impl Transport>,
    count: usize,
    rng: &mut impl Rng,
) -> Vec<KeyRecord> {
    let algorithms = Algorithm::ALL.into_iter().cycle().take(count);
    load(
        module,
        algorithms.map(|algorithm| random_key(algorithm, rng)),
    )
}

pub fn by_ckr(key: &KeyRecord) -> KeyRef {
    KeyRef::Ckr(Ckr(key.sln.0))
}

pub fn key(cipher: &str, octets: &str) -> Key {
    let algorithm = p25scm_files::parse::algid(cipher)
        .unwrap()
        .algorithm()
        .unwrap();
    Key::new(algorithm, &hex::decode(octets).unwrap()).unwrap()
}

pub fn frames(layout: Layout, count: usize, rng: &mut impl Rng) -> Vec<Frame> {
    (0..count)
        .map(|_| random_frame(layout.vocoder(), rng))
        .collect()
}

pub fn position(layout: Layout, rng: &mut impl Rng) -> Position {
    Position {
        mi: Mi::new(rng.random()).unwrap(),
        index: rng.random_range(0..layout.frames_per_mi()),
    }
}

/// A random place in a call on any air interface.
pub fn position_on(air: Air, rng: &mut impl Rng) -> Position {
    let mut position = position(air.layout(), rng);
    if air == Air::Dmr {
        position.mi = Mi::dmr(position.mi.to_dmr()).unwrap();
    }
    position
}

/// A stream, and the same call in software.
pub struct Twin {
    pub stream: Stream,
    pub key: KeyRecord,
    pub call: Call,
}

/// What an entry must give.
pub struct Expected {
    pub twin: usize,
    pub ticket: Ticket,
    pub position: Position,
    pub frames: Vec<Frame>,
    low_speed_data: Option<LowSpeedData>,
}

impl Expected {
    pub fn check(&self, batch: &Batch) -> Result<(), Error> {
        let output = batch.output(self.ticket)?;
        assert_eq!(
            (output.position, output.frames, output.low_speed_data),
            (self.position, &self.frames[..], self.low_speed_data),
            "stream {}",
            self.twin
        );
        Ok(())
    }
}

/// Streams of every cipher, layout and direction, each under its own key.
pub fn open_twins(
    module: &mut Module<impl Transport>,
    count: usize,
    rng: &mut impl Rng,
) -> Vec<Twin> {
    let keys = load_random(module, count, rng);
    (keys
        .into_iter()
        .enumerate()
        .map(|(n, key)| open_twin(module, n, key, rng)))
    .collect()
}

/// Opens a stream, and the same call in software. `n` picks the layout and the direction.
pub fn open_twin(
    module: &mut Module<impl Transport>,
    n: usize,
    key: KeyRecord,
    rng: &mut impl Rng,
) -> Twin {
    let direction = [Direction::Encrypt, Direction::Decrypt][n % 2];
    open_twin_on(module, Layout::ALL[n / 6 % 3].into(), direction, key, rng)
}

fn open_twin_on(
    module: &mut Module<impl Transport>,
    air: Air,
    direction: Direction,
    key: KeyRecord,
    rng: &mut impl Rng,
) -> Twin {
    let name = match direction {
        Direction::Encrypt => by_ckr(&key),
        Direction::Decrypt => KeyRef::Id(key.key.algorithm(), key.kid),
    };
    let stream = module.open_stream(direction, name, air).unwrap();
    if direction == Direction::Decrypt {
        module.seek(stream, position_on(air, rng)).unwrap();
    }
    let call = Call::on_air(&key.key, air, module.position(stream).unwrap());
    Twin { stream, key, call }
}

/// DMR streams under both sizes of AES in both directions, and a Phase 2 stream beside each.
pub fn open_dmr_twins(module: &mut Module<impl Transport>, rng: &mut impl Rng) -> Vec<Twin> {
    let keys = [Algorithm::Aes128, Algorithm::Aes256].map(|algorithm| random_key(algorithm, rng));
    let mut twins = Vec::new();
    for key in load(module, keys) {
        for direction in [Direction::Encrypt, Direction::Decrypt] {
            for air in [Air::Dmr, Air::Phase2] {
                twins.push(open_twin_on(module, air, direction, key.clone(), rng));
            }
        }
    }
    twins
}

/// A random batch of frames, whole and partial LDUs, lost frames and changed MIs, with its expected
/// results.
pub fn random_batch(
    twins: &mut [Twin],
    entries: usize,
    rng: &mut impl Rng,
) -> (Batch, Vec<Expected>) {
    let mut batch = Batch::new();
    let entry = |_| {
        let twin = rng.random_range(0..twins.len());
        let Twin { stream, key, call } = &mut twins[twin];
        let layout = stream.layout();
        match rng.random_range(0..8) {
            0 => {
                let lost = rng.random_range(1..70);
                batch.skip(*stream, lost);
                call.skip(lost.into());
            }
            1 if stream.direction() == Direction::Decrypt => {
                *call = Call::on_air(&key.key, stream.air(), position_on(stream.air(), rng));
                batch.seek(*stream, call.position());
            }
            _ => {}
        }
        let position = call.position();
        let data = (layout == Layout::Phase1 && rng.random()).then(|| LowSpeedData(rng.random()));
        let count = match data {
            Some(_) => 9 * rng.random_range(1..4) - usize::from(position.index % 9),
            None if rng.random() => 1,
            None => rng.random_range(2..45),
        };
        let (input, mut low_speed_data) = (frames(layout, count, rng), None);
        let apply = |&frame| {
            low_speed_data = data.map(|data| call.apply_low_speed_data(data));
            call.apply(frame)
        };
        Expected {
            twin,
            position,
            frames: input.iter().map(apply).collect(),
            low_speed_data,
            ticket: match data {
                Some(data) => batch.ldu(*stream, &input, data),
                None => batch.frames(*stream, &input),
            },
        }
    };
    let expected = (0..entries).map(entry).collect();
    (batch, expected)
}

pub fn run_and_check(
    module: &mut Module<impl Transport>,
    twins: &mut [Twin],
    entries: usize,
    rng: &mut impl Rng,
) {
    let (mut batch, expected) = random_batch(twins, entries, rng);
    module.run(&mut batch).unwrap();
    expected
        .iter()
        .for_each(|entry| entry.check(&batch).unwrap());
}
