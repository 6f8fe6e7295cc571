//! Compresses a small image's filtered rows as one block (RFC 1951), always with the same codes.
//! They suit the large differences between a thumbnail's pixels, and need only a short header.
//! The only matches are with the row above.

use std::sync::LazyLock;

use wide::u8x16;

use super::{END_OF_BLOCK, MAX_BYTES, ORDER};

/// The longest match distance that has a code.
pub const MAX_STRIDE: usize = 256;
/// How far past the end of the rows a vector may reach.
pub const SLACK: usize = 16;
const SYMBOLS: usize = 286;
const DISTANCE_BITS: u8 = 4;
const MAX_MATCH: usize = 258;
const REPEAT: usize = 16;

/// Bits, from the lowest, and their count.
type Code = (u32, u32);

struct Writer<'a> {
    out: &'a mut [u8],
    at: usize,
    buffer: u64,
    count: u32,
}

impl Writer<'_> {
    #[inline(always)]
    fn put(&mut self, (bits, count): Code) {
        self.buffer |= u64::from(bits) << self.count;
        self.count += count;
        self.out[self.at..][..8].copy_from_slice(&self.buffer.to_le_bytes());
        self.at += self.count as usize / 8;
        self.buffer >>= self.count & !7;
        self.count &= 7;
    }
}

/// Canonical Huffman codes. The lengths must form a complete code.
fn codes_of<const N: usize>(lengths: [u8; N]) -> [Code; N] {
    let (mut codes, mut next) = ([(0, 0); N], 0u32);
    for length in 1..16 {
        next *= 2;
        for symbol in (0..N).filter(|&symbol| u32::from(lengths[symbol]) == length) {
            codes[symbol] = (next.reverse_bits() >> (32 - length), length);
            next += 1;
        }
    }
    codes
}

fn length_of(symbol: usize) -> u8 {
    match symbol {
        ..END_OF_BLOCK => (11 - (symbol as i8).unsigned_abs().leading_zeros() as u8).clamp(4, 10),
        END_OF_BLOCK => 10,
        // Matches of 11 to 14 bytes.
        265 | 266 => 8,
        _ => 9,
    }
}

struct Codes {
    symbols: [Code; SYMBOLS],
    distances: [Code; 1 << DISTANCE_BITS],
    /// The block header with the code lengths, in pieces of up to 32 bits.
    header: Vec<Code>,
}

static CODES: LazyLock<Codes> = LazyLock::new(|| {
    let lengths: [u8; SYMBOLS] = std::array::from_fn(length_of);
    let distances = [DISTANCE_BITS; 1 << DISTANCE_BITS];
    let own: [u8; 19] = std::array::from_fn(|length| match length {
        REPEAT => 1,
        4..=9 => 4,
        10 => 3,
        _ => 0,
    });
    let stated = &ORDER[..12];
    let counts = [
        (SYMBOLS - 257, 5),
        (distances.len() - 1, 5),
        (stated.len() - 4, 4),
    ];
    let mut header = vec![(0b101, 3)];
    header.extend(counts.map(|(count, bits)| (count as u32, bits)));
    header.extend(
        stated
            .iter()
            .map(|&length| (own[length as usize].into(), 3)),
    );
    let own = codes_of(own);
    for run in [&lengths[..], &distances].concat().chunk_by(u8::eq) {
        header.push(own[run[0] as usize]);
        for repeats in run[1..].chunks(6) {
            match repeats.len() {
                count @ 3.. => header.extend([own[REPEAT], (count as u32 - 3, 2)]),
                _ => header.extend(repeats.iter().map(|&length| own[length as usize])),
            }
        }
    }
    let mut pieces: Vec<Code> = Vec::new();
    for (bits, count) in header {
        match pieces.last_mut() {
            Some(last) if last.1 + count <= 32 => *last = (last.0 | bits << last.1, last.1 + count),
            _ => pieces.push((bits, count)),
        }
    }
    Codes {
        symbols: codes_of(lengths),
        distances: codes_of(distances),
        header: pieces,
    }
});

/// Splits a length minus 3, or a distance minus 1, into its symbol's index and its extra bits.
#[inline(always)]
fn split<const GROUP: usize>(value: usize) -> (usize, Code) {
    let extra = (value / GROUP).max(1).ilog2();
    (
        extra as usize * GROUP + (value >> extra),
        (value as u32 & ((1 << extra) - 1), extra),
    )
}

/// Appends the block. `padded` holds `length` bytes of rows, and then `SLACK` arbitrary bytes.
pub fn append(padded: &[u8], length: usize, stride: usize, out: &mut Vec<u8>) {
    // A bit for each byte after the first row, which is set if it equals the byte above.
    let mut same = [0; MAX_BYTES / 8 + SLACK];
    let vector = |at: usize| u8x16::from_array(*padded[at..].first_chunk().unwrap());
    for at in (0..length - stride).step_by(16) {
        let within = (1u32 << (length - stride - at).min(16)) - 1;
        let bits = vector(at).simd_eq(vector(at + stride)).to_bitmask() & within;
        same[at / 8..][..2].copy_from_slice(&(bits as u16).to_le_bytes());
    }
    // At least 57 of those bits.
    let same_from =
        |at: usize| u64::from_le_bytes(*same[at / 8..].first_chunk().unwrap()) >> (at % 8);

    let (codes, start) = (&*CODES, out.len());
    out.resize(start + 64 + length * 10 / 8 + 8, 0);
    let mut writer = Writer {
        out,
        at: start,
        buffer: 0,
        count: 0,
    };
    let literals = |writer: &mut Writer, bytes: &[u8]| {
        bytes
            .iter()
            .for_each(|&byte| writer.put(codes.symbols[byte as usize]));
    };
    codes.header.iter().for_each(|&piece| writer.put(piece));
    literals(&mut writer, &padded[..stride]);
    let (rest, mut at) = (&padded[stride..length], 0);
    let (distance, distance_bits) = split::<2>(stride - 1);
    while at < rest.len() {
        let bits = same_from(at);
        // A match is shorter than literals only from five bytes on.
        let next = (bits & bits >> 1 & bits >> 2 & bits >> 3 & bits >> 4).trailing_zeros() as usize;
        let end = rest.len().min(at + next.min(52));
        literals(&mut writer, &rest[at..end]);
        at = end;
        if next > 52 {
            continue;
        }
        let mut count = 0;
        while count < MAX_MATCH {
            let more = same_from(at + count).trailing_ones().min(56) as usize;
            count += more;
            if more < 56 {
                break;
            }
        }
        // A match of 258 bytes has its own symbol. Stopping at 257 avoids that special case.
        count = count.min(MAX_MATCH - 1);
        let (symbol, extra) = split::<4>(count - 3);
        for code in [
            codes.symbols[257 + symbol],
            extra,
            codes.distances[distance],
            distance_bits,
        ] {
            writer.put(code);
        }
        at += count;
    }
    writer.put(codes.symbols[END_OF_BLOCK]);
    let end = writer.at + usize::from(writer.count > 0);
    out.truncate(end);
}
