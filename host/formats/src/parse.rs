//! Numbers as they are typed, in key files and on the command line.

use p25scm_p25::{Air, AlgId, Algorithm, KeyId, Layout};

/// What the text should have been. The message never quotes the text, which may be a misplaced key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// [`algid`] could not read the text.
    #[error("expected an ALGID: hex from 00 to FF, or des, aes128 or aes256")]
    AlgId,
    /// [`key_id`] could not read the text.
    #[error("expected a key ID: hex from 0000 to FFFF")]
    KeyId,
    /// [`number`] could not read the text.
    #[error("expected a whole number, in decimal or as hex after 0x")]
    Number,
    /// The [`number`] is too large for its type.
    #[error("the number is too large")]
    TooLarge,
    /// [`layout`] could not read the text.
    #[error("expected phase1, phase2 or nxdn")]
    Layout,
    /// [`air`] could not read the text.
    #[error("expected phase1, phase2, nxdn or dmr")]
    Air,
}

/// Reads an algorithm ID (ALGID): hex with or without `0x`, or a name such as `aes256` or
/// `AES-256`.
///
/// The result may name a cipher that the module lacks. Check it with [`algorithm`].
pub fn algid(text: &str) -> Result<AlgId, Error> {
    let named = |id: &AlgId| {
        let is_alias = id.0 == 0x81 && is_name(text, "DES-OFB");
        is_alias || id.name().is_some_and(|name| is_name(text, name))
    };
    hex(text)
        .map(AlgId)
        .or_else(|| (0..=u8::MAX).map(AlgId).find(named))
        .ok_or(Error::AlgId)
}

/// The cipher that a file or a user means by `algid`, if the module has that cipher.
///
/// Beside the ALGIDs of [`AlgId::algorithm`], this takes those of DMR: 0x24 (AES-128) and 0x25
/// (AES-256).
pub fn algorithm(algid: AlgId) -> Option<Algorithm> {
    match algid.0 {
        0x24 => Some(Algorithm::Aes128),
        0x25 => Some(Algorithm::Aes256),
        _ => algid.algorithm(),
    }
}

/// Reads a key ID: hex with or without `0x`.
pub fn key_id(text: &str) -> Result<KeyId, Error> {
    hex(text).map(KeyId).ok_or(Error::KeyId)
}

/// Reads a number such as a CKR, an SLN, a keyset or an RSI. The number is decimal unless it starts
/// with `0x`.
pub fn number<T: TryFrom<u64>>(text: &str) -> Result<T, Error> {
    let text = text.trim();
    strip_0x(text).map_or_else(|| digits(text, 10), |rest| digits(rest, 16))
}

/// Reads a layout: `phase1`, `phase2` or `nxdn`.
pub fn layout(text: &str) -> Result<Layout, Error> {
    let mut all = Layout::ALL.into_iter();
    all.find(|&layout| air(text) == Ok(layout.into()))
        .ok_or(Error::Layout)
}

/// Reads an air interface: `phase1`, `phase2`, `nxdn` or `dmr`.
pub fn air(text: &str) -> Result<Air, Error> {
    let mut all = Air::ALL.iter().copied();
    all.find(|&air| is_name(text, name_of_air(air)))
        .ok_or(Error::Air)
}

/// The name that [`air`] reads.
pub fn name_of_air(air: Air) -> &'static str {
    match air {
        Air::Phase1 => "phase1",
        Air::Phase2 => "phase2",
        Air::Nxdn => "nxdn",
        _ => "dmr",
    }
}

/// Compares without regard to letter case, spaces, hyphens and underscores.
pub(crate) fn is_name(text: &str, name: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        text.chars()
            .filter(|&c| !c.is_whitespace() && c != '-' && c != '_')
            .map(|c| c.to_ascii_lowercase())
    }
    letters(text).eq(letters(name))
}

pub(crate) fn strip_0x(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or(text.strip_prefix("0X"))
}

fn hex<T: TryFrom<u64>>(text: &str) -> Option<T> {
    let text = text.trim();
    digits(strip_0x(text).unwrap_or(text), 16).ok()
}

fn digits<T: TryFrom<u64>>(text: &str, radix: u32) -> Result<T, Error> {
    // `from_str_radix` alone would accept a sign.
    if text.is_empty() || !text.chars().all(|c| c.is_digit(radix)) {
        return Err(Error::Number);
    }
    let value = u64::from_str_radix(text, radix).map_err(|_| Error::TooLarge)?;
    value.try_into().map_err(|_| Error::TooLarge)
}
