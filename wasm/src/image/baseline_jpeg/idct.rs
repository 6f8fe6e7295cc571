//! The inverse DCT as a product of matrices, with the weights and the rounding that libjpeg's
//! accurate integer method amounts to.

use std::array::from_fn;
use std::hint::black_box;

use wide::bytemuck::cast;
use wide::{i16x8, i32x4, i32x8, u8x16};

use super::Block;

const fn pair(a: i16, b: i16) -> i16x8 {
    i16x8::from_array([a, b, a, b, a, b, a, b])
}

/// Cosines in 13 bits, for two frequencies at a time, at the first four samples.
struct Weights {
    of_0_and_4: [i16x8; 2],
    of_2_and_6: [i16x8; 2],
    of_1_and_3: [i16x8; 4],
    of_5_and_7: [i16x8; 4],
    /// For each pass. The second also moves the samples from around 0 to around 128.
    rounding: [i32x4; 2],
    /// Storing zeros that the compiler knows of would become a call out of WASM.
    zeros: i16x8,
}

#[rustfmt::skip]
static WEIGHTS: Weights = Weights {
    of_0_and_4: [pair(8192, 8192), pair(8192, -8192)],
    of_2_and_6: [pair(10703, 4433), pair(4433, -10704)],
    of_1_and_3: [pair(11363, 9633), pair(9633, -2259), pair(6437, -11362), pair(2260, -6436)],
    of_5_and_7: [pair(6437, 2260), pair(-11362, -6436), pair(2261, 9633), pair(9633, -11363)],
    rounding: [i32x4::from_array([1 << 10; 4]), i32x4::from_array([257 << 17; 4])],
    zeros: pair(0, 0),
};

/// Transforms the columns, and gives them as rows.
#[inline(always)]
fn pass<const SHIFT: i32>(rows: [i16x8; 8], weights: &Weights, rounding: i32x4) -> [i16x8; 8] {
    let low = half::<SHIFT>(|a, b| rows[a].interleave_low(rows[b]), weights, rounding);
    let high = half::<SHIFT>(|a, b| rows[a].interleave_high(rows[b]), weights, rounding);
    i16x8::transpose(from_fn(|i| {
        i16x8::from_i32x8_saturate(cast::<_, i32x8>([low[i], high[i]]))
    }))
}

/// Four columns. `zip` interleaves two of their rows.
#[inline(always)]
fn half<const SHIFT: i32>(
    zip: impl Fn(usize, usize) -> i16x8,
    weights: &Weights,
    rounding: i32x4,
) -> [i32x4; 8] {
    let a: [_; 2] = from_fn(|i| zip(0, 4).dot(weights.of_0_and_4[i]) + rounding);
    let b: [_; 2] = from_fn(|i| zip(2, 6).dot(weights.of_2_and_6[i]));
    let even = [a[0] + b[0], a[1] + b[1], a[1] - b[1], a[0] - b[0]];
    let mut out = [i32x4::ZERO; 8];
    for i in 0..4 {
        let odd = zip(1, 3).dot(weights.of_1_and_3[i]) + zip(5, 7).dot(weights.of_5_and_7[i]);
        out[i] = (even[i] + odd) >> SHIFT;
        out[7 - i] = (even[i] - odd) >> SHIFT;
    }
    out
}

/// Writes the block's samples, and leaves zeros in it.
#[inline(never)]
pub fn drain(block: &mut Block, steps: &Block, out: &mut [u8], stride: usize) {
    // V8 builds a vector constant anew at each use, which is slower than loading it.
    let weights = black_box(&WEIGHTS);
    let rows = from_fn(|i| {
        let row = &mut block.as_chunks_mut().0[i];
        i16x8::from_array(std::mem::replace(row, weights.zeros.to_array()))
            * i16x8::from_array(steps.as_chunks().0[i])
    });
    let columns = pass::<11>(rows, weights, weights.rounding[0]);
    let rows = pass::<18>(columns, weights, weights.rounding[1]);
    for i in 0..4 {
        let both: [u64; 2] = cast(u8x16::narrow_i16x8(rows[2 * i], rows[2 * i + 1]));
        out[2 * i * stride..][..8].copy_from_slice(&both[0].to_ne_bytes());
        out[(2 * i + 1) * stride..][..8].copy_from_slice(&both[1].to_ne_bytes());
    }
}
