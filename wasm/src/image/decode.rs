use std::io::Cursor;

use image::ImageDecoder;
use image::codecs::{bmp::BmpDecoder, gif::GifDecoder, webp::WebPDecoder};
use image::metadata::Orientation;

use super::{Layout, Outcome, baseline_jpeg, convert, rearrange, small_png, swap_byte_order};

/// An image as its file holds it.
pub struct Stored {
    pub layout: Layout,
    pub pixels: Vec<u8>,
    pub orientation: Option<Orientation>,
}

/// Decodes a PNG, JPEG, GIF, BMP or WebP file, whichever the bytes are.
pub fn decode(
    file: &[u8],
    channels: usize,
    sample_bytes: usize,
    upright: bool,
) -> Outcome<(Layout, Vec<u8>)> {
    let stored = match file {
        [0x89, ..] => decode_png(file, upright)?,
        [b'G', ..] => decode_with(GifDecoder::new(Cursor::new(file))?, false)?,
        [b'B', ..] => decode_with(BmpDecoder::new(Cursor::new(file))?, false)?,
        [b'R', ..] => decode_with(WebPDecoder::new(Cursor::new(file))?, upright)?,
        _ => decode_jpeg(file)?,
    };
    let own = stored.layout;
    let pixels = match own.sample_bytes {
        // libpng, and so TensorFlow, rounds grey down in a PNG of 8 bits.
        1 => convert::channels::<1>(stored.pixels, own.channels, channels, file[0] != 0x89),
        _ => convert::channels::<2>(stored.pixels, own.channels, channels, true),
    };
    let pixels = convert::depth(pixels, own.sample_bytes, sample_bytes);
    let layout = Layout::new(own.height, own.width, channels, sample_bytes);
    Ok(match stored.orientation {
        Some(orientation) if upright => rearrange::upright(pixels, layout, orientation),
        _ => (layout, pixels),
    })
}

pub fn orientation_in(exif: Option<&[u8]>) -> Option<Orientation> {
    // Some programs copy JPEG's prefix into other formats.
    Orientation::from_exif_chunk(exif?.strip_prefix(b"Exif\0\0").or(exif)?)
}

fn decode_png(file: &[u8], find_exif: bool) -> Outcome<Stored> {
    if let Some(stored) = small_png::decode(file) {
        return Ok(stored);
    }
    let limits = png::Limits { bytes: 1 << 30 };
    let mut decoder = png::Decoder::new_with_limits(Cursor::new(file), limits);
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let mut reader = decoder.read_info()?;
    let mut pixels = vec![0; reader.output_buffer_size().ok_or("too many pixels")?];
    let frame = reader.next_frame(&mut pixels)?;
    pixels.truncate(frame.buffer_size());
    let sample_bytes = frame.bit_depth as usize / 8;
    if sample_bytes == 2 {
        swap_byte_order(&mut pixels);
    }
    if find_exif {
        // EXIF may follow the pixels. An error there leaves the pixels valid, so it is ignored.
        let _ = reader.finish();
    }
    let (height, width) = (frame.height as usize, frame.width as usize);
    Ok(Stored {
        layout: Layout::new(height, width, frame.color_type.samples(), sample_bytes),
        pixels,
        orientation: orientation_in(reader.info().exif_metadata.as_deref()),
    })
}

fn decode_jpeg(file: &[u8]) -> Outcome<Stored> {
    use jpeg_decoder::PixelFormat;
    if let Some(stored) = baseline_jpeg::decode(file) {
        return Ok(stored);
    }
    let mut decoder = jpeg_decoder::Decoder::new(file);
    let pixels = decoder.decode()?;
    let info = decoder.info().ok_or("no frame header")?;
    let (channels, pixels) = match info.pixel_format {
        PixelFormat::L8 => (1, pixels),
        PixelFormat::RGB24 => (3, pixels),
        PixelFormat::CMYK32 => {
            let inks = pixels.chunks_exact(4);
            (3, inks.flat_map(convert::cmyk_to_rgb).collect())
        }
        PixelFormat::L16 => return Err("JPEG with more than 8 bits a sample".into()),
    };
    Ok(Stored {
        layout: Layout::new(info.height.into(), info.width.into(), channels, 1),
        pixels,
        orientation: orientation_in(decoder.exif_data()),
    })
}

/// An animation gives its first frame.
fn decode_with(mut decoder: impl ImageDecoder, find_exif: bool) -> Outcome<Stored> {
    let (width, height) = decoder.dimensions();
    let channels = decoder.color_type().channel_count().into();
    let layout = Layout::new(height as usize, width as usize, channels, 1);
    let exif = find_exif.then(|| decoder.exif_metadata().ok()?).flatten();
    let mut pixels = vec![0; layout.bytes()];
    decoder.read_image(&mut pixels)?;
    Ok(Stored {
        layout,
        pixels,
        orientation: orientation_in(exif.as_deref()),
    })
}
