//! What a study can average, and its conversion to and from plain numbers.

use super::words::GOLDEN_TURN;
use crate::error::Result;
use crate::linalg::Block;
use crate::scalar::{Real, Vector};
use crate::space::{Field, FieldValue};
use std::ops::Range;

/// Something whose statistics are taken entry by entry: an `f64`, a [`Vector`], a [`Field`] (node
/// by node), or a `Vec`, array, pair, triple or `Option` of those.
///
/// At a given time it must have the same shape on every path.
pub trait Quantity: sealed::Numbers + Clone + Send + Sync {}

impl<Q: sealed::Numbers + Clone + Send + Sync> Quantity for Q {}

/// What an observing closure returns: a [`Quantity`], or a [`Result`] of one.
pub trait Observation {
    /// The quantity.
    type Quantity: Quantity;

    /// The quantity, or why the path has none.
    fn into_result(self) -> Result<Self::Quantity>;
}

impl<Q: Quantity> Observation for Q {
    type Quantity = Q;

    fn into_result(self) -> Result<Q> {
        Ok(self)
    }
}

impl<Q: Quantity> Observation for Result<Q> {
    type Quantity = Q;

    fn into_result(self) -> Self {
        self
    }
}

mod sealed {
    #[allow(unreachable_pub)]
    pub trait Numbers {
        /// Visits every entry, always in the same order.
        fn read(&self, visit: &mut dyn FnMut(f64));

        /// Overwrites every entry, in that order.
        fn write(&mut self, next: &mut dyn FnMut() -> f64) -> crate::Result<()>;

        /// Visits every number and every field, in that order, with how many entries it has.
        fn parts(&self, visit: &mut dyn FnMut(usize)) {
            self.read(&mut |_| visit(1));
        }

        /// Visits the length of every collection in it, outer ones first.
        fn lengths(&self, _visit: &mut dyn FnMut(usize)) {}
    }
}
use sealed::Numbers;

pub(super) fn entries(quantity: &impl Quantity) -> Vec<f64> {
    let mut entries = Vec::new();
    quantity.read(&mut |entry| entries.push(entry));
    entries
}

/// A hash of the lengths of its collections. Stored files depend on it.
pub(super) fn shape_hash(quantity: &impl Quantity) -> u64 {
    let mut hash = 0u64;
    quantity.lengths(&mut |length| {
        hash = (hash.rotate_left(u64::BITS / 2) ^ (length as u64 + 1)).wrapping_mul(GOLDEN_TURN);
    });
    hash
}

/// Where its fields lie among entries that are numbered from `first`.
pub(super) fn fields(quantity: &impl Quantity, mut first: usize) -> Vec<Range<usize>> {
    let mut fields = Vec::new();
    quantity.parts(&mut |size| {
        if size > 1 {
            fields.push(first..first + size);
        }
        first += size;
    });
    fields
}

/// The quantity with the shape of `shape`, and these entries.
pub(super) fn shaped<Q: Quantity>(shape: &Q, numbers: &[f64]) -> Result<Q> {
    crate::error::require_size(
        "the size of the observed quantity",
        numbers.len(),
        entries(shape).len(),
    )?;
    let (mut quantity, mut numbers) = (shape.clone(), numbers.iter());
    quantity.write(&mut || numbers.next().copied().unwrap_or_default())?;
    Ok(quantity)
}

impl Numbers for f64 {
    fn read(&self, visit: &mut dyn FnMut(f64)) {
        visit(*self);
    }

    fn write(&mut self, next: &mut dyn FnMut() -> f64) -> Result<()> {
        *self = next();
        Ok(())
    }
}

impl<const D: usize> Numbers for Vector<D> {
    fn read(&self, visit: &mut dyn FnMut(f64)) {
        self.0.read(visit);
    }

    fn write(&mut self, next: &mut dyn FnMut() -> f64) -> Result<()> {
        self.0.write(next)
    }
}

impl<const D: usize, V: FieldValue<D>> Numbers for Field<D, V> {
    fn read(&self, visit: &mut dyn FnMut(f64)) {
        self.coefficients()
            .iter()
            .for_each(|coefficient| visit(coefficient.as_f64()));
    }

    fn write(&mut self, next: &mut dyn FnMut() -> f64) -> Result<()> {
        let coefficients =
            Block::from_fn(self.space().dof_count(), 1, |_, _| V::Scalar::of(next()));
        *self = Field::new(self.space(), coefficients)?;
        Ok(())
    }

    fn parts(&self, visit: &mut dyn FnMut(usize)) {
        visit(self.space().dof_count());
    }
}

macro_rules! collection {
    ($([$($extra:tt)*] $collection:ty),*) => {$(
        impl<Q: Quantity, $($extra)*> Numbers for $collection {
            fn read(&self, visit: &mut dyn FnMut(f64)) {
                self.iter().for_each(|item| item.read(visit));
            }

            fn write(&mut self, next: &mut dyn FnMut() -> f64) -> Result<()> {
                self.iter_mut().try_for_each(|item| item.write(next))
            }

            fn parts(&self, visit: &mut dyn FnMut(usize)) {
                self.iter().for_each(|item| item.parts(visit));
            }

            fn lengths(&self, visit: &mut dyn FnMut(usize)) {
                visit(self.iter().len());
                self.iter().for_each(|item| item.lengths(visit));
            }
        }
    )*};
}

collection!([] Vec<Q>, [] Option<Q>, [const N: usize] [Q; N]);

macro_rules! tuple {
    ($($name:ident $place:tt),*) => {
        impl<$($name: Quantity),*> Numbers for ($($name),*) {
            fn read(&self, visit: &mut dyn FnMut(f64)) {
                $(self.$place.read(visit);)*
            }

            fn write(&mut self, next: &mut dyn FnMut() -> f64) -> Result<()> {
                $(self.$place.write(next)?;)*
                Ok(())
            }

            fn parts(&self, visit: &mut dyn FnMut(usize)) {
                $(self.$place.parts(visit);)*
            }

            fn lengths(&self, visit: &mut dyn FnMut(usize)) {
                $(self.$place.lengths(visit);)*
            }
        }
    };
}

tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);
