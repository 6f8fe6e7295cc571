//! Exports that work in memory which the caller lays out. They never allocate, so the caller owns
//! everything above the module's initial memory.
//!
//! # Safety
//! For every function here, each pointer with its length must be an aligned range of the
//! instance's memory, and a range that is written must overlap no other.
#![allow(clippy::missing_safety_doc)]

use std::slice::{from_raw_parts, from_raw_parts_mut};

use wasm_bindgen::prelude::wasm_bindgen;

use crate::{jpeg_marker, json_strings, scan, sort, tfrecord};

/// Writes several results to the caller's memory, since an export returns only one number.
unsafe fn report<const N: usize>(results: *mut u32, values: [usize; N]) {
    unsafe { results.cast::<[u32; N]>().write(values.map(|v| v as u32)) }
}

#[wasm_bindgen]
pub unsafe fn crc32c(data: *const u8, length: usize) -> u32 {
    crate::crc32c::crc32c(unsafe { from_raw_parts(data, length) })
}

#[wasm_bindgen]
pub unsafe fn seal_frame(frame: *mut u8, length: usize) {
    tfrecord::seal(unsafe { from_raw_parts_mut(frame, length) });
}

/// Reports the bytes and count of valid frames, and why checking stopped.
#[wasm_bindgen]
pub unsafe fn check_frames(data: *const u8, length: usize, results: *mut u32) {
    unsafe {
        let (bytes, count, stop) = tfrecord::check(from_raw_parts(data, length));
        report(results, [bytes, count, stop as usize]);
    }
}

#[wasm_bindgen]
pub unsafe fn sort_records(
    records: *mut u8,
    length: usize,
    salt: *const u8,
    salt_length: usize,
    order: *mut u64,
    count: usize,
) {
    unsafe {
        sort::sort(
            from_raw_parts_mut(records, length),
            (!salt.is_null()).then(|| from_raw_parts(salt, salt_length)),
            from_raw_parts_mut(order, count),
        );
    }
}

/// Reports the records taken, the bytes written and the bytes in those records' frames.
#[wasm_bindgen]
#[allow(clippy::too_many_arguments)]
pub unsafe fn gather_records(
    records: *const u8,
    length: usize,
    order: *const u64,
    count: usize,
    entries: u32,
    out: *mut u8,
    capacity: usize,
    results: *mut u32,
) {
    unsafe {
        let taken = sort::gather(
            from_raw_parts(records, length),
            from_raw_parts(order, count),
            entries != 0,
            from_raw_parts_mut(out, capacity),
        );
        report(results, [taken.count, taken.bytes, taken.frame_bytes]);
    }
}

#[wasm_bindgen]
pub unsafe fn interleave_frames(
    frames: *const u8,
    length: usize,
    picks: *const u32,
    count: usize,
    cursors: *mut u32,
    runs: usize,
    out: *mut u8,
) {
    unsafe {
        sort::interleave(
            from_raw_parts(frames, length),
            from_raw_parts(picks.cast(), count),
            from_raw_parts_mut(cursors, runs),
            from_raw_parts_mut(out, length),
        );
    }
}

#[wasm_bindgen]
pub unsafe fn count_byte(text: *const u8, length: usize, byte: u8) -> usize {
    memchr::memchr_iter(byte, unsafe { from_raw_parts(text, length) }).count()
}

/// Returns the offset of the first such byte, or `length` if there is none.
#[wasm_bindgen]
pub unsafe fn find_byte(text: *const u8, length: usize, byte: u8) -> usize {
    memchr::memchr(byte, unsafe { from_raw_parts(text, length) }).unwrap_or(length)
}

/// Returns the offset of the first marker, or `length` if there is none.
#[wasm_bindgen]
pub unsafe fn find_jpeg_marker(bytes: *const u8, length: usize) -> usize {
    jpeg_marker::find(unsafe { from_raw_parts(bytes, length) }).unwrap_or(length)
}

/// Reports the state after the text, and the offset past its first row end, or 0 for none.
#[wasm_bindgen]
pub unsafe fn scan_csv(
    text: *const u8,
    length: usize,
    delimiter: u8,
    newline: u8,
    state: u32,
    results: *mut u32,
) {
    unsafe {
        let text = from_raw_parts(text, length);
        let (state, row) =
            scan::scan_csv(text, delimiter, newline, scan::State::from_number(state));
        report(results, [state as usize, row.unwrap_or(0)]);
    }
}

/// Reports the length of the first line, that of its skeleton, and how many strings were taken out.
#[wasm_bindgen]
#[allow(clippy::too_many_arguments)]
pub unsafe fn lift_json_strings(
    text: *const u8,
    length: usize,
    newline: u8,
    skeleton: *mut u8,
    strings: *mut u8,
    ends: *mut u32,
    most: usize,
    results: *mut u32,
) {
    unsafe {
        let text = from_raw_parts(text, length);
        let lifted = json_strings::lift(
            text,
            newline,
            from_raw_parts_mut(skeleton, length),
            from_raw_parts_mut(strings, length),
            from_raw_parts_mut(ends, most),
        );
        let line = || memchr::memchr(newline, text).map_or(length, |at| at + 1);
        match lifted {
            Some(lifted) => report(results, [lifted.end, lifted.skeleton_bytes, lifted.count]),
            None => report(results, [line(), 0, 0]),
        }
    }
}
