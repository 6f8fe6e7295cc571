//! Exports that expand bzip2. They allocate, so they need an instance whose memory Rust owns.
//!
//! The caller fills the start of the buffer from `bzip2_input` and calls `bzip2_expand` until it is
//! used up. That returns the address of four numbers: a `Stop`, the count of input bytes that were
//! used, and the output's address and length.

use std::cell::RefCell;

use bzip2::{Decompress, Status};
use wasm_bindgen::prelude::wasm_bindgen;

const OUTPUT_BYTES: usize = 256 * 1024;

enum Stop {
    /// The input is used up or the output is full.
    Paused = 0,
    StreamEnd = 1,
    Damaged = 2,
}

#[derive(Default)]
struct State {
    stream: Option<Decompress>,
    input: Vec<u8>,
    output: Vec<u8>,
    report: [u32; 4],
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

/// Forgets any stream in progress. Each stream of a file needs this first.
#[wasm_bindgen]
pub fn bzip2_reset() {
    STATE.with_borrow_mut(|state| state.stream = None);
}

#[wasm_bindgen]
pub fn bzip2_input(length: usize) -> *mut u8 {
    STATE.with_borrow_mut(|state| {
        state.input.resize(length, 0);
        state.input.as_mut_ptr()
    })
}

/// Expands the input from the offset `from`.
#[wasm_bindgen]
pub fn bzip2_expand(from: usize) -> *const u32 {
    STATE.with_borrow_mut(|state| {
        let stream = state.stream.get_or_insert_with(|| Decompress::new(false));
        let used_before = stream.total_in();
        state.output.clear();
        state.output.reserve_exact(OUTPUT_BYTES);
        let stop = match stream.decompress_vec(&state.input[from..], &mut state.output) {
            Ok(Status::Ok) => Stop::Paused,
            Ok(Status::StreamEnd) => Stop::StreamEnd,
            _ => Stop::Damaged,
        };
        state.report = [
            stop as u32,
            (stream.total_in() - used_before) as u32,
            state.output.as_ptr() as u32,
            state.output.len() as u32,
        ];
        state.report.as_ptr()
    })
}
