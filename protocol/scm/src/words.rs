//! Writing values as the data words of a frame, and reading them back.

use p25scm_p25::{AlgId, Algorithm, Ckr, KeyId, Mi, Sln};

use crate::{CipherStatus, Reason, SelfTest};

/// A value with a form on the wire. The same code serves the host and the module.
pub trait Wire: Sized {
    /// Appends this value's words to `out`.
    fn write(&self, out: &mut Writer<'_>);

    /// Reads a value from `input`. The error is the reason with which the module refuses such a
    /// command.
    fn read(input: &mut Reader<'_>) -> Result<Self, Reason>;
}

/// Fills a buffer with the data words of a frame.
pub struct Writer<'a> {
    buffer: &'a mut [u16],
    length: usize,
}

impl<'a> Writer<'a> {
    /// Starts writing at the start of `buffer`. A buffer of
    /// [`MAX_DATA_WORDS`](crate::MAX_DATA_WORDS) is enough for any value.
    pub fn new(buffer: &'a mut [u16]) -> Self {
        Self { buffer, length: 0 }
    }

    /// Appends a value.
    pub fn put<T: Wire>(&mut self, value: &T) {
        value.write(self);
    }

    /// Appends octets, high octet first, filled to a whole word with zero.
    pub fn octets(&mut self, octets: &[u8]) {
        let mut rest = octets;
        while let Some(&high) = rest.split_off_first() {
            let low = rest.split_off_first().copied().unwrap_or(0);
            self.push(u16::from_be_bytes([high, low]));
        }
    }

    // Every field ends here or in the reading of a word. Inlined, the two would take a kilobyte of
    // the module's RAM.
    #[cfg_attr(target_os = "none", inline(never))]
    fn push(&mut self, word: u16) {
        if let Some(slot) = self.buffer.get_mut(self.length) {
            *slot = word;
            self.length += 1;
        }
    }

    /// The words that are still free, for data that is made in place. Call
    /// [`advance`](Self::advance) afterwards.
    pub fn free(&mut self) -> &mut [u16] {
        &mut self.buffer[self.length..]
    }

    /// Counts the first `words` of [`free`](Self::free) as written.
    pub fn advance(&mut self, words: usize) {
        self.length = self.buffer.len().min(self.length + words);
    }

    /// The words that have been written.
    pub fn words(&self) -> &[u16] {
        &self.buffer[..self.length]
    }

    /// Replaces a word that has been written: for a count or a status that is known only later.
    pub fn rewrite(&mut self, at: usize, word: u16) {
        if let Some(slot) = self.buffer.get_mut(at) {
            *slot = word;
        }
    }
}

/// Takes values from the data words of a frame.
pub struct Reader<'a>(&'a [u16]);

impl<'a> Reader<'a> {
    /// Starts reading at the first of `words`.
    pub fn new(words: &'a [u16]) -> Self {
        Self(words)
    }

    /// Reads `words` as exactly one value.
    pub fn whole<T: Wire>(words: &'a [u16]) -> Result<T, Reason> {
        Self::whole_with(words, T::read)
    }

    /// Reads `words` with `read`, which must use them all.
    pub fn whole_with<T>(
        words: &'a [u16],
        read: impl FnOnce(&mut Self) -> Result<T, Reason>,
    ) -> Result<T, Reason> {
        let mut input = Self(words);
        let value = read(&mut input)?;
        input.expect(&[0]).map(|_| value)
    }

    /// Takes a value.
    pub fn get<T: Wire>(&mut self) -> Result<T, Reason> {
        T::read(self)
    }

    /// Fills `octets`, high octet first.
    pub fn octets(&mut self, octets: &mut [u8]) -> Result<(), Reason> {
        for pair in octets.chunks_mut(2) {
            let word = self.get::<u16>()?.to_be_bytes();
            pair.iter_mut().zip(word).for_each(|(to, from)| *to = from);
        }
        Ok(())
    }

    /// Words not yet taken.
    pub fn remaining(&self) -> usize {
        self.0.len()
    }

