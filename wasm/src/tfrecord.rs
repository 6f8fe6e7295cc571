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
    /// No whole frame is left. If a whole header is left, it is sound.
    End = 0,
    BadLength = 1,
    BadPayload = 2,
}

/// Checks frames from the start of `data`. Returns the bytes and the count of the sound ones.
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
