//! PNG and JPEG, to and from 8-bit pixels with 1 to 4 channels. Callers bound the pixel count.

use std::error::Error;
use std::io::Cursor;

pub type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Clone, Copy)]
pub struct Shape {
    pub height: u32,
    pub width: u32,
    pub channels: usize,
}

/// Decodes a PNG or a JPEG, whichever the bytes are, into `channels` channels.
pub fn decode(file: &[u8], channels: usize) -> Outcome<(Shape, Vec<u8>)> {
    let (shape, pixels) = if file.starts_with(b"\x89PNG") {
        decode_png(file)?
    } else {
        decode_jpeg(file)?
    };
    let pixels = convert(pixels, shape.channels, channels);
    Ok((Shape { channels, ..shape }, pixels))
}

fn decode_png(file: &[u8]) -> Outcome<(Shape, Vec<u8>)> {
    let limits = png::Limits { bytes: 1 << 30 };
    let mut decoder = png::Decoder::new_with_limits(Cursor::new(file), limits);
    decoder.set_transformations(png::Transformations::normalize_to_color8());
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let mut reader = decoder.read_info()?;
    let mut pixels = vec![0; reader.output_buffer_size().ok_or("too many pixels")?];
    let frame = reader.next_frame(&mut pixels)?;
    pixels.truncate(frame.buffer_size());
    let shape = Shape {
        height: frame.height,
        width: frame.width,
        channels: frame.color_type.samples(),
    };
    Ok((shape, pixels))
}

fn decode_jpeg(file: &[u8]) -> Outcome<(Shape, Vec<u8>)> {
    use jpeg_decoder::PixelFormat;
    let mut decoder = jpeg_decoder::Decoder::new(file);
    let pixels = decoder.decode()?;
    let info = decoder.info().ok_or("no frame header")?;
    let (channels, pixels) = match info.pixel_format {
        PixelFormat::L8 => (1, pixels),
        PixelFormat::RGB24 => (3, pixels),
        PixelFormat::CMYK32 => (3, pixels.chunks_exact(4).flat_map(cmyk_to_rgb).collect()),
        PixelFormat::L16 => return Err("JPEG with more than 8 bits a sample".into()),
    };
    let shape = Shape {
        height: info.height.into(),
        width: info.width.into(),
        channels,
    };
    Ok((shape, pixels))
}

fn cmyk_to_rgb(inks: &[u8]) -> [u8; 3] {
    let white = 255 - inks[3] as u32;
    std::array::from_fn(|i| ((255 - inks[i] as u32) * white / 255) as u8)
}

/// Grey is repeated into colour, colour is weighed into grey by BT.601, and alpha is dropped or
/// added as opaque.
fn convert(pixels: Vec<u8>, from: usize, to: usize) -> Vec<u8> {
    if from == to {
        return pixels;
    }
    let mut out = Vec::with_capacity(pixels.len() / from * to);
    for pixel in pixels.chunks_exact(from) {
        let rgb: [u8; 3] = std::array::from_fn(|i| pixel[if from < 3 { 0 } else { i }]);
        if to < 3 {
            let [r, g, b] = rgb.map(u32::from);
            out.push(((19595 * r + 38470 * g + 7471 * b + 32768) >> 16) as u8);
        } else {
            out.extend_from_slice(&rgb);
        }
        if matches!(to, 2 | 4) {
            out.push(if matches!(from, 2 | 4) {
                pixel[from - 1]
            } else {
                255
            });
        }
    }
    out
}

pub fn encode_png(pixels: &[u8], shape: Shape, out: &mut Vec<u8>) -> Outcome<()> {
    use png::ColorType::{Grayscale, GrayscaleAlpha, Rgb, Rgba};
    let mut encoder = png::Encoder::new(out, shape.width, shape.height);
    encoder.set_color([Grayscale, GrayscaleAlpha, Rgb, Rgba][shape.channels - 1]);
    encoder.set_compression(png::Compression::Fast);
    // Choosing a filter for each row takes 60% longer, and saves only 4% on Fashion-MNIST.
    encoder.set_filter(png::Filter::Paeth);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    Ok(writer.finish()?)
}

pub fn encode_jpeg(pixels: &[u8], shape: Shape, quality: u8, out: &mut Vec<u8>) -> Outcome<()> {
    let colour = match shape.channels {
        1 => jpeg_encoder::ColorType::Luma,
        3 => jpeg_encoder::ColorType::Rgb,
        _ => return Err("JPEG holds 1 or 3 channels".into()),
    };
    let side = |length| u16::try_from(length).map_err(|_| "a JPEG's side is at most 65535 pixels");
    let (width, height) = (side(shape.width)?, side(shape.height)?);
    Ok(jpeg_encoder::Encoder::new(out, quality).encode(pixels, width, height, colour)?)
}
