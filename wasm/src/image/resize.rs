//! Resampling as `tf.image.resize` does it with `antialias=True`. Channels are independent.

use std::array::from_fn;
use std::hint::black_box;

use wide::bytemuck::cast;
use wide::{f32x4, i16x8, i32x4, i32x8, u8x16, u16x8};

use super::kernel::{Method, Tap, Taps};
use super::{Layout, rearrange};

/// Output rows are computed this many at a time, so that the processor can pipeline their sums.
const BAND: usize = 4;
/// The samples that one step of a loop handles.
const RUN: usize = 16;

pub fn resize(
    pixels: &[u8],
    from: Layout,
    (height, width): (usize, usize),
    method: Method,
) -> (Layout, Vec<u8>) {
    let to = from.with_size(height, width);
    let area = |height: usize, width: usize| height as u64 * width as u64;
    let resized = match method {
        _ if (height, width) == (from.height, from.width) => pixels.to_vec(),
        Method::Nearest => rearrange::nearest(pixels, from, to),
        // If the image gets much taller and much narrower, resizing the width first saves work.
        _ if area(height, from.width)
            > 4 * area(height, width).max(area(from.height, from.width)) =>
        {
            let between = Layout::new(from.height, width, from.channels, 4);
            resample(
                &resample(pixels, from, between, method),
                between,
                to,
                method,
            )
        }
        _ => resample(pixels, from, to, method),
    };
    (to, resized)
}

/// Resamples vertically into rows of floats, and then horizontally.
fn resample(pixels: &[u8], from: Layout, to: Layout, method: Method) -> Vec<u8> {
    let (old_length, new_length) = (from.width * from.channels, to.width * to.channels);
    let down = Taps::new(
        method,
        from.height,
        to.height,
        old_length * from.sample_bytes,
    );
    let across = Taps::new(method, from.width, to.width, from.channels);
    let blend_rows = match from.sample_bytes {
        1 => blend_rows::<1>,
        2 => blend_rows::<2>,
        _ => blend_rows::<4>,
    };
    let store = match to.sample_bytes {
        1 => store::<1>,
        2 => store::<2>,
        _ => store::<4>,
    };
    let mut blended = vec![0.0; BAND * (old_length + RUN)];
    let mut resized = vec![0.0; BAND * (new_length + RUN)];
    let mut out = vec![0; to.bytes() + RUN * to.sample_bytes];
    let mut down = down.iter();
    for top in (0..to.height).step_by(BAND) {
        for (row, taps) in blended.chunks_exact_mut(old_length + RUN).zip(&mut down) {
            blend_rows(pixels, taps, &mut row[..old_length.next_multiple_of(RUN)]);
        }
        blend_pixels(&blended, &across, to.channels, &mut resized);
        for (row, y) in resized.chunks_exact(new_length + RUN).zip(top..to.height) {
            let out = &mut out[y * new_length * to.sample_bytes..];
            store(&row[..new_length.next_multiple_of(RUN)], out);
        }
    }
    out.truncate(to.bytes());
    out
}

#[inline(always)]
fn load<const BYTES: usize>(bytes: &[u8]) -> [f32x4; 4] {
    let vector = |i: usize| u8x16::from_array(bytes.as_chunks().0[i]);
    let halves: [u16x8; 2] = match BYTES {
        1 => [
            u16x8::from_u8x16_low(vector(0)),
            u16x8::from_u8x16_high(vector(0)),
        ],
        2 => cast([vector(0), vector(1)]),
        _ => return from_fn(|i| cast(vector(i))),
    };
    cast::<_, [i32x4; 4]>(halves.map(i32x8::from_u16x8)).map(f32x4::from_i32x4)
}

/// Loads a run that extends past the end of the image.
#[cold]
fn load_last<const BYTES: usize>(bytes: &[u8]) -> [f32x4; 4] {
    let mut padded = [0; 4 * RUN];
    padded[..bytes.len()].copy_from_slice(bytes);
    load::<BYTES>(&padded)
}

fn blend_rows<const BYTES: usize>(pixels: &[u8], taps: &[Tap], out: &mut [f32]) {
    let runs = out.as_chunks_mut::<RUN>().0;
    let room = pixels.len() - taps.last().map_or(0, |tap| tap.offset);
    let (whole, last) = runs.split_at_mut(runs.len().min(room / (RUN * BYTES)));
    for (i, run) in whole.iter_mut().enumerate() {
        let pixels = &pixels[i * RUN * BYTES..];
        *run = cast(weigh(taps, |at| {
            load::<BYTES>(&pixels[at..][..RUN * BYTES])
        }));
    }
    if let [run] = last {
        let pixels = &pixels[whole.len() * RUN * BYTES..];
        let length = room % (RUN * BYTES);
        *run = cast(weigh(taps, |at| {
            load_last::<BYTES>(&pixels[at..][..length])
        }));
    }
}

/// A vector holds one pixel. Its spare lanes hold parts of the next, and are overwritten later.
#[inline(never)]
fn blend_pixels(band: &[f32], across: &Taps, channels: usize, out: &mut [f32]) {
    let (old_length, new_length) = (band.len() / BAND, out.len() / BAND);
    let rows: [_; BAND] = from_fn(|y| &band[y * old_length..][..old_length]);
    for (x, taps) in across.iter().enumerate() {
        let sums = weigh(taps, |at| {
            rows.map(|row| f32x4::from_array(*row[at..].first_chunk().unwrap()))
        });
        for (y, sum) in sums.into_iter().enumerate() {
            out[y * new_length + x * channels..][..4].copy_from_slice(sum.as_array());
        }
    }
}

