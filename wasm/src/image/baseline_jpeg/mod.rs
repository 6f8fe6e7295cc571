//! A fast decoder for the usual JPEG (ITU-T T.81): one baseline scan, of grey or of YCbCr in 4:4:4,
//! 4:2:2 or 4:2:0. Its arithmetic is that of libjpeg's accurate integer method.
//!
//! For any other file, or a damaged one, it returns `None` and the caller uses `jpeg-decoder`.

mod colour;
mod entropy;
mod idct;
mod segments;

use super::Layout;
use super::decode::{Stored, orientation_in};
use entropy::Stream;
use segments::Header;

/// Coefficients, or their quantization steps, row by row.
type Block = [i16; 64];

/// One component's samples, padded to whole blocks.
struct Plane {
    samples: Vec<u8>,
    stride: usize,
}

/// Gives grey or RGB pixels.
pub fn decode(file: &[u8]) -> Option<Stored> {
    let header = segments::read(file)?;
    let Header { height, width, .. } = header;
    let planes = decode_planes(&header)?;
    let pixels = colour::pixels(&planes, height, width, header.components[0].blocks);
    Some(Stored {
        layout: Layout::new(height, width, planes.len(), 1),
        pixels,
        orientation: orientation_in(header.exif),
    })
}

fn decode_planes(header: &Header) -> Option<Vec<Plane>> {
    let components = &header.components;
    // A unit (MCU) holds the blocks of every component for one patch of the image.
    let (down, across) = components[0].blocks;
    let rows = header.height.div_ceil(8 * down);
    let columns = header.width.div_ceil(8 * across);
    let unit_blocks = down * across + components.len() - 1;
    // A block takes at least two bits, so a short file cannot claim much memory.
    if rows * columns * unit_blocks / 4 > header.scan.len() {
        return None;
    }
    let mut stream = Stream::new(header.scan)?;
    let mut planes: Vec<_> = components
        .iter()
        .map(|component| {
            let stride = 8 * columns * component.blocks.1;
            let samples = vec![0; 8 * rows * component.blocks.0 * stride + colour::SLACK];
            Plane { samples, stride }
        })
        .collect();
    let mut blocks = vec![[0; 64]; columns * unit_blocks];
    for row in 0..rows {
        for (column, unit) in blocks.chunks_exact_mut(unit_blocks).enumerate() {
            let (index, interval) = (row * columns + column, header.restart_interval);
            if interval > 0 && index > 0 && index % interval == 0 {
                stream.restart()?;
            }
            for (i, block) in unit.iter_mut().enumerate() {
                let index = (i + 1).saturating_sub(down * across);
                stream.read_block(index, &components[index], block)?;
            }
        }
        let mut first = 0;
        for (component, Plane { samples, stride }) in components.iter().zip(&mut planes) {
            let (down, across) = component.blocks;
            for i in 0..down * across {
                let corner = 8 * ((row * down + i / across) * *stride + i % across);
                for (column, unit) in blocks.chunks_exact_mut(unit_blocks).enumerate() {
                    let out = &mut samples[corner + 8 * across * column..];
                    idct::drain(&mut unit[first + i], &component.steps, out, *stride);
                }
            }
            first += down * across;
        }
    }
    stream.finish()?;
    Some(planes)
}

#[cfg(test)]
mod tests {
    use jpeg_encoder::{ColorType, Encoder, SamplingFactor};

    use super::*;
    use crate::test_data::noise;

    fn jpeg(
        height: u16,
        width: u16,
        channels: usize,
        set_up: impl Fn(&mut Encoder<&mut Vec<u8>>),
    ) -> Vec<u8> {
        let pixels = noise(usize::from(height * width) * channels, 1);
        let colour = if channels == 1 {
            ColorType::Luma
        } else {
            ColorType::Rgb
        };
        let mut file = Vec::new();
        let mut encoder = Encoder::new(&mut file, 90);
        set_up(&mut encoder);
        encoder.encode(&pixels, width, height, colour).unwrap();
        file
    }

    #[test]
    fn equals_jpeg_decoder_within_rounding_for_each_subsampling_and_with_restarts() {
        use SamplingFactor::{F_1_1, F_2_1, F_2_2};
        for (channels, sampling) in [(1, F_1_1), (3, F_1_1), (3, F_2_1), (3, F_2_2)] {
            for (height, width, interval) in [(8, 8, 0), (2, 5, 0), (17, 33, 0), (50, 47, 1)] {
                let file = jpeg(height, width, channels, |encoder| {
                    encoder.set_sampling_factor(sampling);
                    encoder.set_restart_interval(interval);
                });
                let expected = jpeg_decoder::Decoder::new(&file[..]).decode().unwrap();
                let Stored { layout, pixels, .. } = decode(&file).expect("a baseline file");
                assert_eq!((layout.height, layout.width), (height.into(), width.into()));
                assert_eq!(pixels.len(), expected.len());
                let gap = pixels
                    .iter()
                    .zip(expected)
                    .map(|(a, b)| a.abs_diff(b))
                    .max();
                assert!(gap <= Some(4), "{gap:?} in {sampling:?} {height}x{width}");
            }
        }
    }

    #[test]
    fn leaves_progressive_and_unusually_subsampled_files_to_the_fallback() {
        let progressive = jpeg(16, 16, 3, |encoder| encoder.set_progressive(true));
        let unusual = jpeg(16, 16, 3, |encoder| {
            encoder.set_sampling_factor(SamplingFactor::F_1_2)
        });
        assert!(decode(&progressive).is_none() && decode(&unusual).is_none());
    }

    #[test]
    fn refuses_a_cut_file_and_does_not_panic_on_a_damaged_one() {
        let file = jpeg(16, 16, 3, |_| {});
        for at in 0..file.len() {
            assert!(decode(&file[..at]).is_none(), "{at} bytes");
            let mut damaged = file.clone();
            damaged[at] ^= 1 << (at % 8);
            decode(&damaged);
        }
    }
}
