//! Exports for images. They allocate, so they need an instance whose memory Rust owns.
//!
//! The caller fills the buffer from `image_input` and calls an operation. That returns the address
//! of five numbers: 1 for success, the output's address and length, the height and the width.
//! After a failure the output is the reason, in UTF-8.

use std::cell::RefCell;

use wasm_bindgen::prelude::wasm_bindgen;

use crate::image::{self, Outcome, Shape};

#[derive(Default)]
struct Buffers {
    input: Vec<u8>,
    output: Vec<u8>,
    report: [u32; 5],
}

thread_local! {
    static BUFFERS: RefCell<Buffers> = RefCell::default();
}

fn operate(operation: impl FnOnce(&[u8], &mut Vec<u8>) -> Outcome<Shape>) -> *const u32 {
    BUFFERS.with_borrow_mut(|buffers| {
        let output = &mut buffers.output;
        output.clear();
        let (ok, height, width) = match operation(&buffers.input, output) {
            Ok(shape) => (1, shape.height, shape.width),
            Err(reason) => {
                *output = reason.to_string().into_bytes();
                (0, 0, 0)
            }
        };
        buffers.report = [
            ok,
            output.as_ptr() as u32,
            output.len() as u32,
            height,
            width,
        ];
        buffers.report.as_ptr()
    })
}

#[wasm_bindgen]
pub fn image_input(length: usize) -> *mut u8 {
    BUFFERS.with_borrow_mut(|buffers| {
        buffers.input.resize(length, 0);
        buffers.input.as_mut_ptr()
    })
}

#[wasm_bindgen]
pub fn decode_image(channels: usize) -> *const u32 {
    operate(|file, output| {
        let (shape, pixels) = image::decode(file, channels)?;
        *output = pixels;
        Ok(shape)
    })
}

#[wasm_bindgen]
pub fn encode_png(height: u32, width: u32, channels: usize) -> *const u32 {
    let shape = Shape {
        height,
        width,
        channels,
    };
    operate(|pixels, output| image::encode_png(pixels, shape, output).map(|()| shape))
}

#[wasm_bindgen]
pub fn encode_jpeg(height: u32, width: u32, channels: usize, quality: u8) -> *const u32 {
    let shape = Shape {
        height,
        width,
        channels,
    };
    operate(|pixels, output| image::encode_jpeg(pixels, shape, quality, output).map(|()| shape))
}
