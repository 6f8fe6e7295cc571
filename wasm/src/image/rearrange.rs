//! Operations that only copy whole pixels: nearest-neighbour resizing and EXIF orientation.

use image::metadata::Orientation;

use super::Layout;

/// The output pixel at (y, x) is the source pixel with the index `rows[y] + columns[x]`.
fn gather(pixels: &[u8], layout: Layout, rows: &[usize], columns: &[usize]) -> Vec<u8> {
    let size = layout.channels * layout.sample_bytes;
    let mut out = Vec::with_capacity(rows.len() * columns.len() * size);
    for row in rows {
        for column in columns {
            out.extend_from_slice(&pixels[(row + column) * size..][..size]);
        }
    }
    out
}

/// Takes the pixel under each new pixel's centre.
pub fn nearest(pixels: &[u8], from: Layout, to: Layout) -> Vec<u8> {
    let picks = |old: usize, new: usize, stride: usize| -> Vec<usize> {
        let pick = |i: u64| ((2 * i + 1) * old as u64 / (2 * new as u64)) as usize * stride;
        (0..new as u64).map(pick).collect()
    };
    let rows = picks(from.height, to.height, from.width);
    gather(pixels, from, &rows, &picks(from.width, to.width, 1))
}

pub fn upright(pixels: Vec<u8>, layout: Layout, orientation: Orientation) -> (Layout, Vec<u8>) {
    let code = orientation.to_exif();
    if code == 1 {
        return (layout, pixels);
    }
    let mut rows: Vec<_> = (0..layout.height).map(|y| y * layout.width).collect();
    let mut columns: Vec<_> = (0..layout.width).collect();
    if matches!(code, 3 | 4 | 6 | 7) {
        rows.reverse();
    }
    if matches!(code, 2 | 3 | 7 | 8) {
        columns.reverse();
    }
    if code >= 5 {
        std::mem::swap(&mut rows, &mut columns);
    }
    let turned = layout.with_size(rows.len(), columns.len());
    (turned, gather(&pixels, layout, &rows, &columns))
}

#[cfg(test)]
mod tests {
    use image::{DynamicImage, RgbImage};

    use super::*;
    use crate::test_data::noise;

    #[test]
    fn every_orientation_equals_the_image_crates() {
        let pixels = noise(2 * 5 * 3, 1);
        for orientation in (1..=8).map(|code| Orientation::from_exif(code).unwrap()) {
            let mut expected =
                DynamicImage::from(RgbImage::from_raw(5, 2, pixels.clone()).unwrap());
            expected.apply_orientation(orientation);
            let (layout, found) = upright(pixels.clone(), Layout::new(2, 5, 3, 1), orientation);
            assert_eq!(
                (layout.width as u32, layout.height as u32),
                (expected.width(), expected.height())
            );
            assert_eq!(found, expected.into_bytes());
        }
    }

    #[test]
    fn nearest_takes_the_pixel_under_each_centre() {
        let row = |width| Layout::new(1, width, 1, 1);
        assert_eq!(nearest(&[1, 2, 3, 4, 5, 6], row(6), row(2)), [2, 5]);
        assert_eq!(nearest(&[1, 2], row(2), row(5)), [1, 1, 2, 2, 2]);
    }
}
