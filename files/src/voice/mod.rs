//! Voice recordings: SDRTrunk's `.mbe`, and DSD's `.imb` and `.amb`.
//!
//! [`decrypt_file`] and [`encrypt_file`] do a whole job, with any cipher device behind
//! [`Decryptor`] or [`Encryptor`]. [`Reader`] and [`Writer`] stream single frames. Memory does not
//! grow with the length of a file.

mod clock;
mod decrypt;
mod dsd;
mod early;
mod encrypt;
mod error;
mod format;
mod job;
mod mbe;
mod place;
mod record;
mod report;

pub use decrypt::{DecryptOptions, Decryptor, decrypt_file};
pub use encrypt::{EncryptOptions, Encryptor, encrypt_file};
pub use error::{BoxedError, Error};
pub use format::{Format, Reader, Writer};
pub use record::{Encryption, Header, Record};
pub use report::{Report, Start};
