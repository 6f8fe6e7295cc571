//! Expands a short zlib stream of one block with its own codes (RFC 1950 and 1951). A table is only
//! as large as its longest code needs, and is kept for the next stream that has the same codes, as
//! all from our encoder do. Like the general decoder, it leaves checking to the chunk's CRC.

use std::cell::RefCell;

use super::{END_OF_BLOCK, MAX_BYTES, ORDER};

/// A longer code would stand for a symbol rarer than one in `MAX_BYTES`.
const MAX_CODE_BITS: usize = 12;
/// A match is copied eight bytes at a time.
const SLACK: usize = 8;

#[derive(Clone, Copy)]
struct Bits<'a> {
    /// Padded, because a refill fetches past the bits that are used.
    bytes: &'a [u8],
    at: usize,
    /// The next bit is the lowest.
    buffer: u64,
    count: u32,
}

impl<'a> Bits<'a> {
    fn new(bytes: &'a [u8], position: usize) -> Option<Self> {
        let mut bits = Self {
            bytes,
            at: position / 8,
            buffer: 0,
            count: 0,
        };
        bits.refill()?;
        bits.take(position as u32 % 8);
        Some(bits)
    }

    fn position(&self) -> usize {
        8 * self.at - self.count as usize
    }

    /// Leaves at least 56 bits.
    #[inline(always)]
    fn refill(&mut self) -> Option<()> {
        self.buffer |= u64::from_le_bytes(*self.bytes.get(self.at..)?.first_chunk()?) << self.count;
        self.at += (self.count as usize ^ 63) / 8;
        self.count |= 56;
        Some(())
    }

    #[inline(always)]
    fn take(&mut self, count: u32) -> usize {
        let value = self.buffer as usize & ((1 << count) - 1);
        self.buffer >>= count;
        self.count -= count;
        value
    }

    #[inline(always)]
    fn symbol(&mut self, table: &Table) -> usize {
        let entry = table.entries[self.buffer as usize & table.mask & ((1 << MAX_CODE_BITS) - 1)];
        self.buffer = self.buffer.wrapping_shr(entry);
        self.count -= entry & 0xff;
        entry as usize >> 8
    }
}

struct Table {
    /// By the next bits: the symbol, above a byte for the length of its code.
    entries: [u32; 1 << MAX_CODE_BITS],
    mask: usize,
}

impl Table {
    const EMPTY: Self = Self {
        entries: [0; 1 << MAX_CODE_BITS],
        mask: 0,
    };

    /// The lengths must form a complete code. With `may_be_single`, a lone 1-bit code is valid too.
    #[inline(never)]
    fn build(&mut self, lengths: &[u8], may_be_single: bool) -> Option<()> {
        // The symbols of each length, as a list from the lowest.
        const NONE: u16 = u16::MAX;
        let (mut first, mut next) = ([NONE; 16], [NONE; 288]);
        for (symbol, (&length, next)) in lengths.iter().zip(&mut next).enumerate().rev() {
            *next = std::mem::replace(&mut first[length as usize % 16], symbol as u16);
        }
        let longest = (1..16).rfind(|&length| first[length] != NONE)?;
        if longest > MAX_CODE_BITS {
            return None;
        }
        // No symbol has this number, so decoding fails on a bit pattern that has no code.
        self.entries[0] = u32::from(NONE) << 8;
        let mut code = 0;
        for (length, &first) in first.iter().enumerate().take(longest + 1).skip(1) {
            // A shorter code matches whatever the new bit is.
            let half = 1 << (length - 1);
            self.entries.copy_within(..half, half);
            code *= 2;
            let mut symbol = first;
            while let Some(&following) = next.get(symbol as usize) {
                let reversed = *REVERSED.get(code << (MAX_CODE_BITS - length))? as usize;
                self.entries[reversed % (1 << MAX_CODE_BITS)] =
                    u32::from(symbol) << 8 | length as u32;
                (symbol, code) = (following, code + 1);
            }
        }
        self.mask = (1 << longest) - 1;
        (code == 1 << longest || (may_be_single && longest == 1)).then_some(())
    }
}

/// WASM has no instruction that reverses bits.
static REVERSED: [u16; 1 << MAX_CODE_BITS] = {
    let mut all = [0; 1 << MAX_CODE_BITS];
    let mut i = 0;
    while i < all.len() {
        all[i] = (i as u16).reverse_bits() >> (16 - MAX_CODE_BITS);
        i += 1;
    }
    all
};

struct Inflater {
    literals: Table,
    distances: Table,
    input: Vec<u8>,
    /// The start of the stream that the tables were built from, and how many of its bits they took.
    header: Vec<u8>,
    header_bits: usize,
    output: [u8; MAX_BYTES + SLACK],
}

thread_local! {
    static INFLATER: RefCell<Box<Inflater>> = RefCell::new(Box::new(Inflater {
        literals: Table::EMPTY,
        distances: Table::EMPTY,
        input: Vec::new(),
        header: Vec::new(),
        header_bits: 0,
        output: [0; MAX_BYTES + SLACK],
    }));
}

/// Returns `None` unless the stream holds exactly `length` bytes, which is at most `MAX_BYTES`.
pub fn with_expanded<T>(
    stream: &[u8],
    length: usize,
    use_bytes: impl FnOnce(&[u8]) -> Option<T>,
) -> Option<T> {
    let (&[method, flags], rest) = stream.split_first_chunk()?;
    let is_plain = method & 0x8f == 8 && flags & 0x20 == 0;
    if !is_plain
        || !u16::from_be_bytes([method, flags]).is_multiple_of(31)
        || rest.len() > 2 * MAX_BYTES
    {
        return None;
    }
    INFLATER.with_borrow_mut(|inflater| {
        inflater.input.clear();
        inflater.input.extend_from_slice(rest);
        inflater.input.extend_from_slice(&[0; 16]);
        if !inflater.knows_header() {
            inflater.read_header()?;
        }
        let end = inflater.read_symbols(length)?;
        // Only the Adler sum may follow.
        (end.div_ceil(8) + 4 == rest.len()).then(|| use_bytes(&inflater.output[..length]))?
    })
}

