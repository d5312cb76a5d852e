//! One call, sent and received: `cargo run --example one_call`.

use anyhow::{Result, ensure};
use p25scm_driver::p25::{Algorithm, Ckr, Frame, Key, KeyId, KeyRecord, Layout, Sln};
use p25scm_driver::{Esn, KeyRef, Module};
use p25scm_reference::Call;
use p25scm_sim::{Config, Simulator};

fn main() -> Result<()> {
    // On a Pi, open an `spi::Spi` with `Opener::with_esn_file` instead. The rest is the same.
    let mut module = Module::open(Simulator::new(&Config::default())?, &Esn::new(&[7; 32]))?;
    let key = Key::new(Algorithm::Aes256, &[0x5A; 32])?;
    module.load_keys(&[KeyRecord::new(Sln(1), KeyId(0x1234), key.clone())])?;

    // The transmitter names its key by CKR, and the module generates the MI.
    let clear: Vec<_> = (0..18).map(|number| Frame::imbe([number; 11])).collect();
    let mut frames = clear.clone();
    let transmit = module.open_transmit(KeyRef::Ckr(Ckr(1)), Layout::Phase1)?;
    let start = module.process(transmit, &mut frames)?;
    let (algorithm, kid) = (transmit.algorithm(), transmit.kid());
    module.close(transmit)?;
    println!("On the air: {algorithm}, key ID {kid}, MI {}", start.mi);

    let mut software = Call::new(&key, Layout::Phase1, start);
    let expected: Vec<_> = clear.iter().map(|&frame| software.apply(frame)).collect();
    ensure!(frames == expected, "the aes crate gives other frames");

    // The receiver has only what was on the air.
    let receive = module.open_receive(KeyRef::Id(algorithm, kid), Layout::Phase1)?;
    module.seek(receive, start)?;
    module.process(receive, &mut frames)?;
    module.close(receive)?;
    ensure!(frames == clear, "the frames did not come back");
    println!("{} frames came back.", frames.len());
    Ok(())
}
