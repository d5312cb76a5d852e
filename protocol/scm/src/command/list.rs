//! Frame data that is a list of items of one kind.

use crate::{Reader, Reason, Wire, Writer};

/// Up to `N` items, which fill the rest of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct List<T, const N: usize>([Option<T>; N]);

impl<T: Copy, const N: usize> List<T, N> {
    /// The most items that the list can hold.
    pub const CAPACITY: usize = N;

    /// Copies `items`. Returns `None` if there are too many.
    pub fn new(items: &[T]) -> Option<Self> {
        (items.len() <= N).then(|| Self(core::array::from_fn(|at| items.get(at).copied())))
    }

    /// The items.
    pub fn iter(&self) -> impl Iterator<Item = T> {
        self.0.iter().flatten().copied()
    }
}

impl<T: Wire + Copy, const N: usize> Wire for List<T, N> {
    fn write(&self, out: &mut Writer<'_>) {
        self.iter().for_each(|item| out.put(&item));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        let mut items = [None; N];
        for item in &mut items {
            if input.remaining() > 0 {
                *item = Some(input.get()?);
            }
        }
        Ok(Self(items))
    }
}
