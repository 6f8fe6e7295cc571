//! MD5 (RFC 1321) of four short messages at once, one in each lane of a vector. Each step of MD5
//! depends on the one before, so four messages take hardly longer than one.

use wide::u32x4;

/// The longest message that fits one block with its padding.
pub const LONGEST: usize = 55;

/// The integer part of 2^32 times |sin(i + 1)|.
#[rustfmt::skip]
const SINES: [u32; 64] = [
    0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
    0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
    0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
    0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
    0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
    0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
    0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
    0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391,
];

/// A padded message.
pub type Block = [u8; 64];

/// The two parts together must not be longer than `LONGEST`.
pub fn block_of(first: &[u8], second: &[u8]) -> Block {
    let (mut block, length) = ([0; 64], first.len() + second.len());
    // `memory.copy` calls into the runtime, which is slower than a loop for a few bytes.
    for (target, byte) in block.iter_mut().zip(first.iter().chain(second)) {
        *target = *byte;
    }
    block[length] = 0x80;
    block[56..].copy_from_slice(&(8 * length as u64).to_le_bytes());
    block
}

pub fn digests(blocks: &[Block; 4]) -> [[u8; 16]; 4] {
    let words: [u32x4; 16] = std::array::from_fn(|i| {
        u32x4::from_array(
            blocks
                .each_ref()
                .map(|block| u32::from_le_bytes(block.as_chunks().0[i])),
        )
    });
    let start = [0x6745_2301, 0xefcd_ab89, 0x98ba_dcfe, 0x1032_5476].map(u32x4::splat);
    let mut state = start;
    round(
        &mut state,
        0,
        [7, 12, 17, 22],
        |i| words[i],
        |b, c, d| d ^ (b & (c ^ d)),
    );
    round(
        &mut state,
        1,
        [5, 9, 14, 20],
        |i| words[(5 * i + 1) % 16],
        |b, c, d| c ^ (d & (b ^ c)),
    );
    round(
        &mut state,
        2,
        [4, 11, 16, 23],
        |i| words[(3 * i + 5) % 16],
        |b, c, d| b ^ c ^ d,
    );
    round(
        &mut state,
        3,
        [6, 10, 15, 21],
        |i| words[7 * i % 16],
        |b, c, d| c ^ (b | !d),
    );
    let mut digests = [[0; 16]; 4];
    for (i, (end, start)) in state.into_iter().zip(start).enumerate() {
        for (digest, word) in digests.iter_mut().zip((end + start).to_array()) {
            digest.as_chunks_mut().0[i] = word.to_le_bytes();
        }
    }
    digests
}

#[inline(always)]
fn round(
    state: &mut [u32x4; 4],
    number: usize,
    turns: [u32; 4],
    word: impl Fn(usize) -> u32x4,
    mix: impl Fn(u32x4, u32x4, u32x4) -> u32x4,
) {
    for group in 0..4 {
        for (step, turn) in turns.into_iter().enumerate() {
            let ([a, b, c, d], i) = (*state, 4 * group + step);
            let sum = a + word(i) + u32x4::splat(SINES[16 * number + i]) + mix(b, c, d);
            *state = [d, b + (sum << turn | sum >> (32 - turn)), b, c];
        }
    }
}

#[cfg(test)]
mod tests {
    use md5::{Digest, Md5};

    use super::*;
    use crate::test_data::{hex, noise};

    #[test]
    fn gives_the_digests_of_rfc_1321() {
        let blocks = ["", "a", "abc", "message digest"].map(|text| block_of(text.as_bytes(), b""));
        assert_eq!(
            digests(&blocks).map(|digest| hex(&digest)),
            [
                "d41d8cd98f00b204e9800998ecf8427e",
                "0cc175b9c0f1b6a831c399e269772661",
                "900150983cd24fb0d6963f7d28e17f72",
                "f96b697d7cb7938d525a2f31aaf161d0",
            ]
        );
    }

    #[test]
    fn equals_the_md5_crate_for_every_length_in_every_lane() {
        for first in 0..=LONGEST {
            let messages =
                [0, 13, 29, 41].map(|more| noise((first + more) % (LONGEST + 1), first as u64));
            let blocks = messages.each_ref().map(|message| {
                let (salt, key) = message.split_at(message.len() / 3);
                block_of(salt, key)
            });
            assert_eq!(
                digests(&blocks),
                messages.map(|message| <[u8; 16]>::from(Md5::digest(message)))
            );
        }
    }
}
