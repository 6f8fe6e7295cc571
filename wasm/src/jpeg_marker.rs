//! Finds the end of a JPEG's compressed data without decoding it (ITU-T T.81, B.1.1).

/// The offset of the first marker that is not a restart. Stuffed and fill bytes are skipped.
pub fn find(bytes: &[u8]) -> Option<usize> {
    let is_marker = |(&first, &code): (&u8, &u8)| {
        (first == 0xff) & (code & 0xf8 != 0xd0) & (code != 0) & (code != 0xff)
    };
    let pairs = |from: usize| bytes[from..].iter().zip(bytes.iter().skip(from + 1));
    let mut at = 0;
    // A block is tested with no early exit, so that the compiler uses vectors.
    while let Some(block) = bytes[at..].first_chunk::<65>() {
        let found = (0..64).fold(0, |any, i| {
            any | u8::from(is_marker((&block[i], &block[i + 1])))
        });
        if found != 0 {
            break;
        }
        at += 64;
    }
    pairs(at).position(is_marker).map(|found| at + found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skips_stuffed_bytes_fill_bytes_and_restarts() {
        assert_eq!(find(b"a\xff\x00\xff\xd0\xff\xd7\xff\xff\xd9"), Some(8));
        assert_eq!(find(b"a\xff\x00\xff"), None);
        assert_eq!(find(b""), None);
    }

    #[test]
    fn finds_a_marker_at_any_offset() {
        for at in 0..199 {
            let mut bytes = [1; 200];
            bytes[at..][..2].copy_from_slice(b"\xff\xd8");
            assert_eq!(find(&bytes), Some(at));
        }
    }
}
