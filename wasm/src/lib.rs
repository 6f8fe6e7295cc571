//! Shardline's codec. `src/formats/compression/` is its only caller, and `tests/formats/` tests the built module.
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
mod tfrecord;

pub mod arena_exports;
pub mod hash_exports;
pub mod image_exports;
pub mod stream_exports;