    /// Returns the count of words left, or refuses it unless it is among `counts`. Call this first,
    /// so that a wrong length is reported ahead of a wrong value.
    #[inline(always)]
    pub fn expect(&self, counts: &[usize]) -> Result<usize, Reason> {
        // Inlined, the first two cases take less of the module's RAM than a search does.
        let left = self.remaining();
        let is_expected = match *counts {
            [only] => left == only,
            [first, second] => left == first || left == second,
            _ => counts.contains(&left),
        };
        is_expected.then_some(left).ok_or(Reason::LENGTH)
    }

    /// Takes the last word.
    pub fn last(&mut self) -> Result<u16, Reason> {
        self.0.split_off_last().copied().ok_or(Reason::LENGTH)
    }
}

impl Wire for u16 {
    fn write(&self, out: &mut Writer<'_>) {
        out.push(*self);
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        input.0.split_off_first().copied().ok_or(Reason::LENGTH)
    }
}

impl Wire for () {
    fn write(&self, _: &mut Writer<'_>) {}

    fn read(_: &mut Reader<'_>) -> Result<Self, Reason> {
        Ok(())
    }
}

macro_rules! one_word {
    ($($name:ident),*) => {$(
        impl Wire for $name {
            fn write(&self, out: &mut Writer<'_>) {
                out.put(&self.0);
            }

            fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
                input.get().map(Self)
            }
        }
    )*};
}

one_word!(Ckr, KeyId, Sln, SelfTest, CipherStatus);

coded!(bool, ARGUMENT, { false => 0, true => 1, });

/// The octets are padded to a whole word.
impl<const N: usize> Wire for [u8; N] {
    fn write(&self, out: &mut Writer<'_>) {
        out.octets(self);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let mut octets = [0; N];
        input.octets(&mut octets).map(|()| octets)
    }
}

impl Wire for Algorithm {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&u16::from(self.id().0));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let id = u8::try_from(input.get::<u16>()?).ok();
        id.and_then(|id| AlgId(id).algorithm()).ok_or(Reason::ALGID)
    }
}

/// An MI takes four words, and zeros stand for `None`.
impl Wire for Option<Mi> {
    fn write(&self, out: &mut Writer<'_>) {
        out.octets(&self.map_or(0, Mi::get).to_be_bytes());
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let mut octets = [0; 8];
        input.octets(&mut octets)?;
        Ok(Mi::new(u64::from_be_bytes(octets)))
    }
}

impl Wire for Mi {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&Some(*self));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        input.get::<Option<Self>>()?.ok_or(Reason::INIT)
    }
}

/// Defines a struct whose wire form is its fields in order. `words` lists the lengths that a
/// command may have.
macro_rules! message {
    ($(#[$meta:meta])* $name:ident $(words $counts:tt)? {
        $($(#[$field_meta:meta])* $field:ident: $type:ty,)*
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name {
            $($(#[$field_meta])* pub $field: $type,)*
        }

        impl $crate::Wire for $name {
            fn write(&self, _out: &mut $crate::Writer<'_>) {
                $(_out.put(&self.$field);)*
            }

            fn read(_input: &mut $crate::Reader<'_>) -> Result<Self, $crate::Reason> {
                $(_input.expect(&$counts)?;)?
                Ok(Self { $($field: _input.get()?,)* })
            }
        }
    };
}

/// Gives some values a one-word form; any other word is refused for `$reason`.
macro_rules! coded {
    ($type:ty, $reason:ident, { $($value:expr => $word:literal,)* }) => {
        impl $crate::Wire for $type {
            fn write(&self, out: &mut $crate::Writer<'_>) {
                let mut word: u16 = 0;
                $(if *self == $value { word = $word })*
                out.put(&word);
            }

            fn read(input: &mut $crate::Reader<'_>) -> Result<Self, $crate::Reason> {
                match input.get::<u16>()? {
                    $($word => Ok($value),)*
                    _ => Err($crate::Reason::$reason),
                }
            }
        }
    };
}

pub(crate) use {coded, message};
