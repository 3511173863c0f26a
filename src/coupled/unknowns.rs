//! From a user's tuple of fields to a list without types, and back.

use crate::error::Result;
use crate::form::Slot;
use crate::form::staged::{DualValue, Fields, for_each_tuple};
use crate::linalg::Block;
use crate::space::{BorderedConstraints, Constraints, Field, ScalarSpace};

/// One field of a problem.
#[allow(unreachable_pub, missing_debug_implementations)] // Hidden methods of public traits name it.
pub struct Unknown<const D: usize> {
    pub(super) nodes: ScalarSpace<D>,
    pub(super) slot: Slot<D>,
    pub(super) constraints: BorderedConstraints,
    /// Each facet's periodic partner.
    pub(super) partner: Box<dyn Fn(usize) -> Option<usize> + Send + Sync>,
}

impl<const D: usize> Unknown<D> {
    fn new<V: DualValue<D>>(constraints: &Constraints<D, V>) -> Result<Self> {
        let shared = constraints.clone();
        Ok(Self {
            nodes: constraints.space().with_value(),
            slot: constraints.space().into(),
            constraints: BorderedConstraints::new(constraints)?,
            partner: Box::new(move |facet| shared.periodic_partner(facet)),
        })
    }

    fn coefficients_of<V: DualValue<D>>(&self, field: &Field<D, V>) -> Result<Block> {
        Ok(field
            .interpolate_into(&self.nodes.with_value())?
            .into_coefficients())
    }
}

/// The unknowns of a problem: a reference to the [`Constraints`] of one field, or a tuple of up to eight.
///
/// A global unknown, such as a multiplier, is a field in [`Space::constant`](crate::space::Space::constant).
pub trait Unknowns<const D: usize> {
    /// The types of their values.
    type Types: FieldList<D>;

    #[doc(hidden)]
    fn list(self) -> Result<Vec<Unknown<D>>>;
}

/// [`Fields`] as whole functions.
pub trait FieldList<const D: usize>: Fields<D> {
    /// A [`Field`] for each.
    type Values;

    #[doc(hidden)]
    fn from_blocks(unknowns: &[Unknown<D>], blocks: &[Block]) -> Result<Self::Values>;

    #[doc(hidden)]
    fn to_blocks(unknowns: &[Unknown<D>], values: &Self::Values) -> Result<Vec<Block>>;
}

macro_rules! unknowns {
    ($($value:ident $field:ident),+) => {
        #[allow(unused_parens)]
        impl<const D: usize, $($value: DualValue<D>),+> Unknowns<D> for ($(&Constraints<D, $value>),+) {
            type Types = ($($value),+);

            fn list(self) -> Result<Vec<Unknown<D>>> {
                let ($($field),+) = self;
                Ok(vec![$(Unknown::new($field)?),+])
            }
        }

        #[allow(unused_parens)]
        impl<const D: usize, $($value: DualValue<D>),+> FieldList<D> for ($($value),+) {
            type Values = ($(Field<D, $value>),+);

            fn from_blocks(unknowns: &[Unknown<D>], blocks: &[Block]) -> Result<Self::Values> {
                let mut count = 0;
                Ok(($({
                    count += 1;
                    Field::<D, $value>::new(&unknowns[count - 1].nodes.with_value(), blocks[count - 1].clone())?
                }),+))
            }

            fn to_blocks(unknowns: &[Unknown<D>], ($($field),+): &Self::Values) -> Result<Vec<Block>> {
                let mut count = 0;
                Ok(vec![$({
                    count += 1;
                    unknowns[count - 1].coefficients_of($field)?
                }),+])
            }
        }
    };
}

for_each_tuple!(unknowns);
