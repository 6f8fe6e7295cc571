//! Exports that expand bzip2 and xz. They allocate, so they need an instance whose memory Rust owns.
//!
//! The caller starts a stream, fills the buffer from `stream_input` and calls `stream_expand` until
//! it is used up. That returns the address of four numbers: a `Stop`, the count of input bytes that
//! were used, and the output's address and length. After a failure the output is the reason.

use std::cell::RefCell;
use std::io::ErrorKind;

use lzma_rust2::{Action, XzStream};
use wasm_bindgen::prelude::wasm_bindgen;

const OUTPUT_BYTES: usize = 256 * 1024;
/// What an xz decoder needs in addition to its dictionary, with room to spare.
const XZ_STATE_KIB: u32 = 1024;

enum Stop {
    /// The input is used up or the output is full.
    Paused = 0,
    StreamEnd = 1,
    Damaged = 2,
    DictionaryTooLarge = 3,
}

enum Stream {
    Bzip2(bzip2::Decompress),
    Xz(Box<XzStream>),
}

impl Stream {
    /// Returns the counts of bytes consumed and produced, and whether the stream has ended.
    fn expand(&mut self, input: &[u8], out: &mut [u8]) -> std::io::Result<(usize, usize, bool)> {
        match self {
            Self::Bzip2(stream) => {
                let (used, made) = (stream.total_in(), stream.total_out());
                let Ok(status) = stream.decompress(input, out) else {
                    return Err(std::io::Error::other("a block fails its checks"));
                };
                let (used, made) = (stream.total_in() - used, stream.total_out() - made);
                let ended = status == bzip2::Status::StreamEnd;
                Ok((used as usize, made as usize, ended))
            }
            Self::Xz(stream) => {
                let step = stream.process(input, out, Action::Run)?;
                let ended = step.status == lzma_rust2::Status::StreamEnd;
                Ok((step.bytes_consumed, step.bytes_produced, ended))
            }
        }
    }
}

#[derive(Default)]
struct State {
    stream: Option<Stream>,
    input: Vec<u8>,
    output: Vec<u8>,
    report: [u32; 4],
}

thread_local! {
    static STATE: RefCell<State> = RefCell::default();
}

#[wasm_bindgen]
pub fn start_bzip2() {
    STATE.with_borrow_mut(|state| {
        state.stream = Some(Stream::Bzip2(bzip2::Decompress::new(false)));
    });
}

#[wasm_bindgen]
pub fn start_xz(dictionary_limit: u32) {
    let stream = XzStream::new_mem_limit(false, dictionary_limit / 1024 + XZ_STATE_KIB);
    STATE.with_borrow_mut(|state| state.stream = Some(Stream::Xz(Box::new(stream))));
}

#[wasm_bindgen]
pub fn stream_input(length: usize) -> *mut u8 {
    STATE.with_borrow_mut(|state| {
        state.input.resize(length, 0);
        state.input.as_mut_ptr()
    })
}

/// Expands the input from the offset `from`.
#[wasm_bindgen]
pub fn stream_expand(from: usize) -> *const u32 {
    STATE.with_borrow_mut(|state| {
        let stream = state.stream.as_mut().expect("a stream was started");
        state.output.resize(OUTPUT_BYTES, 0);
        let (stop, used, made) = match stream.expand(&state.input[from..], &mut state.output) {
            Ok((used, made, true)) => (Stop::StreamEnd, used, made),
            Ok((used, made, false)) => (Stop::Paused, used, made),
            Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                (Stop::DictionaryTooLarge, 0, 0)
            }
            Err(error) => {
                state.output = error.to_string().into_bytes();
                (Stop::Damaged, 0, state.output.len())
            }
        };
        let output = state.output.as_ptr();
        state.report = [stop as u32, used as u32, output as u32, made as u32];
        state.report.as_ptr()
    })
}
