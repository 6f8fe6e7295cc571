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
    /// The compiler would turn a store of literal zeros into `memory.fill`, a slow runtime call.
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

/// Transforms the columns, and returns the result transposed.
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

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_1_SQRT_2, PI};

    use super::*;
    use crate::test_data::noise;

    #[test]
    fn is_within_one_of_the_formula_in_t_81() {
        let basis = |frequency: usize, at: usize| match frequency {
            0 => FRAC_1_SQRT_2,
            _ => ((2 * at + 1) as f64 * frequency as f64 * PI / 16.0).cos(),
        };
        let steps: Block = from_fn(|i| 1 + i as i16 % 3);
        for seed in 0..50 {
            let bytes = noise(64, seed);
            let coefficients: Block = from_fn(|i| i16::from(bytes[i] as i8) / 2);
            let (mut block, mut samples) = (coefficients, [0; 64]);
            drain(&mut block, &steps, &mut samples, 8);
            assert_eq!(block, [0; 64]);
            for (at, &sample) in samples.iter().enumerate() {
                let term = |i: usize| {
                    f64::from(coefficients[i] * steps[i])
                        * basis(i / 8, at / 8)
                        * basis(i % 8, at % 8)
                };
                let exact = (0..64).map(term).sum::<f64>() / 4.0 + 128.0;
                assert!((f64::from(sample) - exact.clamp(0.0, 255.0)).abs() < 1.0);
            }
        }
    }
}
