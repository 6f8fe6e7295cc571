//! https://www.w3.org/TR/png-3/#9Filters

use super::Layout;

/// Each of `rows` starts with the number of its filter.
pub fn pixels(rows: &[u8], layout: Layout) -> Option<Vec<u8>> {
    let length = layout.width * layout.channels;
    let unfilter = [row::<1>, row::<2>, row::<3>, row::<4>][layout.channels - 1];
    // A row of zeros lies above the first.
    let mut out = vec![0; layout.bytes() + length];
    let (image, zeros) = out.split_at_mut(layout.bytes());
    let mut above = &*zeros;
    for (filtered, out) in rows
        .chunks_exact(length + 1)
        .zip(image.chunks_exact_mut(length))
    {
        unfilter(filtered[0], &filtered[1..], above, out)?;
        above = out;
    }
    out.truncate(layout.bytes());
    Some(out)
}

fn row<const N: usize>(filter: u8, filtered: &[u8], above: &[u8], out: &mut [u8]) -> Option<()> {
    match filter {
        0 => out.copy_from_slice(filtered),
        1 => add::<N>(filtered, above, out, |left, _, _| left),
        2 => {
            for ((out, delta), up) in out.iter_mut().zip(filtered).zip(above) {
                *out = delta.wrapping_add(*up);
            }
        }
        3 => add::<N>(filtered, above, out, |left, up, _| (left + up) >> 1),
        4 => add::<N>(filtered, above, out, paeth),
        _ => return None,
    }
    Some(())
}

#[inline(always)]
fn add<const N: usize>(
    filtered: &[u8],
    above: &[u8],
    out: &mut [u8],
    predict: impl Fn(i32, i32, i32) -> i32,
) {
    let (mut left, mut corner) = ([0; N], [0; N]);
    let inputs = filtered
        .as_chunks::<N>()
        .0
        .iter()
        .zip(above.as_chunks::<N>().0);
    for (out, (filtered, up)) in out.as_chunks_mut::<N>().0.iter_mut().zip(inputs) {
        for i in 0..N {
            left[i] = (i32::from(filtered[i]) + predict(left[i], up[i].into(), corner[i])) & 255;
            corner[i] = up[i].into();
            out[i] = left[i] as u8;
        }
    }
}

/// The Paeth predictor, rewritten as comparisons with one threshold so that it needs no branch.
#[inline(always)]
fn paeth(left: i32, up: i32, corner: i32) -> i32 {
    let threshold = 3 * corner - up - left;
    let (low, high) = (left.min(up), left.max(up));
    let unless_high = if high <= threshold { low } else { corner };
    if threshold <= low { high } else { unless_high }
}

#[cfg(test)]
mod tests {
    #[test]
    fn paeth_equals_the_predictor_of_the_specification() {
        let values = || (0..=255).step_by(5).chain([1, 2, 127, 128, 254]);
        for a in values() {
            for b in values() {
                for c in values() {
                    // The first of the nearest wins.
                    let nearest = [a, b, c]
                        .into_iter()
                        .min_by_key(|&one| i32::abs(a + b - c - one));
                    assert_eq!(Some(super::paeth(a, b, c)), nearest);
                }
            }
        }
    }
}
