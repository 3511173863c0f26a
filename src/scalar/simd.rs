//! Run-time choice of the instruction set, and the lane arithmetic that the kernels share.

use pulp::{Arch, Simd, WithSimd};
use std::sync::OnceLock;

/// How many cells, or columns of a block, a kernel handles at once.
pub(crate) const LANES: usize = 8;

/// Runs `kernel` with the widest instructions of this processor. In the environment,
/// `EDDYFEM_SIMD=narrow` limits them to 256 bits, and `EDDYFEM_SIMD=portable` turns them off.
///
/// Only code that is inlined into `with_simd` gets them: mark all of it `#[inline(always)]`.
#[inline]
pub(crate) fn dispatch<K: WithSimd>(kernel: K) -> K::Output {
    architecture().dispatch(kernel)
}

/// As [`dispatch`], but with registers of at most 256 bits, which eight `f32` fill.
#[inline]
pub(crate) fn dispatch_narrow<K: WithSimd>(kernel: K) -> K::Output {
    narrowed(architecture()).dispatch(kernel)
}

#[inline]
fn narrowed(architecture: Arch) -> Arch {
    match architecture {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V4(wide) => Arch::V3(*wide),
        other => other,
    }
}

#[inline]
fn architecture() -> Arch {
    static ARCH: OnceLock<Arch> = OnceLock::new();
    let detect = || match std::env::var("EDDYFEM_SIMD").as_deref() {
        Ok("portable") => Arch::Scalar,
        Ok("narrow") => narrowed(Arch::new()),
        _ => Arch::new(),
    };
    *ARCH.get_or_init(detect)
}

/// Asks for the cache line that lies `bytes` away from `item`, whatever is there.
///
/// Left alone, the processor fetches a streamed factor too late, and a block solve takes twice as long.
#[inline(always)]
pub(crate) fn prefetch<T>(item: &T, bytes: isize) {
    let address = std::ptr::from_ref(item).cast::<i8>().wrapping_offset(bytes);
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: a prefetch reads nothing and cannot fault at any address, and every x86-64 has it.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Arithmetic on short arrays. Being unnameable outside the crate, it also seals `Real`.
#[allow(unreachable_pub)]
pub trait Lanewise: Copy {
    /// `a * b + c` in each lane, fused where the instruction set can.
    #[doc(hidden)]
    fn multiply_add<S: Simd, const N: usize>(
        simd: S,
        a: [Self; N],
        b: [Self; N],
        c: [Self; N],
    ) -> [Self; N];
}

macro_rules! lanewise {
    ($real:ty, $split:ident, $split_mut:ident, $multiply_add:ident) => {
        impl Lanewise for $real {
            #[inline(always)]
            fn multiply_add<S: Simd, const N: usize>(
                simd: S,
                a: [Self; N],
                b: [Self; N],
                mut c: [Self; N],
            ) -> [Self; N] {
                let ((a_head, a_tail), (b_head, b_tail)) = (S::$split(&a), S::$split(&b));
                let (c_head, c_tail) = S::$split_mut(&mut c);
                for i in 0..c_head.len() {
                    c_head[i] = simd.$multiply_add(a_head[i], b_head[i], c_head[i]);
                }
                // Only vector instruction sets leave a tail, and those of x86 and ARM all fuse.
                for i in 0..c_tail.len() {
                    c_tail[i] = a_tail[i].mul_add(b_tail[i], c_tail[i]);
                }
                c
            }
        }
    };
}

lanewise!(f64, as_simd_f64s, as_mut_simd_f64s, mul_add_e_f64s);
lanewise!(f32, as_simd_f32s, as_mut_simd_f32s, mul_add_e_f32s);
