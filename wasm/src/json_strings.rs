//! Takes the long strings out of a line of JSON (RFC 8259), so that they become JavaScript's
//! strings in one step, and its parser has only a short skeleton to read.

use wide::u8x16;

/// A shorter string stays in the skeleton.
const LONG: usize = 256;
/// In the skeleton, a string's number follows this. JSON has no other spelling for the character.
const STAND_IN: &[u8; 6] = b"\\u0000";

pub struct Lifted {
    /// Where the line ends in the text, after its line break.
    pub end: usize,
    pub skeleton_bytes: usize,
    pub count: usize,
}

/// Appends from `from` on up to the first byte that is a quote, a backslash or a control character,
/// and gives that byte's place.
#[inline(always)]
fn copy_plain(text: &[u8], mut from: usize, out: &mut [u8], filled: &mut usize) -> Option<usize> {
    loop {
        let word = *text.get(from..)?.first_chunk::<16>()?;
        out[*filled..][..16].copy_from_slice(&word);
        let bytes = u8x16::from_array(word);
        let stops = bytes.simd_eq(u8x16::splat(b'"'))
            | bytes.simd_eq(u8x16::splat(b'\\'))
            | bytes.simd_eq(bytes.min(u8x16::splat(0x1f)));
        let mask = stops.to_bitmask();
        if mask != 0 {
            *filled += mask.trailing_zeros() as usize;
            return Some(from + mask.trailing_zeros() as usize);
        }
        (from, *filled) = (from + 16, *filled + 16);
    }
}

/// The character of the escape at the start of `text`, and the escape's length.
fn escape(text: &[u8]) -> Option<(char, usize)> {
    let unit = |at: usize| -> Option<u32> {
        let digits = text.get(at..at + 6)?.strip_prefix(b"\\u")?;
        digits.iter().try_fold(0, |sum, &digit| {
            Some(16 * sum + char::from(digit).to_digit(16)?)
        })
    };
    let plain = match *text.get(1)? {
        same @ (b'"' | b'\\' | b'/') => same,
        b'b' => 0x08,
        b'f' => 0x0c,
        b'n' => b'\n',
        b'r' => b'\r',
        b't' => b'\t',
        _ => {
            let first = unit(0)?;
            if !(0xd800..0xdc00).contains(&first) {
                return Some((char::from_u32(first)?, 6));
            }
            let second = unit(6).filter(|second| (0xdc00..0xe000).contains(second))?;
            let code = 0x10000 + ((first - 0xd800) << 10) + (second - 0xdc00);
            return Some((char::from_u32(code)?, 12));
        }
    };
    Some((char::from(plain), 2))
}

/// Appends the string whose contents start at `at`, and gives the place of its closing quote.
fn unescape(text: &[u8], mut at: usize, out: &mut [u8], filled: &mut usize) -> Option<usize> {
    loop {
        at = copy_plain(text, at, out, filled)?;
        match text[at] {
            b'"' => return Some(at),
            b'\\' => {
                let (character, length) = escape(&text[at..])?;
                *filled += character.encode_utf8(&mut out[*filled..]).len();
                at += length;
            }
            _ => return None,
        }
    }
}

/// Reads the first line of `text`, which must have 16 more bytes after a line break. The strings go
/// to `strings` as UTF-8, and where each ends to `ends`. Both buffers must be as long as the text.
/// It declines a line that is odd in any way.
pub fn lift(
    text: &[u8],
    newline: u8,
    skeleton: &mut [u8],
    strings: &mut [u8],
    ends: &mut [u32],
) -> Option<Lifted> {
    let (mut at, mut skeleton_bytes, mut filled, mut count) = (0, 0, 0, 0);
    loop {
        let stop = copy_plain(text, at, skeleton, &mut skeleton_bytes)?;
        (at, skeleton_bytes) = (stop + 1, skeleton_bytes + 1);
        skeleton[skeleton_bytes - 1] = text[stop];
        if text[stop] == newline {
            return Some(Lifted {
                end: at,
                skeleton_bytes,
                count,
            });
        }
        if text[stop] == b'\\' || text[at..].first_chunk() == Some(STAND_IN) {
            return None;
        }
        if text[stop] != b'"' {
            continue;
        }
        let start = filled;
        let close = unescape(text, at, strings, &mut filled)?;
        let mut append = |bytes: &[u8]| {
            skeleton[skeleton_bytes..][..bytes.len()].copy_from_slice(bytes);
            skeleton_bytes += bytes.len();
        };
        let is_name = || text[close + 1..].trim_ascii_start().starts_with(b":");
        if filled - start < LONG || count == ends.len() || is_name() {
            append(&text[at..=close]);
            filled = start;
        } else {
            append(STAND_IN);
            append(&[b'0' + (count / 10) as u8, b'0' + (count % 10) as u8, b'"']);
            ends[count] = filled as u32;
            count += 1;
        }
        at = close + 1;
    }
}
