//! Converts YCbCr planes to pixels, with libjpeg's chroma upsampling and rounding.

use std::hint::black_box;

use wide::bytemuck::cast;
use wide::{i16x8, i32x4, i32x8, u8x16, u16x8};

use super::Plane;

/// How far past the end of a row a vector may reach.
pub const SLACK: usize = 64;

/// `blocks` is how many samples of luma share one of colour, down and across.
pub fn pixels(planes: &[Plane], height: usize, width: usize, blocks: (usize, usize)) -> Vec<u8> {
    let length = width * planes.len();
    let mut out = vec![0; height * length + SLACK];
    let mut sums = vec![0; width + SLACK];
    let mut widened = [(); 2].map(|()| vec![0; width + SLACK]);
    for y in 0..height {
        let (luma, out) = (planes[0].row(y), &mut out[y * length..]);
        let [_, blue, red] = planes else {
            out[..width].copy_from_slice(&luma[..width]);
            continue;
        };
        if blocks == (1, 1) {
            to_rgb([luma, blue.row(y), red.row(y)], width, out);
            continue;
        }
        let (near, far, biases) = match (blocks.0, y % 2) {
            (1, _) => (y, y, [4, 8]),
            (_, 0) => (y / 2, (y / 2).saturating_sub(1), [8, 7]),
            _ => (y / 2, (y / 2 + 1).min((height - 1) / 2), [8, 7]),
        };
        for (plane, widened) in [blue, red].into_iter().zip(&mut widened) {
            let sums = &mut sums[..width.div_ceil(2) + 2];
            widen(plane.row(near), plane.row(far), biases, sums, widened);
        }
        to_rgb([luma, &widened[0], &widened[1]], width, out);
    }
    out.truncate(height * length);
    out
}

impl Plane {
    fn row(&self, y: usize) -> &[u8] {
        &self.samples[y * self.stride..]
    }
}

/// Doubles a row. Along each axis the nearer sample weighs 3 and the farther 1. `sums` has room for
/// the row, and for a copy of each of its ends.
#[inline(never)]
fn widen(near: &[u8], far: &[u8], biases: [u16; 2], sums: &mut [u16], out: &mut [u8]) {
    let count = sums.len() - 2;
    for ((sum, &near), &far) in sums[1..=count].iter_mut().zip(near).zip(far) {
        *sum = 3 * u16::from(near) + u16::from(far);
    }
    (sums[0], sums[count + 1]) = (sums[1], sums[count]);
    let around = sums.iter().zip(&sums[1..]).zip(&sums[2..]);
    for (pair, ((left, middle), right)) in out.as_chunks_mut().0.iter_mut().zip(around) {
        let first = (3 * middle + left + biases[0]) >> 4;
        let second = (3 * middle + right + biases[1]) >> 4;
        *pair = (first | second << 8).to_le_bytes();
    }
}

struct Factors {
    centre: i16x8,
    /// 1.402 - 1 and 1.772 - 2, in 15 bits.
    red: i16x8,
    blue: i16x8,
    /// -0.34414 and 1 - 0.71414, in 16 bits.
    green: i16x8,
    half: i32x4,
    drop_fourths: u8x16,
}

static FACTORS: Factors = Factors {
    centre: i16x8::from_array([128; 8]),
    red: i16x8::from_array([13173; 8]),
    blue: i16x8::from_array([-7471; 8]),
    green: i16x8::from_array([-22554, 18734, -22554, 18734, -22554, 18734, -22554, 18734]),
    half: i32x4::from_array([1 << 15; 4]),
    drop_fourths: u8x16::from_array([0, 1, 2, 4, 5, 6, 8, 9, 10, 12, 13, 14, 0, 0, 0, 0]),
};

#[inline(never)]
fn to_rgb(rows: [&[u8]; 3], width: usize, out: &mut [u8]) {
    // V8 rebuilds a vector constant at each use, which is slower than loading it.
    let factors = black_box(&FACTORS);
    let convert = |[luma, cb, cr]: [i16x8; 3]| {
        let (cb, cr) = (cb - factors.centre, cr - factors.centre);
        let green = [cb.interleave_low(cr), cb.interleave_high(cr)]
            .map(|pairs| (pairs.dot(factors.green) + factors.half) >> 16);
        [
            luma + cr + cr.mul_scale_round(factors.red),
            luma - cr + i16x8::from_i32x8_saturate(cast::<_, i32x8>(green)),
            luma + cb + cb + cb.mul_scale_round(factors.blue),
        ]
    };
    let [luma, cb, cr] = rows.map(|row| &row.as_chunks::<16>().0[..width.div_ceil(16)]);
    for (i, ((&luma, &cb), &cr)) in luma.iter().zip(cb).zip(cr).enumerate() {
        let samples = [luma, cb, cr].map(u8x16::from_array);
        let low = convert(samples.map(i16x8::from_u8x16_low));
        let high = convert(samples.map(i16x8::from_u8x16_high));
        let [r, g, b] = std::array::from_fn(|i| u8x16::narrow_i16x8(low[i], high[i]));
        let rg: [u16x8; 2] = cast([r.interleave_low(g), r.interleave_high(g)]);
        let bb: [u16x8; 2] = cast([b.interleave_low(b), b.interleave_high(b)]);
        let fours: [u8x16; 4] =
            cast([0, 1].map(|i| [rg[i].interleave_low(bb[i]), rg[i].interleave_high(bb[i])]));
        // Each store has four bytes too many, which the next store overwrites.
        let out = &mut out[48 * i..][..52];
        for (j, four) in fours.into_iter().enumerate() {
            let packed = four.shuffle_zeroing(factors.drop_fourths);
            out[12 * j..][..16].copy_from_slice(packed.as_array());
        }
    }
}
