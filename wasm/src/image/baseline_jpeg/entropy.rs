//! Huffman decoding of coefficients (T.81, F.2.2).

use super::Block;
use super::segments::Component;

const QUICK_BITS: usize = 10;
/// Sentinel step counts. They are larger than a block, so they end the loop over its coefficients.
const DAMAGE: u32 = 64;
const END_OF_BLOCK: u32 = 128;
/// The reader fetches this far past the bits that it uses.
const PADDING: usize = 16;

/// Maps a coefficient's zigzag index to its position in the block. Indices past 63 map to 63.
pub static ZIGZAG: [u8; 256] = {
    let mut places = [63; 256];
    let (mut k, mut diagonal) = (0, 0);
    while diagonal < 15 {
        let mut i = 0;
        while i <= diagonal {
            let row = if diagonal % 2 == 1 { i } else { diagonal - i };
            if row < 8 && diagonal - row < 8 {
                places[k] = 8 * row + diagonal - row;
                k += 1;
            }
            i += 1;
        }
        diagonal += 1;
    }
    places
};

/// An entry holds, from its low end: a byte for the bits of the code and its value together, a byte
/// for the steps along the zigzag, and the value's mask.
pub struct Table {
    /// By the next `QUICK_BITS` bits. 0 if the code is longer.
    quick: [u32; 1 << QUICK_BITS],
    /// The longer codes in order: the last 16 bits that start with each, and its entry.
    long: Vec<(u16, u32)>,
}

impl Table {
    pub fn new(counts: &[u8], mut symbols: &[u8], is_ac: bool) -> Option<Box<Self>> {
        let mut table = Box::new(Self {
            quick: [0; 1 << QUICK_BITS],
            long: Vec::with_capacity(symbols.len()),
        });
        let mut end = 0;
        for (length, &count) in (1..).zip(counts) {
            for &symbol in symbols.split_off(..count as usize)? {
                let (zeros, size) = (u32::from(symbol >> 4), u32::from(symbol & 15));
                let (steps, size) = match (is_ac, zeros, size) {
                    (false, 0, ..=11) => (0, size),
                    (true, 0, 0) => (END_OF_BLOCK, 0),
                    (true, 15, 0) | (true, _, 1..=11) => (zeros + 1, size),
                    _ => (DAMAGE, 0),
                };
                let entry = ((1 << size) - 1) << 16 | steps << 8 | (length + size);
                let start = end;
                end += 1 << (16 - length);
                let last = u16::try_from(end - 1).ok()?;
                if length as usize <= QUICK_BITS {
                    table.quick[start >> (16 - QUICK_BITS)..end >> (16 - QUICK_BITS)].fill(entry);
                } else {
                    table.long.push((last, entry));
                }
            }
        }
        Some(table)
    }

    /// A linear search, because the likeliest codes come first and a call would spill registers.
    #[inline(always)]
    fn long_entry(&self, bits: u16) -> u32 {
        let found = self.long.iter().find(|&&(last, _)| bits <= last);
        found.map_or(DAMAGE << 8 | 16, |&(_, entry)| entry)
    }
}

#[derive(Clone, Copy)]
struct Bits {
    /// The next bit is the highest.
    buffer: u64,
    count: u32,
    /// Where the next eight bytes start in `Stream::reversed`.
    at: usize,
}

impl Bits {
    fn at(at: usize) -> Self {
        Self {
            buffer: 0,
            count: 0,
            at,
        }
    }

    /// Leaves at least 56 bits, which is enough for two coefficients.
    #[inline(always)]
    fn refill(&mut self, reversed: &[u8]) -> Option<()> {
        let bytes = reversed.get(self.at..)?.first_chunk()?;
        self.buffer |= u64::from_le_bytes(*bytes) >> self.count;
        self.at = self.at.wrapping_sub((self.count as usize ^ 63) / 8);
        self.count |= 56;
        Some(())
    }

