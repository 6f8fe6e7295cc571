use std::cell::RefCell;

use wide::u8x16;

use super::deflate::{self, MAX_STRIDE, SLACK};
use super::{COLOURS, Layout, MAX_BYTES, SIGNATURE};

/// The filter that subtracts the row above. Unlike Paeth, it can be undone with SIMD.
const UP: u8 = 2;

struct Scratch {
    /// The pixels, preceded by a row of zeros.
    pixels: [u8; MAX_STRIDE + MAX_BYTES + SLACK],
    rows: [u8; MAX_BYTES + SLACK],
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = const { RefCell::new(Scratch {
        pixels: [0; MAX_STRIDE + MAX_BYTES + SLACK],
        rows: [0; MAX_BYTES + SLACK],
    }) };
}

/// Appends the file, or returns false if the image is too large or not 8-bit.
pub fn encode(pixels: &[u8], layout: Layout, out: &mut Vec<u8>) -> bool {
    let (length, stride) = (
        layout.width * layout.channels,
        layout.width * layout.channels + 1,
    );
    if layout.sample_bytes != 1 || stride > MAX_STRIDE || layout.height > MAX_BYTES / stride {
        return false;
    }
    out.extend_from_slice(SIGNATURE);
    chunk(out, b"IHDR", |out| {
        for side in [layout.width, layout.height] {
            out.extend_from_slice(&(side as u32).to_be_bytes());
        }
        out.extend_from_slice(&[8, COLOURS[layout.channels - 1], 0, 0, 0]);
    });
    SCRATCH.with_borrow_mut(|scratch| {
        scratch.pixels[MAX_STRIDE..][..pixels.len()].copy_from_slice(pixels);
        let vector = |at: usize| u8x16::from_array(*scratch.pixels[at..].first_chunk().unwrap());
        for y in 0..layout.height {
            scratch.rows[y * stride] = UP;
            // The last vector of a row spills into the next, which is written after it.
            for x in (0..length).step_by(16) {
                let at = MAX_STRIDE + y * length + x;
                let difference = vector(at) - vector(at - length);
                scratch.rows[y * stride + 1 + x..][..16].copy_from_slice(difference.as_array());
            }
        }
        let rows = &scratch.rows[..layout.height * stride];
        chunk(out, b"IDAT", |out| {
            out.extend_from_slice(&[0x78, 0x01]);
            deflate::append(&scratch.rows, rows.len(), stride, out);
            out.extend_from_slice(&simd_adler32::adler32(&rows).to_be_bytes());
        });
    });
    chunk(out, b"IEND", |_| {});
    true
}

fn chunk(out: &mut Vec<u8>, kind: &[u8; 4], fill: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend_from_slice(&[0; 4]);
    out.extend_from_slice(kind);
    fill(out);
    let length = (out.len() - start - 8) as u32;
    out[start..][..4].copy_from_slice(&length.to_be_bytes());
    let sum = crc32fast::hash(&out[start + 4..]);
    out.extend_from_slice(&sum.to_be_bytes());
}
