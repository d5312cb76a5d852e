//! What the tests share. Hex may have spaces.

use std::time::Duration;

use p25scm_driver::p25::{Algorithm, Ckr, Frame, Key, KeyId, KeyRecord, Layout, Mi, Position, Sln};
use p25scm_driver::wire::{Header, Opcode, checked};
use p25scm_driver::{Error, KeyRef, Module, Transport};
use p25scm_reference::Call;
use p25scm_sim::{Input, Output, Simulator};

pub use p25scm_testkit::gateware::{booted, power_up};
pub use p25scm_testkit::{ESN, open};

pub const STORE: std::ops::Range<usize> = 0x3A_0000..0x3F_0000;

/// TIA-102.AACE-A, 6.6: the key, and a command for each pair of steps with its answer.
pub const AUTHENTICATION_KEY: &str = "000102030405060708090A0B0C0D0E0F";
pub const SUID: &str = "BEE00123000457";
pub const CHALLENGES: [(&str, &str); 2] = [
    (
        "150D BEE0012300045700 38AEC82933B17F80249D 4D925AF60800 0000",
        "9502 3E00 FAA8",
    ),
    (
        "150D BEE0012300045700 38AEC82933B17F80249D 6E784F75BD00 0001",
        "9502 B3AD 16E1",
    ),
];

pub fn octets(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

pub fn ms(ms: u64) -> Duration {
    Duration::from_millis(ms)
}

/// With `store` in its flash.
pub fn power_up_with(store: &[u8]) -> Simulator {
    let mut simulator = power_up();
    for (address, octet) in STORE.zip(store) {
        simulator.damage_flash(address, !octet).unwrap();
    }
    simulator
}

/// An AES-256 key that counts up from `first`.
pub fn counting(first: u8) -> Key {
    Key::new(
        Algorithm::Aes256,
        &std::array::from_fn::<_, 32, _>(|n| first.wrapping_add(n as u8)),
    )
    .unwrap()
}

/// The key ID is the SLN.
pub fn record(sln: u16, first: u8) -> KeyRecord {
    KeyRecord::new(Sln(sln), KeyId(sln), counting(first))
}

pub fn ckr(ckr: u16) -> KeyRef {
    KeyRef::Ckr(Ckr(ckr))
}

/// Whether the key that `name` finds decrypts voice that the software ciphers encrypted under `key`.
pub fn decrypts(module: &mut Module<impl Transport>, name: KeyRef, key: &Key) -> bool {
    let stream = match module.open_receive(name, Layout::Phase1) {
        Err(Error::NoKey(_)) => return false,
        other => other.unwrap(),
    };
    let start = Position::start(Mi::new(0x1234_5678_90AB_CDEF).unwrap());
    let clear = Frame::imbe(*b"hello world");
    let mut frames = [Call::new(key, Layout::Phase1, start).apply(clear)];
    module.seek(stream, start).unwrap();
    module.process(stream, &mut frames).unwrap();
    module.close(stream).unwrap();
    frames == [clear]
}

/// A key fill command from its ID and body.
pub fn kmm(text: &str) -> Vec<u8> {
    let text = octets(text);
    let [high, low] = (text.len() as u16 + 6).to_be_bytes();
    [&[text[0], high, low, 0x80], &[0xFF; 6][..], &text[1..]].concat()
}

/// The ID and body of a response, whose header is checked.
pub fn gist(response: &[u8]) -> Vec<u8> {
    let [high, low] = (response.len() as u16 - 3).to_be_bytes();
    assert_eq!(
        response[1..10],
        [high, low, 0, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF]
    );
    [&response[..1], &response[10..]].concat()
}

/// `command` in a checked frame that is always carried out.
pub fn in_envelope(command: &str) -> String {
    let (command, mut words) = (octets(command), [0; checked::MAX_WORDS]);
    for (word, &pair) in words[1..].iter_mut().zip(command.as_chunks().0) {
        *word = u16::from_be_bytes(pair);
    }
    let (sequence, inside) = (checked::Sequence::NONE, Header(words[1]));
    let (header, data) = checked::wrap(Opcode::CHECKED, sequence, inside, &mut words).unwrap();
    ([header.0].iter().chain(data))
        .map(|word| format!("{word:04X}"))
        .collect()
}

/// The host's side of the wire, without the driver.
pub trait Pins {
    fn spi(&mut self, mosi: &str) -> Vec<u8>;
    /// Waits for the next reply, and gives its words with spaces between them.
    fn reply(&mut self) -> String;
    fn pulse(&mut self, pin: Input);

    fn ask(&mut self, command: &str) -> String {
        self.spi(command);
        self.reply()
    }

    /// As `ask`, in a checked frame. The envelope is taken off the reply.
    fn ask_checked(&mut self, command: &str) -> String {
        let reply = self.ask(&in_envelope(command));
        let words: Vec<_> = reply.split(' ').collect();
        assert!(words[0].starts_with("BA"), "{reply}");
        words[2..words.len() - 2].join(" ")
    }

    /// Sends each command, and checks its reply.
    #[track_caller]
    fn script(&mut self, lines: &[(&str, &str)]) {
        for (command, reply) in lines {
            assert_eq!(self.ask(command), *reply, "{command}");
        }
    }

    /// Checks key fill messages in SKL mode and their responses, each as its ID and body.
    #[track_caller]
    fn fill(&mut self, lines: &[(&str, &str)]) {
        for (command, response) in lines {
            let mut request = kmm(command);
            let length = request.len();
            request.resize(length.next_multiple_of(2), 0);
            let frame = format!(
                "4{:03X} {length:04X} {}",
                1 + request.len() / 2,
                hex::encode(request)
            );
            let reply = octets(&self.ask(&frame));
            assert_eq!(reply[0] >> 4, 0xC, "{command}");
            let found = gist(&reply[4..][..u16::from_be_bytes([reply[2], reply[3]]).into()]);
            assert_eq!(
                hex::encode_upper(found),
                response.replace(' ', ""),
                "{command}"
            );
        }
    }
}

impl Pins for Simulator {
    fn spi(&mut self, mosi: &str) -> Vec<u8> {
        let mosi = octets(mosi);
        let mut miso = vec![0; mosi.len()];
        self.exchange(&mosi, &mut miso).unwrap();
        miso
    }

    fn reply(&mut self) -> String {
        let waited = self.until(ms(2000), |module| !module.get(Output::ReqN));
        assert!(waited.unwrap().is_some(), "no reply comes");
        let mut reply = self.spi("0000 0000").split_off(2);
        let count = Header(u16::from_be_bytes([reply[0], reply[1]])).count();
        reply.extend(&self.spi(&"0000".repeat(1 + count))[2..]);
        reply
            .chunks(2)
            .map(hex::encode_upper)
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn pulse(&mut self, pin: Input) {
        self.set(pin, false);
        self.wait(Duration::from_micros(20)).unwrap();
        self.set(pin, true);
    }
}
