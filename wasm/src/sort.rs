//! Sorts a buffer of records by the hash of their keys. A record is an index entry followed by a
//! frame; `src/shuffle/entry.ts` gives the entry's layout.

use md5::{Digest, Md5};

use crate::tfrecord;

const HASH: usize = 16;
const FRAME_LENGTH_AT: usize = 16;
const KEY_LENGTH_AT: usize = 32;
const KEY_AT: usize = 36;

fn read_length(records: &[u8], at: usize) -> usize {
    u32::from_le_bytes(std::array::from_fn(|i| records[at..at + 4][i])) as usize
}

/// Where the record at `start` has its frame, and where it ends.
fn bounds(records: &[u8], start: usize) -> (usize, usize) {
    let frame = start + KEY_AT + read_length(records, start + KEY_LENGTH_AT);
    (frame, frame + read_length(records, start + FRAME_LENGTH_AT))
}

/// A slot of the order holds the first four bytes of a record's hash above the record's offset.
fn offset(slot: u64) -> usize {
    slot as u32 as usize
}

/// Hashes each key with MD5, seals each frame, and fills `order`. Ties keep their source order.
/// Without a salt, the records hold their hashes already.
pub fn sort(records: &mut [u8], salt: Option<&[u8]>, order: &mut [u64]) {
    let salted = salt.map(Md5::new_with_prefix);
    let mut start = 0;
    for slot in order.iter_mut() {
        let (frame, end) = bounds(records, start);
        if let Some(salted) = &salted {
            let key = &records[start + KEY_AT..frame];
            let hash = salted.clone().chain_update(key).finalize();
            records[start..start + HASH].copy_from_slice(&hash);
        }
        tfrecord::seal(&mut records[frame..end]);
        let prefix = u32::from_be_bytes(std::array::from_fn(|i| records[start..start + 4][i]));
        *slot = (prefix as u64) << 32 | start as u64;
        start = end;
    }
    order.sort_unstable();
    for tied in order.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
        tied.sort_unstable_by_key(|&slot| (&records[offset(slot)..][..HASH], slot));
    }
}

/// What one call of `gather` took.
#[derive(Default)]
pub struct Gathered {
    pub count: usize,
    /// Bytes written to `out`.
    pub bytes: usize,
    /// Bytes in the frames of the records taken.
    pub frame_bytes: usize,
}

const READ_AHEAD: usize = 32;

/// Touches the next records in one short loop, so that the processor waits for all at once.
fn read_ahead(records: &[u8], order: &[u64]) {
    let mut seen = 0;
    for &slot in order.iter().take(READ_AHEAD) {
        let start = offset(slot);
        seen ^= records[start] ^ records.get(start + 64).unwrap_or(&0);
    }
    std::hint::black_box(seen);
}

/// Copies the entries, or else the frames, of as many records as fit into `out`.
pub fn gather(records: &[u8], order: &[u64], entries: bool, out: &mut [u8]) -> Gathered {
    let mut taken = Gathered::default();
    for (index, &slot) in order.iter().enumerate() {
        if index % READ_AHEAD == 0 {
            read_ahead(records, &order[index..]);
        }
        let start = offset(slot);
        let (frame, end) = bounds(records, start);
        let part = &records[if entries { start..frame } else { frame..end }];
        let Some(target) = out[taken.bytes..].get_mut(..part.len()) else {
            break;
        };
        target.copy_from_slice(part);
        taken.count += 1;
        taken.bytes += part.len();
        taken.frame_bytes += end - frame;
    }
    taken
}

/// Merges frames. Each pick is a run and a frame length; `cursors` says where each run's next
/// frame starts in `frames`.
pub fn interleave(frames: &[u8], picks: &[[u32; 2]], cursors: &mut [u32], out: &mut [u8]) {
    let mut at = 0;
    for &[run, length] in picks {
        let cursor = &mut cursors[run as usize];
        let frame = &frames[*cursor as usize..][..length as usize];
        out[at..][..frame.len()].copy_from_slice(frame);
        *cursor += length;
        at += frame.len();
    }
}
