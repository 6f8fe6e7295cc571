//! Exports for images. They allocate, so they need an instance whose memory Rust owns.
//!
//! The caller fills the buffer from `image_input` and calls an operation. That returns the address
//! of five numbers: 1 for success, the output's address and length, the height and the width.
//! After a failure the output is the reason, in UTF-8.

use std::cell::RefCell;

use wasm_bindgen::prelude::wasm_bindgen;

use crate::image::{self, Layout, Method, Outcome};

#[derive(Default)]
struct Buffers {
    input: Vec<u8>,
    output: Vec<u8>,
    report: [u32; 5],
}

thread_local! {
    static BUFFERS: RefCell<Buffers> = RefCell::default();
}

fn operate(operation: impl FnOnce(&mut [u8], &mut Vec<u8>) -> Outcome<Layout>) -> *const u32 {
    BUFFERS.with_borrow_mut(|buffers| {
        let output = &mut buffers.output;
        output.clear();
        let (ok, height, width) = match operation(&mut buffers.input, output) {
            Ok(layout) => (1, layout.height as u32, layout.width as u32),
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
pub fn decode_image(channels: usize, sample_bytes: usize, upright: u32) -> *const u32 {
    operate(|file, output| {
        let layout;
        (layout, *output) = image::decode(file, channels, sample_bytes, upright != 0)?;
        Ok(layout)
    })
}

#[wasm_bindgen]
pub fn encode_png(height: usize, width: usize, channels: usize, sample_bytes: usize) -> *const u32 {
    let layout = Layout::new(height, width, channels, sample_bytes);
    operate(|pixels, output| image::encode_png(pixels, layout, output).map(|()| layout))
}

#[wasm_bindgen]
pub fn encode_jpeg(
    height: usize,
    width: usize,
    channels: usize,
    sample_bytes: usize,
    quality: u8,
) -> *const u32 {
    let layout = Layout::new(height, width, channels, sample_bytes);
    operate(|pixels, output| image::encode_jpeg(pixels, layout, quality, output).map(|()| layout))
}

#[wasm_bindgen]
pub fn resize_image(
    height: usize,
    width: usize,
    channels: usize,
    sample_bytes: usize,
    new_height: usize,
    new_width: usize,
    method: usize,
) -> *const u32 {
    let from = Layout::new(height, width, channels, sample_bytes);
    let method = Method::from_number(method);
    operate(|pixels, output| {
        let layout;
        (layout, *output) = image::resize(pixels, from, (new_height, new_width), method);
        Ok(layout)
    })
}

/// Makes the last operation's output the next one's input, without a copy.
#[wasm_bindgen]
pub fn reuse_output() {
    BUFFERS.with_borrow_mut(|buffers| std::mem::swap(&mut buffers.input, &mut buffers.output));
}

/// Makes a zlib stream of the input, for tensors. It is here because it needs the same buffers.
#[wasm_bindgen]
pub fn deflate() -> *const u32 {
    operate(|bytes, output| {
        *output = miniz_oxide::deflate::compress_to_vec_zlib(bytes, 6);
        Ok(Layout::new(0, 0, 1, 1))
    })
}
