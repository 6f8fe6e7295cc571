//! A decoder and an encoder for small plain PNGs, for which general ones spend most of their time
//! setting up. They decline any other image, and any damage that they see. The general ones then
//! have the say.

mod deflate;
mod encode;
mod inflate;
mod unfilter;

pub use encode::encode;

use super::Layout;
use super::decode::Stored;

/// Of the filtered rows. It admits 32x32 pixels in RGB.
const MAX_BYTES: usize = 4096;
const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
/// The colour type for 1 to 4 channels.
const COLOURS: [u8; 4] = [0, 4, 2, 6];
const END_OF_BLOCK: usize = 256;
/// The order in which a block gives the code lengths for its code lengths.
const ORDER: [u8; 19] = [
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15,
];

/// Takes 8 bits a sample, no palette, no interlacing, and no chunk but the three that must be there.
pub fn decode(file: &[u8]) -> Option<Stored> {
    let mut rest = file.strip_prefix(SIGNATURE)?;
    let &[ref size @ .., 8, colour, 0, 0, 0] = take_chunk(&mut rest, b"IHDR")? else {
        return None;
    };
    let (&[width, height], []) = size.as_chunks() else {
        return None;
    };
    let [width, height] = [width, height].map(|side| u32::from_be_bytes(side) as usize);
    let channels = 1 + COLOURS.iter().position(|&known| known == colour)?;
    let bytes = (width as u64 * channels as u64 + 1).checked_mul(height as u64)?;
    if width == 0 || height == 0 || bytes > MAX_BYTES as u64 {
        return None;
    }
    let compressed = take_chunk(&mut rest, b"IDAT")?;
    take_chunk(&mut rest, b"IEND")?;
    let layout = Layout::new(height, width, channels, 1);
    let pixels = inflate::with_expanded(compressed, bytes as usize, |rows| {
        unfilter::pixels(rows, layout)
    })?;
    Some(Stored {
        layout,
        pixels,
        orientation: None,
    })
}

fn take_chunk<'a>(rest: &mut &'a [u8], kind: &[u8; 4]) -> Option<&'a [u8]> {
    let length = u32::from_be_bytes(*rest.split_off(..4)?.first_chunk()?) as usize;
    let covered = rest.split_off(..length.checked_add(4)?)?;
    let data = covered.strip_prefix(kind)?;
    (rest.split_off(..4)? == crc32fast::hash(covered).to_be_bytes()).then_some(data)
}
