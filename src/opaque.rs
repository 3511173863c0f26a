//! `Debug` for types that hold closures or factors, so that their `Result`s can be unwrapped.

/// Prints the type's name alone: `opaque_debug!([generics] Name<arguments>)`.
macro_rules! opaque_debug {
    ([$($generics:tt)*] $name:ident $(<$($argument:tt),+>)?) => {
        impl<$($generics)*> std::fmt::Debug for $name $(<$($argument),+>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}
pub(crate) use opaque_debug;
