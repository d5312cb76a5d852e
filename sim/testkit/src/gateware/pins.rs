//! The link's pins, driven by hand.

use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_sim::{Output, Simulator};

/// The host's side of the wire, without the driver. Hex may have spaces.
pub trait Pins {
    fn words(&mut self, mosi: &[u16]) -> Vec<u16>;
    fn spi(&mut self, mosi: &str) -> String;
    /// Waits for the next reply, and gives its words with spaces between them.
    fn reply(&mut self) -> String;

    fn ask(&mut self, command: &str) -> String {
        self.spi(command);
        self.reply()
    }
}

impl Pins for Simulator {
    fn words(&mut self, mosi: &[u16]) -> Vec<u16> {
        let mosi: Vec<_> = mosi.iter().flat_map(|word| word.to_be_bytes()).collect();
        let mut miso = vec![0; mosi.len()];
        self.exchange(&mosi, &mut miso).unwrap();
        miso.as_chunks()
            .0
            .iter()
            .copied()
            .map(u16::from_be_bytes)
            .collect()
    }

    fn spi(&mut self, mosi: &str) -> String {
        let mosi = hex::decode(mosi.replace(' ', "")).unwrap();
        let mut miso = vec![0; mosi.len()];
        self.exchange(&mosi, &mut miso).unwrap();
        hex::encode_upper(miso)
    }

    fn reply(&mut self) -> String {
        let waited = self.until(Duration::from_secs(1), |module| !module.get(Output::ReqN));
        assert!(waited.unwrap().is_some(), "no reply comes");
        let words = self.words(&[0; 24]);
        let (reply, rest) = words[1..].split_at(1 + usize::from(words[1] & 0xFF));
        assert!(rest.iter().all(|&word| word == 0), "zeros follow a reply");
        reply
            .iter()
            .map(|word| format!("{word:04X}"))
            .collect::<Vec<_>>()
            .join(" ")
    }
}
