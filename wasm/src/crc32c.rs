//! CRC32C (Castagnoli). WebAssembly has no CRC instruction, so long inputs are first folded down
//! with 16-byte XORs, and tables finish the rest.

const POLYNOMIAL: u32 = 0x82f6_3b78;

/// x^209 + x^144 + x^54 + x^39 + x^14 + 1 is a multiple of the polynomial, also when x stands for
/// a 16-byte word. So a word can be dropped after XORing it into the words this far behind it.
const LAGS: [usize; 5] = [65, 155, 170, 195, 209];
const SPAN: usize = 209;
/// Words folded between two moves of the history. With it, the window fits the L1 cache.
const BLOCK: usize = 1024;
/// Tables must always finish `SPAN` words, so folding pays only well above that.
const FOLD_FROM: usize = 2 * SPAN * 16;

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
    if data.len() < FOLD_FROM {
        return !by_tables(!0, data);
    }
    let (words, tail) = data.as_chunks::<16>();
    !by_tables(by_folding(words), tail)
}

fn by_tables(mut state: u32, data: &[u8]) -> u32 {
    let (words, tail) = data.as_chunks::<16>();
    for word in words {
        let head = state ^ u32::from_le_bytes([word[0], word[1], word[2], word[3]]);
        // The twelve look-ups that do not wait for the previous word come first.
        state = (4..16).fold(0, |sum, i| sum ^ TABLES[15 - i][word[i] as usize]);
        for (i, byte) in head.to_le_bytes().into_iter().enumerate() {
            state ^= TABLES[15 - i][byte as usize];
        }
    }
    for &byte in tail {
        state = (state >> 8) ^ TABLES[0][(state as u8 ^ byte) as usize];
    }
    state
}

fn by_folding(words: &[[u8; 16]]) -> u32 {
    let (dropped, kept) = words.split_at(words.len() - SPAN);
    // `window[..SPAN]` holds the latest dropped words.
    let mut window = [[0u8; 16]; SPAN + BLOCK];
    // Only the first word reads this slot, which gives it the CRC's initial state of all ones.
    window[0][..4].fill(0xff);
    for block in dropped.chunks(BLOCK) {
        for (i, word) in block.iter().enumerate().take(BLOCK) {
            window[SPAN + i] = fold(*word, &window, i);
        }
        window.copy_within(block.len()..block.len() + SPAN, 0);
    }
    window[SPAN..2 * SPAN].fill([0; 16]);
    let rest: [[u8; 16]; SPAN] = std::array::from_fn(|i| fold(kept[i], &window, i));
    by_tables(0, rest.as_flattened())
}

#[inline(always)]
fn fold(word: [u8; 16], window: &[[u8; 16]; SPAN + BLOCK], i: usize) -> [u8; 16] {
    LAGS.iter()
        .fold(word, |sum, lag| xor(sum, window[SPAN + i - lag]))
}

#[inline(always)]
fn xor(a: [u8; 16], b: [u8; 16]) -> [u8; 16] {
    #[cfg(target_arch = "wasm32")]
    {
        use core::arch::wasm32::{v128, v128_xor};
        use core::mem::transmute;
        // SAFETY: both types are 16 bytes in which every bit pattern is valid.
        unsafe {
            let (a, b) = (
                transmute::<[u8; 16], v128>(a),
                transmute::<[u8; 16], v128>(b),
            );
            transmute::<v128, [u8; 16]>(v128_xor(a, b))
        }
    }
    #[cfg(not(target_arch = "wasm32"))]
    std::array::from_fn(|i| a[i] ^ b[i])
}
