//! Inputs for the unit tests.

/// Pseudo-random bytes (xorshift64). The same seed gives the same bytes.
pub fn noise(length: usize, seed: u64) -> Vec<u8> {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    let next = || {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        (state >> 32) as u8
    };
    std::iter::repeat_with(next).take(length).collect()
}

/// Pseudo-random bytes that are drawn from `alphabet`.
pub fn noise_of(alphabet: &[u8], length: usize, seed: u64) -> Vec<u8> {
    let pick = |byte: u8| alphabet[byte as usize % alphabet.len()];
    noise(length, seed).into_iter().map(pick).collect()
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
