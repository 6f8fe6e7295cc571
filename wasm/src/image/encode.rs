use super::{Layout, Outcome, small_png, swap_byte_order};

/// Leaves `pixels` in the file's byte order.
pub fn encode_png(pixels: &mut [u8], layout: Layout, out: &mut Vec<u8>) -> Outcome<()> {
    use png::ColorType::{Grayscale, GrayscaleAlpha, Rgb, Rgba};
    if small_png::encode(pixels, layout, out) {
        return Ok(());
    }
    let mut encoder = png::Encoder::new(out, layout.width as u32, layout.height as u32);
    encoder.set_color([Grayscale, GrayscaleAlpha, Rgb, Rgba][layout.channels - 1]);
    if layout.sample_bytes == 2 {
        encoder.set_depth(png::BitDepth::Sixteen);
        swap_byte_order(pixels);
    }
    encoder.set_compression(png::Compression::Fast);
    // Choosing a filter for each row takes 60% longer, and saves only 4% on Fashion-MNIST.
    encoder.set_filter(png::Filter::Paeth);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels)?;
    Ok(writer.finish()?)
}

pub fn encode_jpeg(pixels: &[u8], layout: Layout, quality: u8, out: &mut Vec<u8>) -> Outcome<()> {
    let colour = match (layout.channels, layout.sample_bytes) {
        (1, 1) => jpeg_encoder::ColorType::Luma,
        (3, 1) => jpeg_encoder::ColorType::Rgb,
        _ => return Err("JPEG holds 1 or 3 channels of uint8. Use PNG".into()),
    };
    // The format allows 35 more, which libjpeg, and so TensorFlow, would not read.
    if layout.width.max(layout.height) > 65500 {
        return Err("a JPEG's side is at most 65,500 pixels. Use PNG".into());
    }
    let (width, height) = (layout.width as u16, layout.height as u16);
    Ok(jpeg_encoder::Encoder::new(out, quality).encode(pixels, width, height, colour)?)
}
