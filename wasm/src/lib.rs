//! Shardline's codec. `src/platform/wasm/` loads the built module, and `tests/formats/` tests it.
//! `cargo test` runs the unit tests natively.
//!
//! Exports take and return numbers alone, so the module needs no generated JavaScript and a thread
//! can hold several instances of it.

mod crc32c;
mod image;
mod jpeg_marker;
mod json_strings;
mod scan;
mod short_md5;
mod sort;
#[cfg(test)]
mod test_data;
mod tfrecord;

pub mod arena_exports;
pub mod hash_exports;
pub mod image_exports;
pub mod stream_exports;