    /// The steps to the next coefficient, and its value.
    #[inline(always)]
    fn coefficient(&mut self, table: &Table) -> (u32, i16) {
        let mut entry = table.quick[(self.buffer >> (64 - QUICK_BITS)) as usize];
        if entry == 0 {
            std::hint::cold_path();
            entry = table.long_entry((self.buffer >> 48) as u16);
        }
        let mask = (entry >> 16) as i32;
        let raw = self.buffer.rotate_left(entry) as i32 & mask;
        self.buffer = self.buffer.wrapping_shl(entry);
        self.count -= entry & 0xff;
        // The lower half of the range is negative. A branch on that could not be predicted.
        let value = raw - ((2 * raw - mask) >> 31 & mask);
        (entry >> 8 & 0xff, value as i16)
    }
}

pub struct Stream {
    /// The data without stuffing and markers, from its last byte to its first, because WASM has no
    /// big-endian load.
    reversed: Vec<u8>,
    /// Where each restart interval ends, in bytes from the first. The current one is the last here.
    ends: Vec<usize>,
    bits: Bits,
    /// Each component's last DC coefficient.
    predictions: [i16; 3],
}

impl Stream {
    /// Returns `None` unless the end-of-image marker follows the scan.
    pub fn new(scan: &[u8]) -> Option<Self> {
        let mut data = Vec::with_capacity(scan.len() + PADDING);
        let mut ends = Vec::new();
        let mut from = 0;
        loop {
            let at = from + memchr::memchr(0xff, &scan[from..])?;
            data.extend_from_slice(&scan[from..at]);
            from = at + 2;
            match *scan.get(at + 1)? {
                0 => data.push(0xff),
                0xff => from -= 1,
                0xd9 => break,
                marker if marker == 0xd0 + ends.len() as u8 % 8 => ends.push(data.len()),
                _ => return None,
            }
        }
        ends.push(data.len());
        ends.reverse();
        data.extend_from_slice(&[0; PADDING]);
        data.reverse();
        Some(Self {
            bits: Bits::at(data.len() - 8),
            reversed: data,
            ends,
            predictions: [0; 3],
        })
    }

    /// Returns `None` if the blocks used more bits than their interval has. Trailing junk is allowed.
    fn end_interval(&mut self) -> Option<usize> {
        let fetched = (self.reversed.len() - 8).wrapping_sub(self.bits.at);
        let used = fetched - self.bits.count as usize / 8;
        self.ends.pop().filter(|&end| used <= end)
    }

    pub fn restart(&mut self) -> Option<()> {
        let start = self.end_interval()?;
        self.bits = Bits::at(self.reversed.len() - 8 - start);
        self.predictions = [0; 3];
        Some(())
    }

    pub fn finish(mut self) -> Option<()> {
        self.end_interval()?;
        self.ends.is_empty().then_some(())
    }

    /// `block` must hold zeros.
    #[inline(never)]
    pub fn read_block(
        &mut self,
        index: usize,
        component: &Component,
        block: &mut Block,
    ) -> Option<()> {
        let (mut bits, reversed) = (self.bits, &self.reversed[..]);
        bits.refill(reversed)?;
        let (mut k, difference) = bits.coefficient(&component.dc);
        if k == DAMAGE {
            return None;
        }
        self.predictions[index] = self.predictions[index].wrapping_add(difference);
        block[0] = self.predictions[index];
        let ac = &*component.ac;
        // An end-of-block code writes a zero to position 63, which is still zero at that point.
        let mut next = |bits: &mut Bits| {
            let (steps, value) = bits.coefficient(ac);
            k += steps;
            block[ZIGZAG[k as u8 as usize] as usize % 64] = value;
            k < 63
        };
        while next(&mut bits) {
            bits.refill(reversed)?;
            if !next(&mut bits) {
                break;
            }
        }
        self.bits = bits;
        (k == 63 || k >= END_OF_BLOCK).then_some(())
    }
}
