//! Images, as rows of pixels with 1 to 4 interleaved channels. Samples are little-endian. Callers
//! bound the pixel count.

mod baseline_jpeg;
mod convert;
mod decode;
mod encode;
mod kernel;
mod rearrange;
mod resize;
mod small_png;

pub use decode::decode;
pub use encode::{encode_jpeg, encode_png};
pub use kernel::Method;
pub use resize::resize;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy)]
pub struct Layout {
    pub height: usize,
    pub width: usize,
    pub channels: usize,
    /// 1 for uint8, 2 for uint16 and 4 for float32.
    pub sample_bytes: usize,
}

impl Layout {
    pub fn new(height: usize, width: usize, channels: usize, sample_bytes: usize) -> Self {
        Self {
            height,
            width,
            channels,
            sample_bytes,
        }
    }

    fn with_size(self, height: usize, width: usize) -> Self {
        Self::new(height, width, self.channels, self.sample_bytes)
    }

    fn bytes(self) -> usize {
        self.height * self.width * self.channels * self.sample_bytes
    }
}

/// PNG's samples of 16 bits are big-endian.
fn swap_byte_order(samples: &mut [u8]) {
    for sample in samples.as_chunks_mut::<2>().0 {
        sample.swap(0, 1);
    }
}
