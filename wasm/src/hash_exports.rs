//! Exports for the hash of Riegeli/records files. They allocate, so they need an instance whose
//! memory Rust owns.
//!
//! The caller puts each chunk in the buffer from `riegeli_input`, and passes its length to
//! `riegeli_append`, or for the last chunk to `riegeli_finish`.

use std::cell::RefCell;

use highway::{HighwayHash, HighwayHasher, Key};
use wasm_bindgen::prelude::wasm_bindgen;

const RIEGELI: u64 = u64::from_le_bytes(*b"Riegeli/");
const RECORDS: u64 = u64::from_le_bytes(*b"records\n");

#[derive(Default)]
struct State {
    hasher: Option<HighwayHasher>,
    input: Vec<u8>,
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

fn start() -> HighwayHasher {
    HighwayHasher::new(Key([RIEGELI, RECORDS, RIEGELI, RECORDS]))
}

#[wasm_bindgen]
pub fn riegeli_input(length: usize) -> *mut u8 {
    STATE.with_borrow_mut(|state| {
        state.input.resize(length, 0);
        state.input.as_mut_ptr()
    })
}

#[wasm_bindgen]
pub fn riegeli_append(length: usize) {
    STATE.with_borrow_mut(|State { hasher, input }| {
        hasher.get_or_insert_with(start).append(&input[..length]);
    });
}

#[wasm_bindgen]
pub fn riegeli_finish(length: usize) -> u64 {
    STATE.with_borrow_mut(|State { hasher, input }| {
        hasher.take().unwrap_or_else(start).hash64(&input[..length])
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn put(bytes: &[u8]) -> usize {
        unsafe { riegeli_input(bytes.len()).copy_from(bytes.as_ptr(), bytes.len()) };
        bytes.len()
    }

    #[test]
    fn gives_the_hash_in_the_signature_of_a_riegeli_file_whole_or_in_chunks() {
        // Every such file starts with this hash, and then the 16 bytes that it covers.
        let expected = u64::from_le_bytes(*b"\x83\xaf\x70\xd1\x0d\x88\x4a\x3f");
        let header = [0u64, 64].map(u64::to_le_bytes).concat();
        riegeli_append(put(&header[..5]));
        assert_eq!(riegeli_finish(put(&header[5..])), expected);
        assert_eq!(riegeli_finish(put(&header)), expected);
    }
}
