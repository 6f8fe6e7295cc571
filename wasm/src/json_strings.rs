//! Takes the long strings out of a line of JSON (RFC 8259), so that JavaScript can decode each in
//! one step. `JSON.parse` then reads only the skeleton: the line with placeholders for them.

use wide::u8x16;

/// A shorter string stays in the skeleton.
const LONG: usize = 256;
/// A placeholder is this and the string's index. JSON has no other way to write U+0000.
const PLACEHOLDER: &[u8; 6] = b"\\u0000";

pub struct Lifted {
    /// Where the line ends in the text, after its line break.
    pub end: usize,
    pub skeleton_bytes: usize,
    pub count: usize,
}

/// Copies `text[from..]` up to the first quote, backslash or control character, and returns that
/// byte's offset.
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

/// Appends the string whose contents start at `at`, and returns the offset of its closing quote.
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
/// Returns `None` for a malformed string or one that looks like a placeholder.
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
        if text[stop] == b'\\' || text[at..].first_chunk() == Some(PLACEHOLDER) {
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
            append(PLACEHOLDER);
            append(&[b'0' + (count / 10) as u8, b'0' + (count % 10) as u8, b'"']);
            ends[count] = filled as u32;
            count += 1;
        }
        at = close + 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The skeleton of a line, without its line break, and up to `most` strings taken out of it.
    fn lifted(line: &str, most: usize) -> Option<(String, Vec<String>)> {
        let text = format!("{line}\n{:16}", "").into_bytes();
        let (mut skeleton, mut strings, mut ends) = (text.clone(), text.clone(), vec![0; most]);
        let found = lift(&text, b'\n', &mut skeleton, &mut strings, &mut ends)?;
        assert_eq!(found.end, line.len() + 1);
        let utf8 = |bytes: &[u8]| String::from_utf8(bytes.to_vec()).unwrap();
        let bounds = [&[0], &ends[..found.count]].concat();
        let taken = bounds
            .windows(2)
            .map(|pair| utf8(&strings[pair[0] as usize..pair[1] as usize]));
        Some((utf8(&skeleton[..found.skeleton_bytes - 1]), taken.collect()))
    }

    #[test]
    fn replaces_long_values_but_not_short_ones_or_names() {
        let (short, long) = ("s".repeat(255), "é".repeat(128));
        let line = format!(r#"{{"{long}" : "{long}", "a\n": ["{short}", 1, "{long}!"]}}"#);
        let skeleton = format!(r#"{{"{long}" : "\u000000", "a\n": ["{short}", 1, "\u000001"]}}"#);
        assert_eq!(
            lifted(&line, 9),
            Some((skeleton, vec![long.clone(), long + "!"]))
        );
    }

    #[test]
    fn decodes_every_escape_of_rfc_8259() {
        let long = "x".repeat(256);
        let line = format!(r#""{long}\"\\\/\b\f\n\r\t\u00e9\u6771\uD834\uDD1E""#);
        assert_eq!(
            lifted(&line, 1).unwrap().1,
            [long + "\"\\/\x08\x0c\n\r\té東𝄞"]
        );
    }

    #[test]
    fn leaves_strings_in_place_when_there_is_no_room_for_more() {
        let long = "x".repeat(300);
        let (skeleton, taken) = lifted(&format!(r#"["{long}","{long}"]"#), 1).unwrap();
        assert_eq!(
            (skeleton, taken),
            (format!(r#"["\u000000","{long}"]"#), vec![long])
        );
    }

    #[test]
    fn refuses_malformed_strings_and_false_placeholders() {
        let strings = [
            r"\x",
            r"\u12g4",
            r"\ud834",
            r"\udd1e",
            r"\ud834\u0041",
            "\t",
            r"\u000000",
        ];
        for string in strings {
            assert_eq!(lifted(&format!("\"{string}\""), 1), None, "{string}");
        }
        assert_eq!(lifted("\"open", 1), None);
        assert_eq!(lifted(r"[\n]", 1), None);
    }
}
