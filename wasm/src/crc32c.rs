//! CRC32C (Castagnoli). WebAssembly has no CRC instruction, so long inputs are first folded down
//! with 16-byte XORs, and tables finish the rest.

use std::cell::RefCell;

use wide::u8x16;

const POLYNOMIAL: u32 = 0x82f6_3b78;

/// x^209 + x^144 + x^54 + x^39 + x^14 + 1 is a multiple of the polynomial, also when x stands for
/// a byte or for 16. So such a unit can be dropped after XORing it into the later units at these
/// distances.
const LAGS: [usize; 5] = [65, 155, 170, 195, 209];
const SPAN: usize = 209;
/// In bytes: how far a fold looks back at most, and the longest remainder that it leaves.
const REACH: usize = 16 * (SPAN + 1);
/// Bytes folded between two moves of the history. With it, the window fits the L1 cache.
const BLOCK: usize = 16 * 1024;

/// The last `REACH` folded bytes, then the current block, then room for zero padding.
type Window = [u8; REACH + BLOCK + REACH];

thread_local! {
    /// Reused, because zeroing a new window would take longer than checksumming a record.
    static WINDOW: RefCell<Window> = const { RefCell::new([0; REACH + BLOCK + REACH]) };
}

static TABLES: [[u32; 256]; 16] = tables();

const fn tables() -> [[u32; 256]; 16] {
    let mut tables = [[0; 256]; 16];
    let mut byte = 0;
    while byte < 256 {
        let mut state = byte as u32;
        let mut bit = 0;
        while bit < 128 {
            state = (state >> 1) ^ (POLYNOMIAL * (state & 1));
            bit += 1;
            if bit % 8 == 0 {
                tables[bit / 8 - 1][byte] = state;
            }
        }
        byte += 1;
    }
    tables
}

pub fn crc32c(data: &[u8]) -> u32 {
    if data.len() < 2 * SPAN {
        return !by_tables(!0, data);
    }
    WINDOW.with_borrow_mut(|window| {
        let mut last = [0; SPAN + 15];
        if data.len() < 3 * REACH {
            return !by_tables(0, fold::<1>(!0, data, window, &mut last));
        }
        // Wide units are faster, since no load straddles two recent stores, but leave a longer rest.
        let mut rest = [0; REACH];
        let rest = fold::<16>(!0, data, window, &mut rest);
        !by_tables(0, fold::<1>(0, rest, window, &mut last))
    })
}

#[inline(always)]
fn by_tables(state: u32, data: &[u8]) -> u32 {
    let (words, tail) = data.as_chunks::<16>();
    let mut state = words.iter().fold(state, step);
    let (quarters, bytes) = tail.as_chunks::<4>();
    state = quarters.iter().fold(state, step);
    for &byte in bytes {
        state = (state >> 8) ^ TABLES[0][(state as u8 ^ byte) as usize];
    }
    state
}

#[inline(always)]
fn step<const N: usize>(state: u32, word: &[u8; N]) -> u32 {
    let head = state ^ u32::from_le_bytes([word[0], word[1], word[2], word[3]]);
    // The look-ups that do not depend on the previous word come first.
    let mut state = (4..N).fold(0, |sum, i| sum ^ TABLES[N - 1 - i][word[i] as usize]);
    for (i, byte) in head.to_le_bytes().into_iter().enumerate() {
        state ^= TABLES[N - 1 - i][byte as usize];
    }
    state
}

/// Gives a short message whose CRC from a state of zero is that of `data` from `state`.
fn fold<'a, const UNIT: usize>(
    state: u32,
    data: &[u8],
    window: &mut Window,
    rest: &'a mut [u8],
) -> &'a [u8] {
    let span = SPAN * UNIT;
    let (dropped, kept) = data.split_at((data.len() - span) & !15);
    window[REACH - span..REACH].fill(0);
    // Only the first four bytes of the data read this slot, so this XORs the state into them.
    window[REACH - span..][..4].copy_from_slice(&state.to_le_bytes());
    let mut filled = 0;
    for block in dropped.chunks(BLOCK) {
        if filled > 0 {
            window.copy_within(REACH + BLOCK - span..REACH + BLOCK, REACH - span);
        }
        for (i, word) in block.as_chunks().0.iter().enumerate().take(BLOCK / 16) {
            let folded = with_history::<UNIT>(word, window, 16 * i);
            window[REACH + 16 * i..][..16].copy_from_slice(&folded);
        }
        filled = block.len();
    }
    window[REACH + filled..][..span + 15].fill(0);
    let rest = &mut rest[..kept.len()];
    rest.copy_from_slice(kept);
    let (words, tail) = rest.as_chunks_mut();
    for (i, word) in words.iter_mut().enumerate() {
        *word = with_history::<UNIT>(word, window, filled + 16 * i);
    }
    let history = with_history::<UNIT>(&[0; 16], window, filled + 16 * words.len());
    for (byte, earlier) in tail.iter_mut().zip(history) {
        *byte ^= earlier;
    }
    rest
}

#[inline(always)]
fn with_history<const UNIT: usize>(word: &[u8; 16], window: &Window, at: usize) -> [u8; 16] {
    let history: &[u8; REACH] = window[at..].first_chunk().unwrap();
    LAGS.iter()
        .map(|lag| u8x16::from_array(*history[REACH - lag * UNIT..].first_chunk().unwrap()))
        .fold(u8x16::from_array(*word), |sum, earlier| sum ^ earlier)
        .to_array()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::test_data::noise;

    /// The CRC of each prefix of `data`, one bit at a time.
    fn bitwise_prefixes(data: &[u8]) -> Vec<u32> {
        let mut state = !0u32;
        let mut sums = vec![0];
        for &byte in data {
            state ^= u32::from(byte);
            for _ in 0..8 {
                state = (state >> 1)
                    ^ if state & 1 == 1 {
                        0x1edc_6f41u32.reverse_bits()
                    } else {
                        0
                    };
            }
            sums.push(!state);
        }
        sums
    }

    #[test]
    fn gives_the_check_values_of_rfc_3720() {
        let rising: Vec<u8> = (0..32).collect();
        let falling: Vec<u8> = (0..32).rev().collect();
        assert_eq!(crc32c(&[0; 32]), 0x8a91_36aa);
        assert_eq!(crc32c(&[0xff; 32]), 0x62a8_ab43);
        assert_eq!(crc32c(&rising), 0x46dd_794e);
        assert_eq!(crc32c(&falling), 0x113f_db5c);
        assert_eq!(crc32c(b"123456789"), 0xe306_9283);
    }

    #[test]
    fn equals_the_bitwise_crc_around_every_change_of_method() {
        let data = noise(4 * BLOCK, 1);
        let expected = bitwise_prefixes(&data);
        let edges = [
            3 * REACH,
            BLOCK + 16 * SPAN,
            2 * BLOCK + 16 * SPAN,
            3 * BLOCK,
        ];
        // Long inputs come first, so that what they leave in the window would show.
        let long = edges
            .into_iter()
            .rev()
            .flat_map(|edge| edge - 17..edge + 18);
        for length in long.chain(0..3 * SPAN) {
            assert_eq!(crc32c(&data[..length]), expected[length], "{length} bytes");
        }
    }
}
