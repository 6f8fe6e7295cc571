//! Changes of channels and of depth, with the arithmetic of `tf.io.decode_png`.

/// Grey is repeated into colour, colour becomes grey by BT.601's weights, and alpha is dropped or
/// added as opaque. A sample has `BYTES` bytes.
pub fn channels<const BYTES: usize>(
    pixels: Vec<u8>,
    from: usize,
    to: usize,
    round_grey: bool,
) -> Vec<u8> {
    if from == to {
        return pixels;
    }
    let value = |sample: [u8; BYTES]| sample.iter().rfold(0, |sum, &b| sum << 8 | u32::from(b));
    let half = u32::from(round_grey) << 14;
    let mut out: Vec<[u8; BYTES]> = Vec::with_capacity(pixels.len() / BYTES / from * to);
    for pixel in pixels.as_chunks::<BYTES>().0.chunks_exact(from) {
        let rgb: [_; 3] = std::array::from_fn(|i| pixel[if from < 3 { 0 } else { i }]);
        if to < 3 {
            let [r, g, b] = rgb.map(value);
            let grey = ((9797 * r + 19234 * g + 3737 * b + half) >> 15).to_le_bytes();
            out.push(std::array::from_fn(|i| grey[i]));
        } else {
            out.extend_from_slice(&rgb);
        }
        match (from, to) {
            (2 | 4, 2 | 4) => out.push(pixel[from - 1]),
            (_, 2 | 4) => out.push([255; BYTES]),
            _ => {}
        }
    }
    out.into_flattened()
}

/// Narrowing keeps the high byte, and widening multiplies by 257.
pub fn depth(samples: Vec<u8>, from_bytes: usize, to_bytes: usize) -> Vec<u8> {
    match (from_bytes, to_bytes) {
        (2, 1) => samples.chunks_exact(2).map(|sample| sample[1]).collect(),
        (1, 2) => samples.iter().flat_map(|&sample| [sample; 2]).collect(),
        _ => samples,
    }
}

pub fn cmyk_to_rgb(inks: &[u8]) -> [u8; 3] {
    let white = 255 - inks[3] as u32;
    std::array::from_fn(|i| ((255 - inks[i] as u32) * white / 255) as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grey_has_the_weights_of_bt_601() {
        // 0.299, 0.587 and 0.114 of 255 are 76.2, 149.7 and 29.1.
        let pixels = vec![255, 0, 0, 0, 255, 0, 0, 0, 255, 255, 255, 255];
        assert_eq!(
            channels::<1>(pixels.clone(), 3, 1, true),
            [76, 150, 29, 255]
        );
        assert_eq!(channels::<1>(pixels, 3, 1, false), [76, 149, 29, 255]);
    }

    #[test]
    fn alpha_is_kept_dropped_or_added_as_opaque() {
        assert_eq!(channels::<1>(vec![7, 9], 2, 4, true), [7, 7, 7, 9]);
        assert_eq!(channels::<1>(vec![1, 2, 3, 4], 4, 3, true), [1, 2, 3]);
        assert_eq!(channels::<2>(vec![1, 2], 1, 2, true), [1, 2, 255, 255]);
    }

    #[test]
    fn depth_keeps_the_high_byte_or_repeats_the_byte() {
        assert_eq!(depth(0x12ffu16.to_le_bytes().to_vec(), 2, 1), [0x12]);
        assert_eq!(depth(vec![0x12], 1, 2), 0x1212u16.to_le_bytes());
    }

    #[test]
    fn inks_take_their_colour_away() {
        assert_eq!(cmyk_to_rgb(&[255, 0, 0, 0]), [0, 255, 255]);
        assert_eq!(cmyk_to_rgb(&[0, 0, 255, 55]), [200, 200, 0]);
    }
}
