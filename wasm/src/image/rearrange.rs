//! Operations that move whole pixels, and compute none.

use image::metadata::Orientation;

use super::Layout;

/// Each new pixel is the old one whose index is the sum of its row's and its column's numbers.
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
