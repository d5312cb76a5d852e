//! The checks of the board itself: its flash, its noise source, and a soak with voice.

use std::iter::repeat_n;
use std::time::Duration;

use anyhow::{Result, bail};
use p25scm_bench::{CallSpec, Calls, Measured, Unit, with_scratch_keys};
use p25scm_driver::p25::Algorithm;
use p25scm_driver::wire::Reason;
use p25scm_driver::wire::command::FlashTest;
use p25scm_driver::{Error, Info, Module, Transport};
use serde_json::json;

use super::findings::Findings;
use crate::code::Code;
use crate::device::noise::{self, Estimate};
use crate::progress::Progress;
use crate::report::thousands;

/// The bits of the status register that protect blocks, on the parts of all supported boards.
const BLOCK_PROTECTION: u8 = 0x3C;

/// The calls that the soak runs at once, each under a key of its own.
const SOAK_STREAMS: usize = 16;
/// Each batch of the soak has this many logical link data units (LDUs).
const SOAK_BATCH: usize = 256;

/// Records the check `flash`. `info` is None if the module could not be opened.
pub fn check_flash(findings: &mut Findings, test: Result<FlashTest, Error>, info: Option<Info>) {
    let test = match test {
        Err(error @ Error::Unsupported(_)) => return findings.warn("flash", error),
        Err(error) => return findings.fail("flash", &error.into()).unwrap_or(()),
        Ok(test) => test,
    };
    let [id @ .., status] = test.id_and_status;
    let id = hex::encode_upper(id);
    let milliseconds = |time: u16, unit: u32| {
        let khz = info.filter(|_| test.is_writable)?.core_khz;
        Some(f64::from(time) * f64::from(unit) / f64::from(khz))
    };
    let program_ms = milliseconds(test.program_time, FlashTest::PROGRAM_UNIT);
    let erase_ms = milliseconds(test.erase_time, FlashTest::ERASE_UNIT);
    findings.field(
        "flash",
        json!({
            "jedec_id": id,
            "status_register": status,
            "writable": test.is_spare.then_some(test.is_writable),
            "program_ms": program_ms,
            "sector_erase_ms": erase_ms,
        }),
    );
    if !test.is_spare {
        let finding = "was not written to, because its spare sector at 3F2000 holds other data";
        return findings.warn("flash", format_args!("part {id} {finding}"));
    }
    let outcome = match (test.is_writable, program_ms.zip(erase_ms)) {
        (true, Some((program, erase))) => Ok(format!(
            "part {id} programs a word in {program:.2} ms, and erases a sector in {erase:.0} ms"
        )),
        (true, None) => Ok(format!("part {id} can be written")),
        (false, _) if status & BLOCK_PROTECTION != 0 => Err(format!(
            "the flash is write-protected (part {id}, status register {status:02X}), so the module \
             cannot store keys. `openFPGALoader --board NAME --unprotect-flash` lifts the protection"
        )),
        (false, _) => Err(format!(
            "the flash (part {id}, status register {status:02X}) ignores writes, so the module \
             cannot store keys. It is write-protected in another register, or worn out"
        )),
    };
    let outcome = outcome.map_err(|finding| Code::ModuleFault.error(finding));
    findings.check("flash", outcome.map(|finding| ((), finding)));
}

/// Records the check `noise`. Returns the samples in hex, with the oldest in the top bit.
pub fn check_noise(
    findings: &mut Findings,
    module: &mut Module<impl Transport>,
    count: Option<u32>,
) -> Option<String> {
    let samples = match noise::collect(module, count) {
        Err(error) if matches!(error.downcast_ref(), Some(Error::Unsupported(_))) => {
            findings.warn("noise", error);
            return None;
        }
        Err(error) => return findings.fail("noise", &error),
        Ok(samples) => samples,
    };
    let estimate = Estimate::of(&samples);
    findings.field(
        "noise",
        json!({
            "samples": samples.len(),
            "min_entropy": estimate.bits(),
            "estimates": estimate.to_json(),
        }),
    );
    let finding = noise::describe(samples.len(), &estimate);
    let outcome = match noise::is_enough(&estimate) {
        true => Ok(((), finding)),
        false => Err(Code::ModuleFault.error(format_args!("{finding}, so the noise is too weak"))),
    };
    findings.check("noise", outcome);
    let pack = |bits: &[u8; 8]| bits.iter().fold(0, |octet, bit| octet << 1 | bit);
    let octets = samples.as_chunks().0.iter().map(pack);
    Some(hex::encode(Vec::from_iter(octets)))
}

/// Records the check `soak`: AES-256 voice under temporary keys for `time`, compared frame by frame
/// with a software cipher.
pub fn check_soak(findings: &mut Findings, module: &mut Module<impl Transport>, time: Duration) {
    let (link, progress) = (module.transport().link(), Progress::new("Soaking"));
    let mut measured = Measured::default();
    let keys = repeat_n(Algorithm::Aes256, SOAK_STREAMS);
    let outcome = with_scratch_keys(module, keys, |module, keys| {
        let mut calls = Calls::open(module, CallSpec::phase1(keys), Unit::Ldu)?;
        let start = module.transport().now();
        loop {
            measured += calls.run(module, SOAK_BATCH)?;
            let elapsed = module.transport().now() - start;
            if elapsed >= time {
                return calls.close(module);
            }
            progress.set(elapsed.as_millis() as u64, time.as_millis() as u64);
        }
    });
    if let Err(p25scm_bench::Error::Driver(
        Error::ClearKeysRefused
        | Error::Refused {
            reason: Reason::SEALED,
            ..
        },
    )) = outcome
    {
        let finding = "not run, because this module takes no test keys from its host";
        return findings.warn("soak", finding);
    }
    let (frames, damaged) = (measured.frames, module.damaged_transfers());
    let (rate, efficiency) = (
        measured.frames_per_second(),
        measured.link_efficiency(link.sck_hz),
    );
    findings.field(
        "soak",
        json!({
            "sck_hz": link.sck_hz,
            "miso": link.miso_edge.name(),
            "frames": frames,
            "damaged_transfers": damaged,
            "frames_per_second": rate,
            "link_efficiency": efficiency,
        }),
    );
    let judge = || {
        outcome?;
        if damaged > 0 {
            bail!("{damaged} transfers were damaged. Use a lower SCK, or shorter wires");
        }
        let (frames, rate) = (thousands(frames as f64), thousands(rate));
        let percent = 100.0 * efficiency;
        Ok(format!(
            "{frames} frames without an error, at {rate} frames a second ({percent:.0}% of the link)"
        ))
    };
    findings.check("soak", judge().map(|finding| ((), finding)));
}
