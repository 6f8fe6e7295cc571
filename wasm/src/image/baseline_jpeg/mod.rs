//! A fast decoder for the usual JPEG (ITU-T T.81): one baseline scan, of grey or of YCbCr in 4:4:4,
//! 4:2:2 or 4:2:0. Its arithmetic is that of libjpeg's accurate integer method.
//!
//! It declines any other file, and any damage that it sees. The general decoder then has the say.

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
