//! Sorts a buffer of records by the hash of their keys. A record is an index entry followed by a
//! frame; `src/engine/exchange/shuffle/entry.ts` gives the entry's layout.

use md5::{Digest, Md5};

use crate::{short_md5, tfrecord};

const HASH: usize = 16;
const FRAME_LENGTH_AT: usize = 16;
const KEY_LENGTH_AT: usize = 32;
const KEY_AT: usize = 40;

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

/// For up to four records.
fn hash_keys(records: &mut [u8], salt: &[u8], slots: &[u64]) {
    let mut blocks = [[0; 64]; 4];
    let mut long = [None; 4];
    for (lane, &slot) in slots.iter().enumerate() {
        let key = &records[offset(slot) + KEY_AT..bounds(records, offset(slot)).0];
        if salt.len() + key.len() <= short_md5::LONGEST {
            blocks[lane] = short_md5::block_of(salt, key);
        } else {
            long[lane] = Some(
                Md5::new_with_prefix(salt)
                    .chain_update(key)
                    .finalize()
                    .into(),
            );
        }
    }
    let short = short_md5::digests(&blocks);
    for (lane, &slot) in slots.iter().enumerate() {
        records[offset(slot)..][..HASH].copy_from_slice(&long[lane].unwrap_or(short[lane]));
    }
}

/// Hashes each key with MD5, and fills `order`. Ties keep their source order.
/// Without a salt, the records hold their hashes already.
pub fn sort(records: &mut [u8], salt: Option<&[u8]>, order: &mut [u64]) {
    let mut start = 0;
    for slots in order.chunks_mut(4) {
        for slot in slots.iter_mut() {
            *slot = start as u64;
            start = bounds(records, start).1;
        }
        if let Some(salt) = salt {
            hash_keys(records, salt, slots);
        }
        for slot in slots {
            let prefix = u32::from_be_bytes(*records[offset(*slot)..].first_chunk().unwrap());
            *slot |= (prefix as u64) << 32;
        }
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

/// For 16 bytes or more. A short copy is quicker done here than by `memory.copy`, which is a call.
#[inline(always)]
fn copy(target: &mut [u8], source: &[u8]) {
    if source.len() > 256 {
        return target.copy_from_slice(source);
    }
    let last = source.len() - 16;
    let mut at = 0;
    while at < last {
        target[at..][..16].copy_from_slice(&source[at..][..16]);
        at += 16;
    }
    target[last..][..16].copy_from_slice(&source[last..][..16]);
}

const READ_AHEAD: usize = 32;

/// Touches the first lines of the next records in one short loop, so that the processor waits for all at once.
fn read_ahead(records: &[u8], order: &[u64], lines: usize) {
    let mut seen = 0;
    for &slot in order.iter().take(READ_AHEAD) {
        let start = offset(slot);
        for line in 0..lines {
            seen ^= records.get(start + 64 * line).unwrap_or(&0);
        }
    }
    std::hint::black_box(seen);
}

/// Copies the entries, or else the frames, of as many records as fit into `out`. Frames are
/// sealed there, while the processor's cache holds them.
pub fn gather(records: &[u8], order: &[u64], entries: bool, out: &mut [u8]) -> Gathered {
    let mut taken = Gathered::default();
    for (index, &slot) in order.iter().enumerate() {
        if index % READ_AHEAD == 0 {
            read_ahead(records, &order[index..], if entries { 2 } else { 4 });
        }
        let start = offset(slot);
        let (frame, end) = bounds(records, start);
        let part = &records[if entries { start..frame } else { frame..end }];
        let Some(target) = out[taken.bytes..].get_mut(..part.len()) else {
            break;
        };
        copy(target, part);
        if !entries {
            tfrecord::seal(target);
        }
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
        copy(&mut out[at..][..frame.len()], frame);
        *cursor += length;
        at += frame.len();
    }
}
