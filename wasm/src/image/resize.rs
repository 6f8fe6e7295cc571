//! Resampling as `tf.image.resize` does it with `antialias=True`. Channels are independent.

use resize::{Filter, PixelFormat, Resizer, Type};

use super::{Layout, Outcome, rearrange};

#[derive(Clone, Copy)]
pub enum Method {
    Bilinear,
    Nearest,
    Area,
    Bicubic,
    Lanczos3,
}

impl Method {
    pub fn from_number(number: usize) -> Self {
        use Method::*;
        [Bilinear, Nearest, Area, Bicubic, Lanczos3][number]
    }
}

pub fn resize(
    pixels: &[u8],
    from: Layout,
    (height, width): (usize, usize),
    method: Method,
) -> Outcome<(Layout, Vec<u8>)> {
    let to = from.with_size(height, width);
    let filter = match method {
        _ if (height, width) == (from.height, from.width) => return Ok((to, pixels.to_vec())),
        Method::Nearest => return Ok((to, rearrange::nearest(pixels, from, to))),
        Method::Area => return Ok((to, by_area(pixels, from, to)?)),
        Method::Bilinear => Type::Triangle,
        Method::Bicubic => Type::Catrom,
        Method::Lanczos3 => Type::Lanczos3,
    };
    Ok((to, resample(pixels, from, to, filter)?))
}

/// The crate has one kernel for both axes, and this one depends on the scale. So there is a pass
/// for each axis, with floats between them.
fn by_area(pixels: &[u8], from: Layout, to: Layout) -> Outcome<Vec<u8>> {
    let between = Layout::new(from.height, to.width, from.channels, 4);
    let floats = resample(pixels, from, between, overlap(from.width, to.width))?;
    resample(&floats, between, to, overlap(from.height, to.height))
}

/// How much of an old pixel a new one covers. It leaves alone an axis that keeps its length.
fn overlap(old: usize, new: usize) -> Type {
    let ratio = old as f32 / new as f32;
    let kernel =
        move |x: f32| ((ratio + 1.0) / 2.0 - x.abs() * ratio.max(1.0)).clamp(0.0, ratio.min(1.0));
    Type::Custom(Filter::new(Box::new(kernel), 1.0))
}

fn resample(pixels: &[u8], from: Layout, to: Layout, filter: Type) -> Outcome<Vec<u8>> {
    let run = match (from.sample_bytes, to.sample_bytes) {
        (1, 1) => for_channels::<1, 1>,
        (1, _) => for_channels::<1, 4>,
        (2, 2) => for_channels::<2, 2>,
        (2, _) => for_channels::<2, 4>,
        (_, 1) => for_channels::<4, 1>,
        (_, 2) => for_channels::<4, 2>,
        _ => for_channels::<4, 4>,
    };
    run(from.channels)(pixels, from, to, filter)
}

type Resample = fn(&[u8], Layout, Layout, Type) -> Outcome<Vec<u8>>;

fn for_channels<const IN: usize, const OUT: usize>(channels: usize) -> Resample
where
    [u8; OUT]: Default,
{
    match channels {
        1 => Samples::<IN, OUT, 1>::resample,
        2 => Samples::<IN, OUT, 2>::resample,
        3 => Samples::<IN, OUT, 3>::resample,
        _ => Samples::<IN, OUT, 4>::resample,
    }
}

/// Pixels of `N` channels, whose samples have `IN` bytes before and `OUT` bytes after.
struct Samples<const IN: usize, const OUT: usize, const N: usize>;

impl<const IN: usize, const OUT: usize, const N: usize> Samples<IN, OUT, N>
where
    [[u8; OUT]; N]: Default,
{
    fn resample(pixels: &[u8], from: Layout, to: Layout, filter: Type) -> Outcome<Vec<u8>> {
        let mut out = vec![0; to.bytes()];
        Resizer::new(from.width, from.height, to.width, to.height, Self, filter)?.resize(
            pixels.as_chunks().0.as_chunks().0,
            out.as_chunks_mut().0.as_chunks_mut().0,
        )?;
        Ok(out)
    }

    /// A float may be NaN or infinite, which must not spread through a weight of zero.
    #[inline(always)]
    fn accumulate(sums: &mut [f32; N], values: [f32; N], weight: f32) {
        if IN < 4 || weight != 0.0 {
            *sums = std::array::from_fn(|i| sums[i] + values[i] * weight);
        }
    }
}

impl<const IN: usize, const OUT: usize, const N: usize> PixelFormat for Samples<IN, OUT, N>
where
    [[u8; OUT]; N]: Default,
{
    type InputPixel = [[u8; IN]; N];
    type OutputPixel = [[u8; OUT]; N];
    type Accumulator = [f32; N];

    #[inline(always)]
    fn new() -> [f32; N] {
        [0.0; N]
    }

    #[inline(always)]
    fn add(&self, sums: &mut [f32; N], pixel: Self::InputPixel, weight: f32) {
        let values = std::array::from_fn(|i| match pixel[i][..] {
            [a] => f32::from(a),
            [a, b] => f32::from(u16::from_le_bytes([a, b])),
            _ => f32::from_le_bytes(std::array::from_fn(|at| pixel[i][at])),
        });
        Self::accumulate(sums, values, weight);
    }

    #[inline(always)]
    fn add_acc(sums: &mut [f32; N], values: [f32; N], weight: f32) {
        Self::accumulate(sums, values, weight);
    }

    #[inline(always)]
    fn into_pixel(&self, sums: [f32; N]) -> Self::OutputPixel {
        std::array::from_fn(|i| {
            // The casts saturate, which clips a sharp kernel's overshoot.
            let bits = match OUT {
                1 => u32::from((sums[i] + 0.5) as u8),
                2 => u32::from((sums[i] + 0.5) as u16),
                _ => sums[i].to_bits(),
            };
            std::array::from_fn(|at| bits.to_le_bytes()[at])
        })
    }
}
