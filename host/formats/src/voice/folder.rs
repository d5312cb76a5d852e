//! A folder of recordings, decrypted into another folder under the same names.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};

use super::job::about;
use super::{DecryptOptions, Decryptor, Error, Format, Report, decrypt_file};

/// An input folder and its output folder. Folders inside the input folder are not searched.
#[derive(Clone, Debug)]
pub struct Folders {
    pub(super) input: PathBuf,
    pub(super) output: PathBuf,
    format: Option<Format>,
}

impl Folders {
    /// Pairs two folders, and creates `output` if it does not exist.
    ///
    /// Each output has the format of its input, unless `format` is given. [`Format::Imb`] and
    /// [`Format::Amb`] both stand for whichever of the two holds the recording's voice.
    pub fn new(input: &Path, output: &Path, format: Option<Format>) -> Result<Self, Error> {
        fs::read_dir(input).map_err(about(input))?;
        if !output.is_dir() && Format::of(output).is_ok() {
            return Err(Error::NotFolder(output.into()));
        }
        fs::create_dir_all(output).map_err(about(output))?;
        if same_file::is_same_file(input, output).map_err(about(output))? {
            return Err(Error::SameFile(output.into()));
        }
        Ok(Self {
            input: input.into(),
            output: output.into(),
            format,
        })
    }

    /// The names of the recordings in the input folder, in order. Hidden files are left out, since
    /// programs write their unfinished files under such names.
    pub fn recordings(&self) -> Result<Vec<OsString>, Error> {
        recordings_in(&self.input)
    }

    /// Whether the recording `name` has an output already.
    pub fn has_output(&self, name: &OsStr) -> bool {
        self.outputs(name).iter().any(|output| output.exists())
    }

    /// Decrypts the recording `name`, and gives the path of its output.
    pub fn decrypt(
        &self,
        name: &OsStr,
        options: &DecryptOptions,
        device: &mut (impl Decryptor + ?Sized),
    ) -> Result<(PathBuf, Report), Error> {
        let mut decrypt = |output: PathBuf| {
            let report = decrypt_file(&self.input.join(name), &output, options, device, |_, _| {})?;
            Ok((output, report))
        };
        let [first, second] = self.outputs(name);
        match decrypt(first.clone()) {
            Err(Error::Vocoder { .. }) if second != first => decrypt(second),
            outcome => outcome,
        }
    }

    /// The two paths that the output of `name` may have. They differ only for DSD's formats.
    fn outputs(&self, name: &OsStr) -> [PathBuf; 2] {
        let path = self.output.join(name);
        match self.format {
            None => [path.clone(), path],
            Some(Format::Mbe) => ["mbe"; 2].map(|extension| path.with_extension(extension)),
            Some(_) => ["imb", "amb"].map(|extension| path.with_extension(extension)),
        }
    }
}

/// The names of the recordings in `folder`, in order, without hidden files and inner folders.
pub fn recordings_in(folder: &Path) -> Result<Vec<OsString>, Error> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).map_err(about(folder))? {
        let entry = entry.map_err(about(folder))?;
        let (name, is_folder) = (
            entry.file_name(),
            entry.file_type().is_ok_and(|kind| kind.is_dir()),
        );
        if !is_folder
            && !name.as_encoded_bytes().starts_with(b".")
            && Format::of(name.as_ref()).is_ok()
        {
            names.push(name);
        }
    }
    names.sort();
    Ok(names)
}