#[inline(always)]
fn weigh(taps: &[Tap], values_at: impl Fn(usize) -> [f32x4; 4]) -> [f32x4; 4] {
    let mut sums = [f32x4::ZERO; 4];
    for tap in taps {
        let (values, weight) = (values_at(tap.offset), f32x4::splat(tap.weight));
        sums = from_fn(|i| sums[i] + values[i] * weight);
    }
    sums
}

/// Integers are rounded half up, and a sharp kernel's overshoot is clipped.
fn store<const BYTES: usize>(row: &[f32], out: &mut [u8]) {
    // Adding 1.5 * 2^23 leaves a whole number in a float's low bits, faster than a conversion does.
    let [half, shift] = black_box([0.5, 12_582_912.0].map(f32x4::splat));
    let whole =
        |value: f32x4| cast::<_, i32x4>((value + half).floor() + shift) - cast::<_, i32x4>(shift);
    for (&run, out) in row
        .as_chunks::<RUN>()
        .0
        .iter()
        .zip(out.chunks_exact_mut(RUN * BYTES))
    {
        let wholes = cast::<_, [f32x4; 4]>(run).map(whole);
        match BYTES {
            1 => {
                let [low, high] = cast::<_, [i32x8; 2]>(wholes).map(i16x8::from_i32x8_saturate);
                out.copy_from_slice(u8x16::narrow_i16x8(low, high).as_array());
            }
            2 => {
                let clipped = cast::<_, [i32; RUN]>(wholes).map(|n| n.clamp(0, 0xffff) as u16);
                out.copy_from_slice(clipped.map(u16::to_le_bytes).as_flattened());
            }
            _ => out.copy_from_slice(run.map(f32::to_le_bytes).as_flattened()),
        }
    }
}

#[cfg(test)]
mod tests {
    use image::imageops::{self, FilterType};
    use image::{ImageBuffer, Rgb};

    use super::*;
    use crate::test_data::noise;

    fn resize_row(pixels: &[u8], width: usize, method: Method) -> Vec<u8> {
        resize(
            pixels,
            Layout::new(1, pixels.len(), 1, 1),
            (1, width),
            method,
        )
        .1
    }

    #[test]
    fn small_rows_give_values_worked_out_by_hand() {
        assert_eq!(resize_row(&[0, 100], 4, Method::Bilinear), [0, 25, 75, 100]);
        assert_eq!(resize_row(&[0, 30, 90], 2, Method::Area), [10, 70]);
        // A half is rounded up.
        assert_eq!(resize_row(&[0, 1, 2, 3], 2, Method::Area), [1, 3]);
    }

    #[test]
    fn overshoot_is_clipped_and_does_not_wrap() {
        let edge = resize_row(&[0, 0, 0, 255, 255, 255], 12, Method::Bicubic);
        assert_eq!((&edge[..5], &edge[7..]), (&[0; 5][..], &[255; 5][..]));
    }

    #[test]
    fn every_sample_type_equals_the_image_crates_resampling() {
        let bytes = noise(13 * 21 * 3, 1);
        let floats: Vec<f32> = bytes.iter().map(|&byte| f32::from(byte) / 255.0).collect();
        let source = ImageBuffer::<Rgb<f32>, _>::from_raw(21, 13, floats.clone()).unwrap();
        let inputs = [
            (1, bytes.clone()),
            (2, bytes.iter().flat_map(|&byte| [byte; 2]).collect()),
            (
                4,
                floats
                    .iter()
                    .flat_map(|value| value.to_le_bytes())
                    .collect(),
            ),
        ];
        let methods = [
            (Method::Bilinear, FilterType::Triangle),
            (Method::Bicubic, FilterType::CatmullRom),
            (Method::Lanczos3, FilterType::Lanczos3),
        ];
        for (method, filter) in methods {
            // The last size takes the path that resizes the width first.
            for (height, width) in [(5, 8), (30, 33), (1, 1), (70, 2)] {
                let expected = imageops::resize(&source, width as u32, height as u32, filter);
                for (size, pixels) in &inputs {
                    let found = resize(
                        pixels,
                        Layout::new(13, 21, 3, *size),
                        (height, width),
                        method,
                    )
                    .1;
                    assert_eq!(found.len(), expected.len() * size);
                    for (sample, expected) in found.chunks(*size).zip(expected.iter()) {
                        let (value, rounding) = match *sample {
                            [byte] => (f32::from(byte) / 255.0, 0.5 / 255.0),
                            [low, high] => (
                                f32::from(u16::from_le_bytes([low, high])) / 65535.0,
                                0.5 / 65535.0,
                            ),
                            // The crate clips floats too.
                            _ => (
                                f32::from_le_bytes(sample.try_into().unwrap()).clamp(0.0, 1.0),
                                0.0,
                            ),
                        };
                        assert!(
                            (value - expected).abs() <= rounding + 1e-5,
                            "{filter:?} {height}x{width}"
                        );
                    }
                }
            }
        }
    }
}
