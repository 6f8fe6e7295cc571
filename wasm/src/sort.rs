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

/// Writes the MD5 of the salt and the key into each of up to four records.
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

/// Copies at least 16 bytes. Short copies use a loop, because `memory.copy` calls into the runtime.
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

/// Prefetches the first cache lines of the next records, so that their cache misses overlap.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_data::noise;

    /// A record whose frame is not sealed yet.
    fn record(hash: [u8; 16], key: &[u8], payload: &[u8]) -> Vec<u8> {
        let mut entry = [0; 40];
        entry[..16].copy_from_slice(&hash);
        entry[16..20].copy_from_slice(&(payload.len() as u32 + 16).to_le_bytes());
        entry[32..36].copy_from_slice(&(key.len() as u32).to_le_bytes());
        [&entry[..], key, &[0; 12], payload, &[0; 4]].concat()
    }

    /// The records' buffer after sorting, and their order.
    fn sorted(records: &[Vec<u8>], salt: Option<&[u8]>) -> (Vec<u8>, Vec<u64>) {
        let (mut buffer, mut order) = (records.concat(), vec![0; records.len()]);
        sort(&mut buffer, salt, &mut order);
        (buffer, order)
    }

    /// Reads the payloads of frames, which must be valid.
    fn payloads(mut frames: &[u8]) -> Vec<Vec<u8>> {
        assert_eq!(tfrecord::check(frames).0, frames.len());
        let mut found = Vec::new();
        while let Some(&length) = frames.first_chunk() {
            let length = u64::from_le_bytes(length) as usize;
            found.push(frames[12..][..length].to_vec());
            frames = &frames[length + 16..];
        }
        found
    }

    fn payloads_in_order(records: &[Vec<u8>], salt: Option<&[u8]>) -> Vec<Vec<u8>> {
        let (buffer, order) = sorted(records, salt);
        let mut out = vec![0; buffer.len()];
        let taken = gather(&buffer, &order, false, &mut out);
        payloads(&out[..taken.bytes])
    }

    #[test]
    fn orders_short_and_long_keys_by_the_md5_of_salt_and_key() {
        let mut pairs: Vec<_> = (0..103).map(|i| (noise(i, 1), noise(3 * i, 2))).collect();
        let records: Vec<_> = pairs
            .iter()
            .map(|(key, payload)| record([0; 16], key, payload))
            .collect();
        pairs.sort_by_key(|(key, _)| Md5::digest([b"train", &key[..]].concat()));
        let expected: Vec<_> = pairs.into_iter().map(|(_, payload)| payload).collect();
        assert_eq!(payloads_in_order(&records, Some(b"train")), expected);
    }

    #[test]
    fn compares_whole_hashes_and_keeps_ties_in_source_order() {
        let ending_in = |last: u128| (7 << 120 | last).to_be_bytes();
        let hashes = [
            ending_in(2),
            ending_in(1),
            ending_in(2),
            [0; 16],
            ending_in(1),
        ];
        let records: Vec<_> = (0..5)
            .map(|i| record(hashes[i], b"key", &[i as u8]))
            .collect();
        assert_eq!(payloads_in_order(&records, None), [[3], [1], [4], [0], [2]]);
    }

    #[test]
    fn gathers_only_the_entries_that_fit() {
        let records = [3, 1, 2].map(|n| record([n; 16], b"key", &vec![0; n.into()]));
        let (buffer, order) = sorted(&records, None);
        let mut out = [0; 3 * 43 - 1];
        let taken = gather(&buffer, &order, true, &mut out);
        assert_eq!(
            (taken.count, taken.bytes, taken.frame_bytes),
            (2, 86, 17 + 18)
        );
        assert_eq!(out[..86], [&records[1][..43], &records[2][..43]].concat());
    }

    #[test]
    fn interleaves_the_frames_of_runs() {
        let [a, b, c, d] = [16, 300, 17, 256].map(|length| noise(length, length as u64));
        let frames = [&a[..], &b, &c, &d].concat();
        let (mut cursors, mut out) = ([0, 316], vec![0; frames.len()]);
        interleave(
            &frames,
            &[[1, 17], [0, 16], [1, 256], [0, 300]],
            &mut cursors,
            &mut out,
        );
        assert_eq!(out, [c, a, d, b].concat());
        assert_eq!(cursors, [316, 589]);
    }
}
