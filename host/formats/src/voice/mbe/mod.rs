//! SDRTrunk's `.mbe`: one JSON object, with the air frames in its `frames` array.

mod read;
mod scan;
mod write;

use p25scm_p25::Air;
pub(super) use read::Reader;
pub(super) use write::{write_end, write_frame, write_header};

const ALGORITHM: &str = "encryption_algorithm";
const KEY_ID: &str = "encryption_key_id";
const MI: &str = "encryption_mi";
const HALF_RATE: &str = "HALF_RATE";

const fn protocol(air: Air) -> &'static str {
    match air {
        Air::Phase1 => "APCO25-PHASE1",
        Air::Phase2 => "APCO25-PHASE2",
        Air::Nxdn => "NXDN",
        _ => "DMR",
    }
}
