//! `p25scm status`.

use anyhow::Result;
use p25scm_driver::Transport;

use crate::device::Connection;
use crate::report::Report;

pub fn run(connection: &Connection) -> Result<Report> {
    let mut module = connection.open()?;
    let (status, info, link) = (module.status()?, module.info()?, module.transport().link());
    let core_hz = 1000 * u32::from(info.core_khz);
    let mut report = Report::on(link);
    report
        .line(format_args!("Self test:  {}", status.self_test))
        .line(format_args!(
            "Keys:       {} of {}",
            info.keys, info.key_capacity
        ))
        .line(format_args!("Streams:    {}", info.streams))
        .line(format_args!("Core clock: {} MHz", f64::from(core_hz) / 1e6))
        .line(format_args!(
            "SCK:        {} MHz",
            f64::from(link.sck_hz) / 1e6
        ))
        .field("self_test", status.self_test.0)
        .field("cipher_status", status.cipher.0)
        .field("keys", info.keys)
        .field("key_capacity", info.key_capacity)
        .field("streams", info.streams)
        .field("core_hz", core_hz)
        .field("sck_hz", link.sck_hz);
    Ok(report)
}
