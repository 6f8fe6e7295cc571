//! A TFRecord frame: length (8 bytes), its masked CRC32C, the payload, its masked CRC32C.

use crate::crc32c::crc32c;

const HEADER: usize = 12;
const OVERHEAD: usize = 16;

fn masked_crc(data: &[u8]) -> [u8; 4] {
    let crc = crc32c(data).rotate_right(15);
    crc.wrapping_add(0xa282_ead8).to_le_bytes()
}

/// Fills in the header and footer of a frame whose payload is in place.
pub fn seal(frame: &mut [u8]) {
    let end = frame.len() - 4;
    let length = ((frame.len() - OVERHEAD) as u64).to_le_bytes();
    frame[..8].copy_from_slice(&length);
    frame[8..HEADER].copy_from_slice(&masked_crc(&length));
    let footer = masked_crc(&frame[HEADER..end]);
    frame[end..].copy_from_slice(&footer);
}

/// Why checking stopped.
pub enum Stop {
    /// No whole frame is left. If a whole header is left, it is valid.
    End = 0,
    BadLength = 1,
    BadPayload = 2,
}

/// Checks frames from the start of `data`. Returns the bytes and the count of the valid ones.
pub fn check(data: &[u8]) -> (usize, usize, Stop) {
    let (mut at, mut count) = (0, 0);
    while let Some(header) = data[at..].first_chunk::<HEADER>() {
        if masked_crc(&header[..8]) != header[8..] {
            return (at, count, Stop::BadLength);
        }
        let length = u64::from_le_bytes(std::array::from_fn(|i| header[i]));
        if length.saturating_add(OVERHEAD as u64) > (data.len() - at) as u64 {
            break;
        }
        let end = at + HEADER + length as usize;
        if masked_crc(&data[at + HEADER..end]) != data[end..end + 4] {
            return (at, count, Stop::BadPayload);
        }
        at = end + 4;
        count += 1;
    }
    (at, count, Stop::End)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_data::hex;

    fn frame(payload: &[u8]) -> Vec<u8> {
        let mut frame = [&[0xaa; 12], payload, &[0xaa; 4]].concat();
        seal(&mut frame);
        frame
    }

    fn checked(data: &[u8]) -> (usize, usize, u8) {
        let (bytes, count, stop) = check(data);
        (bytes, count, stop as u8)
    }

    #[test]
    fn seals_frames_as_tensorflow_does() {
        // What tf.io.TFRecordWriter writes for these records.
        assert_eq!(
            hex(&frame(b"hello")),
            "0500000000000000eab2043e68656c6c6fbb1f1c19"
        );
        assert_eq!(hex(&frame(b"")), "000000000000000029039807d8ea82a2");
    }

    #[test]
    fn counts_only_the_whole_frames_of_a_cut_file() {
        let data = [frame(b"hello"), frame(b"")].concat();
        for length in 0..=data.len() {
            let (bytes, count) = match length {
                ..21 => (0, 0),
                21..37 => (21, 1),
                _ => (37, 2),
            };
            assert_eq!(checked(&data[..length]), (bytes, count, Stop::End as u8));
        }
    }

    #[test]
    fn stops_at_any_flipped_bit_and_says_which_part_has_it() {
        for bit in 0..8 * 21 {
            let mut data = [frame(b""), frame(b"hello")].concat();
            data[16 + bit / 8] ^= 1 << (bit % 8);
            let stop = if bit / 8 < 12 {
                Stop::BadLength
            } else {
                Stop::BadPayload
            };
            assert_eq!(checked(&data), (16, 1, stop as u8));
        }
    }

    #[test]
    fn treats_the_largest_length_as_a_cut_frame() {
        let data = [&[0xff; 8][..], &masked_crc(&[0xff; 8]), &[0; 20]].concat();
        assert_eq!(checked(&data), (0, 0, Stop::End as u8));
    }
}