impl Inflater {
    fn knows_header(&self) -> bool {
        let Some((last, whole)) = self.header.split_last() else {
            return false;
        };
        let mask = (1 << (self.header_bits % 8)) - 1;
        let found = self.input.strip_prefix(whole).and_then(<[u8]>::first);
        found.is_some_and(|byte| (byte ^ last) & mask == 0)
    }

    #[inline(never)]
    fn read_header(&mut self) -> Option<()> {
        self.header.clear();
        let mut bits = Bits::new(&self.input, 0)?;
        let is_last_and_dynamic = bits.take(3) == 0b101;
        let (literals, distances) = (257 + bits.take(5), 1 + bits.take(5));
        if !is_last_and_dynamic || literals > 286 || distances > 30 {
            return None;
        }
        let mut lengths = [0; ORDER.len()];
        for &symbol in &ORDER[..4 + bits.take(4)] {
            bits.refill()?;
            lengths[symbol as usize] = bits.take(3) as u8;
        }
        self.distances.build(&lengths, false)?;
        let mut lengths = [0; 286 + 30 + SLACK];
        let mut filled = 0;
        while filled < literals + distances {
            bits.refill()?;
            filled += match bits.symbol(&self.distances) {
                length @ ..16 => {
                    lengths[filled] = length as u8;
                    1
                }
                16 => {
                    let (count, last) = (3 + bits.take(2), lengths[filled.checked_sub(1)?]);
                    let run = u64::from_le_bytes([last; 8]) >> (64 - 8 * count);
                    lengths[filled..][..8].copy_from_slice(&run.to_le_bytes());
                    count
                }
                17 => 3 + bits.take(3),
                _ => 11 + bits.take(7),
            };
        }
        if filled > literals + distances {
            return None;
        }
        self.literals.build(&lengths[..literals], false)?;
        self.distances.build(&lengths[literals..filled], true)?;
        self.header_bits = bits.position();
        self.header
            .extend_from_slice(&self.input[..=self.header_bits / 8]);
        Some(())
    }

    /// Gives the position of the bit after the block.
    #[inline(never)]
    fn read_symbols(&mut self, length: usize) -> Option<usize> {
        let mut bits = Bits::new(&self.input, self.header_bits)?;
        let (out, mut filled) = (&mut self.output, 0);
        'symbols: loop {
            bits.refill()?;
            let symbol = 'other: {
                for _ in 0..56 / MAX_CODE_BITS {
                    let symbol = bits.symbol(&self.literals);
                    if symbol >= END_OF_BLOCK {
                        break 'other symbol;
                    }
                    *out.get_mut(filled)? = symbol as u8;
                    filled += 1;
                }
                continue 'symbols;
            };
            bits.refill()?;
            let count = match symbol {
                END_OF_BLOCK => return (filled == length).then(|| bits.position()),
                285 => 258,
                _ => 3 + with_extra_bits::<4>(symbol - 257, &mut bits),
            };
            let symbol = Some(bits.symbol(&self.distances)).filter(|&symbol| symbol < 30)?;
            let distance = 1 + with_extra_bits::<2>(symbol, &mut bits);
            if distance > filled || filled + count > length {
                return None;
            }
            // Each step copies 8 bytes, of which only the first `distance` are final.
            let (mut at, end) = (filled, filled + count);
            while at < end {
                let mut eight: [u8; 8] = *out[at - distance..].first_chunk()?;
                if distance == 1 {
                    eight = [eight[0]; 8];
                }
                *out[at..].first_chunk_mut()? = eight;
                at += if distance == 1 { 8 } else { distance.min(8) };
            }
            filled = end;
        }
    }
}

/// Lengths and distances come in groups of symbols, each with one more extra bit than the last.
#[inline(always)]
fn with_extra_bits<const GROUP: usize>(symbol: usize, bits: &mut Bits) -> usize {
    let extra = (symbol / GROUP).saturating_sub(1);
    ((symbol - extra * GROUP) << extra) + bits.take(extra as u32)
}

#[cfg(test)]
mod tests {
    use miniz_oxide::deflate::compress_to_vec_zlib;

    use super::*;
    use crate::test_data::noise_of;

    fn expanded(stream: &[u8], length: usize) -> Option<Vec<u8>> {
        with_expanded(stream, length, |bytes| Some(bytes.to_vec()))
    }

    #[test]
    fn expands_overlapping_matches_at_every_short_distance() {
        for distance in 1..20 {
            let repeated = noise_of(b"wxyz", distance, 1).repeat(600 / distance);
            let bytes = [noise_of(b"aaabbc", 900, distance as u64), repeated].concat();
            let stream = compress_to_vec_zlib(&bytes, 6);
            assert_eq!(expanded(&stream, bytes.len() - 1), None);
            assert_eq!(expanded(&stream, bytes.len() + 1), None);
            assert_eq!(expanded(&stream, bytes.len()), Some(bytes));
        }
    }

    #[test]
    fn a_damaged_stream_neither_panics_nor_affects_the_next() {
        let bytes = noise_of(b"aaabbc", 500, 1);
        let stream = compress_to_vec_zlib(&bytes, 6);
        for bit in 0..8 * stream.len() {
            let mut damaged = stream.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            expanded(&damaged, 500);
            assert_eq!(expanded(&stream, 500).as_ref(), Some(&bytes));
        }
    }
}
