//! Voice recordings: SDRTrunk's `.mbe`, and DSD's `.imb` and `.amb`.
//!
//! To decrypt or encrypt a file:
//!
//! 1. Get a cipher device, which is a [`Decryptor`] or an [`Encryptor`]. The feature `module` adds
//!    `OnModule`, which is both.
//! 2. Call [`decrypt_file`] or [`encrypt_file`]. [`decrypt()`] and [`encrypt()`] take pipes too.
//! 3. Check the [`Report`], which counts the withheld frames and says whether the result looks like
//!    speech.
//!
//! [`Folders`] and [`Watch`] decrypt many files, and [`info()`] describes one without a device.
//! [`Reader`] and [`Writer`] stream single frames. Memory does not grow with the length of a file.

mod backlog;
mod clock;
mod decrypt;
mod dsd;
mod encrypt;
mod error;
mod folder;
mod format;
mod info;
mod input;
mod job;
mod mbe;
#[cfg(feature = "module")]
mod module;
mod place;
mod receiver;
mod record;
mod report;
mod speech;
mod watch;

pub use decrypt::{DecryptOptions, Decryptor, decrypt, decrypt_file};
pub use encrypt::{EncryptOptions, Encryptor, encrypt, encrypt_file};
pub use error::{BoxedError, Error};
pub use folder::{Folders, recordings_in};
pub use format::{Format, Reader, Writer};
pub use info::{Info, NeededKey, info};
pub use job::{Sink, Source, Spool};
#[cfg(feature = "module")]
pub use module::OnModule;
pub use record::{Encryption, Header, Record, cipher_name};
pub use report::{Report, Start, UnusedOptions};
pub use speech::Speech;
pub use watch::Watch;
