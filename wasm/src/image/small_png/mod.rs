//! A decoder and an encoder for small plain PNGs, for which general ones spend most of their time
//! setting up. For any other image, or a damaged file, the caller falls back to the `png` crate.

mod deflate;
mod encode;
mod inflate;
mod unfilter;

pub use encode::encode;

use super::Layout;
use super::decode::Stored;

/// The largest size of the filtered rows. It is enough for 32x32 pixels in RGB.
const MAX_BYTES: usize = 4096;
const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
/// The colour type for 1 to 4 channels.
const COLOURS: [u8; 4] = [0, 4, 2, 6];
const END_OF_BLOCK: usize = 256;
/// The order in which a block gives the code lengths for its code lengths.
const ORDER: [u8; 19] = [
    16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15,
];

/// Takes 8 bits a sample, no palette, no interlacing, and only the three required chunks.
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

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use png::{ColorType, Filter};

    use super::*;
    use crate::test_data::{noise, noise_of};

    /// Images with no matches, with short ones and with the longest, in each number of channels.
    fn images() -> Vec<(Layout, Vec<u8>)> {
        let mut all = Vec::new();
        for channels in 1..=4 {
            for (height, width) in [(1, 1), (28, 28), (3, 63), (200, 4)] {
                let layout = Layout::new(height, width, channels, 1);
                let length = layout.bytes();
                let sparse = noise_of(&[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 9, 200], length, 2);
                all.extend(
                    [noise(length, 1), sparse, vec![7; length]].map(|pixels| (layout, pixels)),
                );
            }
        }
        all
    }

    fn encoded(pixels: &[u8], layout: Layout) -> Vec<u8> {
        let mut file = Vec::new();
        assert!(encode(pixels, layout, &mut file));
        file
    }

    #[test]
    fn the_png_crate_reads_what_is_encoded_and_accepts_its_checksums() {
        for (layout, pixels) in images() {
            let mut decoder = png::Decoder::new(Cursor::new(encoded(&pixels, layout)));
            decoder.ignore_checksums(false);
            let (mut reader, mut found) = (decoder.read_info().unwrap(), vec![0; pixels.len()]);
            let frame = reader.next_frame(&mut found).unwrap();
            reader.finish().unwrap();
            assert_eq!(
                (frame.width as usize, frame.color_type.samples()),
                (layout.width, layout.channels)
            );
            assert_eq!(found, pixels);
        }
    }

    #[test]
    fn what_is_encoded_is_decoded_without_the_fallback() {
        for (layout, pixels) in images() {
            assert_eq!(decode(&encoded(&pixels, layout)).unwrap().pixels, pixels);
        }
    }

    #[test]
    fn decodes_the_png_crates_files_with_every_filter() {
        use ColorType::{Grayscale, GrayscaleAlpha, Rgb, Rgba};
        for filter in [
            Filter::NoFilter,
            Filter::Sub,
            Filter::Up,
            Filter::Avg,
            Filter::Paeth,
        ] {
            for colour in [Grayscale, GrayscaleAlpha, Rgb, Rgba] {
                let pixels = noise_of(&[0, 1, 2, 128, 255], 28 * 28 * colour.samples(), 3);
                let mut file = Vec::new();
                let mut encoder = png::Encoder::new(&mut file, 28, 28);
                encoder.set_color(colour);
                encoder.set_filter(filter);
                encoder
                    .write_header()
                    .unwrap()
                    .write_image_data(&pixels)
                    .unwrap();
                assert_eq!(decode(&file).expect("a plain file").pixels, pixels);
            }
        }
    }

    #[test]
    fn leaves_large_and_16_bit_images_to_the_fallback() {
        for layout in [
            Layout::new(64, 64, 1, 1),
            Layout::new(1, 256, 1, 1),
            Layout::new(2, 2, 1, 2),
        ] {
            let mut file = Vec::new();
            assert!(!encode(&vec![0; layout.bytes()], layout, &mut file));
            assert!(file.is_empty());
        }
    }

    #[test]
    fn refuses_a_cut_file_and_any_changed_byte() {
        let file = encoded(&noise(64, 1), Layout::new(8, 8, 1, 1));
        for at in 0..file.len() {
            let mut changed = file.clone();
            changed[at] ^= 0x10;
            assert!(
                decode(&changed).is_none() && decode(&file[..at]).is_none(),
                "byte {at}"
            );
        }
    }
}
