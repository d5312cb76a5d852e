//! Signing firmware, and updating a module with it.

use std::io;
use std::path::Path;

use p25scm_wire::FirmwareVersion;
use p25scm_wire::command::{Info, LockUpdateKey, UpdateKey, UpdateStep};
use p25scm_wire::image::{self, HEADER_WORDS, MAX_WORDS, PAGE_OCTETS, TAG_OCTETS};

use crate::{Error, Module, Opener, Transport, esn_file};

/// Why a firmware update was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UpdateError {
    /// The file does not start with a whole, undamaged firmware image.
    #[error("it is not a p25scm firmware image, or it is cut or damaged")]
    NotImage,
    /// The file is an image without a signature.
    #[error("the image is not signed; sign it with `p25scm firmware sign`")]
    NotSigned,
    /// The module has no update key. No key is built in.
    #[error(
        "the module has no update key; its owner must set one first, with `p25scm firmware set-key`"
    )]
    NoKey,
    /// The update is not newer than the running firmware. A module never accepts a downgrade.
    #[error(
        "version {offered} is not newer than {running}, which the module runs; an update needs a higher version"
    )]
    NotNewer {
        /// The update's version.
        offered: FirmwareVersion,
        /// The version that the module runs.
        running: FirmwareVersion,
    },
    /// The update's signature, which is a CMAC, is wrong.
    #[error("it was signed with another key than the module has, or was damaged on its way")]
    Signature,
    /// A page did not read back as it was written.
    #[error("the module could not write it to its flash")]
    Flash,
    /// The update key cannot be set, because [`Module::lock_update_key`] has locked it.
    #[error("the module's update key is locked; only erasing its flash undoes that")]
    Locked,
    /// The module's bitstream is from version 0.1, and the image is from a later version.
    #[error(
        "the image needs a newer bitstream than the module has; run `p25scm flash`, which writes both and keeps the keys"
    )]
    BitstreamTooOld,
    /// The image is from version 0.1, and the module's bitstream is from a later version.
    #[error(
        "the image is for the bitstream of version 0.1, and the module has a newer one; sign a newer image, or run `p25scm flash`"
    )]
    BitstreamTooNew,
}

/// The first word of an image for the bitstream of version 0.1.
const OLD_MAGIC: u32 = u32::from_le_bytes(*b"SCM2");
/// The most code that the boot ROM of that bitstream copies.
const OLD_MAX_WORDS: u32 = 16_320;

/// A signed firmware image.
#[derive(Clone, Debug)]
pub struct Update {
    version: FirmwareVersion,
    pages: Vec<u8>,
    tag: [u8; TAG_OCTETS],
}

impl Update {
    /// The size of the largest image or update.
    pub const MAX_OCTETS: usize = image::SLOT_OCTETS as usize + TAG_OCTETS;

    /// Signs `image` with `key`. If `version` is given, it replaces the image's own version.
    pub fn sign(
        image: &[u8],
        version: Option<FirmwareVersion>,
        key: &UpdateKey,
    ) -> Result<Self, UpdateError> {
        let (magic, built, code) = parse_image(image).ok_or(UpdateError::NotImage)?;
        let version = version.unwrap_or(built);
        let words = header(magic, version, &code).into_iter().chain(code);
        let mut pages: Vec<_> = words.flat_map(u32::to_le_bytes).collect();
        pages.resize(pages.len().next_multiple_of(PAGE_OCTETS), 0xFF);
        let tag = image::tag(key, &pages);
        Ok(Self {
            version,
            pages,
            tag,
        })
    }

    /// Reads what [`to_octets`](Self::to_octets) wrote. Only the module can check the signature.
    pub fn parse(octets: &[u8]) -> Result<Self, UpdateError> {
        let (_, version, code) = parse_image(octets).ok_or(UpdateError::NotImage)?;
        let end = (4 * (HEADER_WORDS + code.len())).next_multiple_of(PAGE_OCTETS);
        let tag = octets.get(end..).and_then(|tag| tag.try_into().ok());
        let tag = tag.ok_or(UpdateError::NotSigned)?;
        let pages = octets[..end].into();
        Ok(Self {
            version,
            pages,
            tag,
        })
    }

    /// The content of an update file.
    pub fn to_octets(&self) -> Vec<u8> {
        [&self.pages[..], &self.tag].concat()
    }

    /// The version of the firmware in this update.
    pub fn version(&self) -> FirmwareVersion {
        self.version
    }

