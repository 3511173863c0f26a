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

/// As [`dispatch`], but with registers of 128 bits, which two `f64` or four `f32` fill.
#[inline]
pub(crate) fn dispatch_short<K: WithSimd>(kernel: K) -> K::Output {
    match narrowed(architecture()) {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Arch::V3(simd) => simd.vectorize(
            #[inline(always)]
            || kernel.with_simd(pulp::x86::V3_128b(simd)),
        ),
        other => other.dispatch(kernel),
    }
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

    /// The transpose, by shuffles. The order of the lanes depends on the instruction set.
    #[doc(hidden)]
    fn to_lanes<S: Simd>(simd: S, quads: [[Self; 4]; LANES]) -> [[Self; LANES]; 4];

    /// The inverse of `to_lanes`.
    #[doc(hidden)]
    fn to_quads<S: Simd>(simd: S, lanes: [[Self; LANES]; 4]) -> [[Self; 4]; LANES];
}

macro_rules! lanewise {
    ($real:ty, $split:ident, $split_mut:ident, $multiply_add:ident, $apart:ident, $together:ident) => {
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

            #[inline(always)]
            fn to_lanes<S: Simd>(simd: S, quads: [[Self; 4]; LANES]) -> [[Self; LANES]; 4] {
                let mut lanes = [[0.0; LANES]; 4];
                let (registers, _) = S::$split(quads.as_flattened());
                if registers.len() < 4 {
                    return std::array::from_fn(|c| quads.map(|quad| quad[c]));
                }
                for (i, &four) in registers.as_chunks::<4>().0.iter().enumerate() {
                    let four = simd.$apart(four);
                    for c in 0..4 {
                        S::$split_mut(&mut lanes[c]).0[i] = four[c];
                    }
                }
                lanes
            }

            #[inline(always)]
            fn to_quads<S: Simd>(simd: S, lanes: [[Self; LANES]; 4]) -> [[Self; 4]; LANES] {
                let mut quads = [[0.0; 4]; LANES];
                let (registers, _) = S::$split_mut(quads.as_flattened_mut());
                if registers.len() < 4 {
                    return std::array::from_fn(|lane| lanes.map(|row| row[lane]));
                }
                for (i, four) in registers.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                    for c in 0..4 {
                        four[c] = S::$split(&lanes[c]).0[i];
                    }
                    *four = simd.$together(*four);
                }
                quads
            }
        }
    };
}

lanewise!(
    f64,
    as_simd_f64s,
    as_mut_simd_f64s,
    mul_add_e_f64s,
    deinterleave_shfl_f64s,
    interleave_shfl_f64s
);
lanewise!(
    f32,
    as_simd_f32s,
    as_mut_simd_f32s,
    mul_add_e_f32s,
    deinterleave_shfl_f32s,
    interleave_shfl_f32s
);
