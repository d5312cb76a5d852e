//! Owned fields and lists as octets, on top of the layouts in `p25scm_p25::kmm`.

use p25scm_p25::kmm::{
    Flaw, HelloKind, InventoryType, KeyStatus, MessageId, Registration, Rsi, RsiChange, RsiStatus,
    Sink, Status, Verdict,
};
use p25scm_p25::{AlgId, KeyId, KeysetId, Sln};

use crate::{Error, KeyHandle};

/// The octets that are left to read.
pub(crate) struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn take(&mut self, count: usize) -> Result<&'a [u8], Error> {
        (self.0.split_off(..count)).ok_or(Flaw::Short.into())
    }

    pub fn get<T: Field>(&mut self) -> Result<T, Error> {
        T::read(self)
    }

    pub fn repeat<T>(
        &mut self,
        count: usize,
        mut read: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        (0..count).map(|_| read(self)).collect()
    }

    pub fn finish(self) -> Result<(), Error> {
        (self.0.is_empty().then_some(())).ok_or(Error::Malformed("octets follow its last field"))
    }
}

/// A message being written. A count that overflows its field makes the whole message fail.
#[derive(Default)]
pub(crate) struct Output {
    octets: Vec<u8>,
    overflow: bool,
}

impl Output {
    pub fn put(&mut self, field: &impl Field) -> &mut Self {
        field.write(self);
        self
    }

    pub fn octets(&mut self, octets: &[u8]) -> &mut Self {
        self.octets.extend_from_slice(octets);
        self
    }

    pub fn count(&mut self, count: usize) -> &mut Self {
        let count = self.narrow(count);
        self.put(&count)
    }

    /// `count` for a field of one octet.
    pub fn narrow(&mut self, count: usize) -> u8 {
        self.overflow |= count > u8::MAX.into();
        count as u8
    }

    pub fn finish(self) -> Result<Vec<u8>, Error> {
        (!self.overflow)
            .then_some(self.octets)
            .ok_or(Error::TooLong)
    }
}

impl Sink for Output {
    fn append(&mut self, octets: &[u8]) {
        self.octets(octets);
    }
}

pub(crate) trait Field: Sized {
    fn write(&self, out: &mut Output);
    fn read(input: &mut Input<'_>) -> Result<Self, Error>;
}

impl<const N: usize> Field for [u8; N] {
    fn write(&self, out: &mut Output) {
        out.octets(self);
    }

    fn read(input: &mut Input<'_>) -> Result<Self, Error> {
        let octets = input.take(N)?;
        Ok(std::array::from_fn(|at| octets[at]))
    }
}

/// A one-octet count, and that many items.
impl<T: Field> Field for Vec<T> {
    fn write(&self, out: &mut Output) {
        out.count(self.len());
        self.iter().for_each(|item| item.write(out));
    }

    fn read(input: &mut Input<'_>) -> Result<Self, Error> {
        let count = input.get::<u8>()?;
        input.repeat(count.into(), T::read)
    }
}

impl<A: Field, B: Field> Field for (A, B) {
    fn write(&self, out: &mut Output) {
        out.put(&self.0).put(&self.1);
    }

    fn read(input: &mut Input<'_>) -> Result<Self, Error> {
        Ok((input.get()?, input.get()?))
    }
}

macro_rules! numbers {
    ($($type:ty),*) => {$(
        impl Field for $type {
            fn write(&self, out: &mut Output) {
                out.put(&self.to_be_bytes());
            }

            fn read(input: &mut Input<'_>) -> Result<Self, Error> {
                input.get().map(Self::from_be_bytes)
            }
        }
    )*};
}

numbers!(u8, u16, u32, u64);

/// Types that are one field under another name.
macro_rules! wrappers {
    ($($type:ident),*) => {$(
        impl Field for $type {
            fn write(&self, out: &mut Output) {
                out.put(&self.0);
            }

            fn read(input: &mut Input<'_>) -> Result<Self, Error> {
                input.get().map(Self)
            }
        }
    )*};
}

wrappers!(
    AlgId,
    KeyId,
    KeysetId,
    Sln,
    Rsi,
    Status,
    MessageId,
    InventoryType,
    HelloKind
);

/// Types that have `from_octets` and `to_octets`.
macro_rules! items {
    ($($type:ident),*) => {$(
        impl Field for $type {
            fn write(&self, out: &mut Output) {
                out.put(&self.to_octets());
            }

            fn read(input: &mut Input<'_>) -> Result<Self, Error> {
                input.get().map(Self::from_octets)
            }
        }
    )*};
}

items!(
    KeyHandle,
    KeyStatus,
    Registration,
    RsiChange,
    RsiStatus,
    Verdict
);