    /// Checks that the image suits the module's bitstream. The module itself would refuse the wrong
    /// kind only after the last page, and would report a wrong signature.
    fn check_bitstream(&self, info: &Info) -> Result<(), UpdateError> {
        // Checked frames came with the new bitstream.
        match (
            self.pages.starts_with(&OLD_MAGIC.to_le_bytes()),
            info.checks_frames,
        ) {
            (false, false) => Err(UpdateError::BitstreamTooOld),
            (true, true) => Err(UpdateError::BitstreamTooNew),
            _ => Ok(()),
        }
    }
}

/// The first word, the version and the code of an image for either bitstream.
fn parse_image(octets: &[u8]) -> Option<(u32, FirmwareVersion, Vec<u32>)> {
    let words: Vec<_> = (octets.as_chunks().0.iter().copied().map(u32::from_le_bytes)).collect();
    let (found @ &[magic, version, length, ..], rest) =
        words.split_first_chunk::<HEADER_WORDS>()?;
    let (version, code) = (FirmwareVersion(version), rest.get(..length as usize)?);
    let max_words = match magic {
        image::MAGIC => MAX_WORDS,
        OLD_MAGIC => OLD_MAX_WORDS,
        _ => return None,
    };
    let sound = (1..=max_words).contains(&length) && header(magic, version, code) == *found;
    sound.then(|| (magic, version, code.into()))
}

fn header(magic: u32, version: FirmwareVersion, code: &[u32]) -> [u32; HEADER_WORDS] {
    let mut header = image::versioned_header(version, code);
    header[0] = magic;
    header
}

/// Reads the file of an update key, which has 64 hex digits as an [ESN file](crate::esn_file) does.
pub fn read_update_key(path: &Path) -> Result<UpdateKey, Error> {
    let secret =
        esn_file::read_secret(path).and_then(|secret| secret.ok_or(io::ErrorKind::NotFound.into()));
    Ok(UpdateKey::new(&*secret.map_err(about(path))?))
}

/// Generates a random update key, and writes it to a new file that only its owner can read. This
/// fails if the file exists.
pub fn create_update_key(path: &Path) -> Result<UpdateKey, Error> {
    let secret = esn_file::draw().map_err(about(path))?;
    esn_file::create(path, &secret).map_err(about(path))?;
    Ok(UpdateKey::new(&secret))
}

fn about(path: &Path) -> impl Fn(io::Error) -> Error {
    |cause| Error::UpdateKeyFile {
        path: path.into(),
        cause,
    }
}

impl<T: Transport> Module<T> {
    /// Sets the key that updates must be signed with. **This erases every other key**, since new
    /// firmware could read them.
    pub fn set_update_key(&mut self, key: &UpdateKey) -> Result<(), Error> {
        if self.info()?.update_key_locked {
            return Err(Error::Update(UpdateError::Locked));
        }
        self.command(key)
    }

    /// Keeps any host from setting an update key, and so from signing firmware that reads keys.
    /// **No command undoes the lock.** A module that is locked without an update key accepts no
    /// update at all.
    pub fn lock_update_key(&mut self) -> Result<(), Error> {
        self.command(&LockUpdateKey)
    }

    /// Writes `update` to the module's spare slot, calling `progress` with the octets sent and
    /// their total. The module then restarts with the new firmware, and must be opened again: see
    /// [`reopen`](Self::reopen). After an error or a power cut, the module keeps its old firmware.
    pub fn update_firmware(
        &mut self,
        update: &Update,
        mut progress: impl FnMut(usize, usize),
    ) -> Result<(), Error> {
        let info = self.info()?;
        let (offered, running) = (update.version, info.firmware);
        update.check_bitstream(&info).map_err(Error::Update)?;
        if !info.has_update_key {
            return Err(Error::Update(UpdateError::NoKey));
        } else if offered <= running {
            return Err(Error::Update(UpdateError::NotNewer { offered, running }));
        }
        self.command(&UpdateStep::Begin)?
            .ok_or(Error::Update(UpdateError::Flash))?;
        for (page, sent) in update.pages.as_chunks().0.iter().zip(1..) {
            self.command(&UpdateStep::Page(*page))?
                .ok_or(Error::Update(UpdateError::Flash))?;
            progress(sent * PAGE_OCTETS, update.pages.len());
        }
        self.command(&UpdateStep::Finish(update.tag))?
            .ok_or(Error::Update(UpdateError::Signature))?;
        Ok(())
    }

    /// Drops this module's streams, and returns an [`Opener`] that opens the module again after a
    /// reset or an update.
    pub fn reopen(self) -> Opener<T> {
        Opener::over(self.channel)
    }
}
