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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::image::decode;
    use crate::test_data::noise;

    #[test]
    fn a_png_of_16_bits_is_big_endian_and_decodes_to_its_pixels() {
        let (layout, pixels, mut file) = (Layout::new(3, 5, 3, 2), noise(90, 1), Vec::new());
        encode_png(&mut pixels.clone(), layout, &mut file).unwrap();
        let mut stored = [0; 90];
        let decoder = png::Decoder::new(std::io::Cursor::new(&file));
        decoder
            .read_info()
            .unwrap()
            .next_frame(&mut stored)
            .unwrap();
        assert_eq!(stored[..4], [pixels[1], pixels[0], pixels[3], pixels[2]]);
        assert_eq!(decode(&file, 3, 2, false).unwrap().1, pixels);
    }

    #[test]
    fn jpeg_refuses_alpha_and_sides_that_libjpeg_would_not_read() {
        let refusal = |layout: Layout| {
            let result = encode_jpeg(&vec![0; layout.bytes()], layout, 90, &mut Vec::new());
            result.unwrap_err().to_string()
        };
        assert!(refusal(Layout::new(1, 1, 4, 1)).contains("1 or 3 channels"));
        assert!(refusal(Layout::new(1, 65_501, 1, 1)).contains("at most 65,500"));
    }
}
