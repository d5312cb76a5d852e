//! Many calls at once, an LDU of each in every batch: `cargo run --example many_calls`.

use anyhow::{Result, ensure};
use p25scm_driver::p25::{Algorithm, Ckr, Frame, Key, KeyId, KeyRecord, Layout, Sln};
use p25scm_driver::{Batch, Esn, KeyRef, Module};
use p25scm_reference::Call;
use p25scm_sim::{Config, Simulator};

const CALLS: usize = 32;
const LDUS: u8 = 4;

fn main() -> Result<()> {
    let mut module = Module::open(Simulator::new(&Config::default())?, &Esn::new(&[7; 32]))?;
    let key = Key::new(Algorithm::Aes256, &[0x5A; 32])?;
    module.load_keys(&[KeyRecord::new(Sln(1), KeyId(0x1234), key.clone())])?;
    let streams = (0..CALLS)
        .map(|_| module.open_transmit(KeyRef::Ckr(Ckr(1)), Layout::Phase1))
        .collect::<Result<Vec<_>, _>>()?;

    let mut batch = Batch::new();
    for number in 0..LDUS {
        let ldu = [Frame::imbe([number; 11]); Layout::LDU_FRAMES as usize];
        batch.clear();
        let tickets: Vec<_> = streams
            .iter()
            .map(|&stream| batch.frames(stream, &ldu))
            .collect();
        // This fails only if the link does. Each call has an outcome of its own.
        module.run(&mut batch)?;
        for ticket in tickets {
            let output = batch.output(ticket)?;
            let mut software = Call::new(&key, Layout::Phase1, output.position);
            let expected = ldu.map(|frame| software.apply(frame));
            ensure!(
                output.frames == expected,
                "the aes crate gives other frames"
            );
        }
    }

    for stream in streams {
        module.close(stream)?;
    }
    println!("{LDUS} LDUs of each of {CALLS} calls match the aes crate.");
    Ok(())
}
