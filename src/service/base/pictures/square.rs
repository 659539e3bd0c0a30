//! Makes a small square image of an uploaded file. Only the pixels are carried over, so the place
//! where a photo was taken is lost with the rest of its metadata.

use std::io::Cursor;

use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::PngEncoder;
use image::metadata::Orientation;
use image::{
    DynamicImage, ExtendedColorType, ImageDecoder, ImageEncoder, ImageError, ImageFormat,
    ImageReader, ImageResult, Limits,
};

use crate::model::message::{Message, message};

/// The width and height of what is stored. A smaller picture is not enlarged.
const SIDE: u32 = 256;

const JPEG_QUALITY: u8 = 85;

/// Phones save photos of 12 or 24 megapixels unless they are told otherwise.
const MAX_MEGAPIXELS: u64 = 25;

const MAX_PIXELS: u64 = MAX_MEGAPIXELS * 1_000_000;

/// The largest picture fits, at four bytes a pixel.
const MAX_DECODED_BYTES: u64 = MAX_PIXELS * 4;

pub(super) const DAMAGED: Message =
    message!("This picture is damaged or incomplete. Save it again, or choose another.");

pub(super) struct Square {
    pub content_type: &'static str,
    pub bytes: Vec<u8>,
}

pub(super) fn of(file: &[u8]) -> Result<Square, Message> {
    let (image, orientation) = decode(file)?;
    let mut square = shrink_and_crop(&image);
    // The middle of a picture is the same whichever way up it is, and a small one turns faster.
    square.apply_orientation(orientation);
    encode(&square).map_err(explain)
}

/// The file's first bytes say what it is. Its name and its declared type are often wrong.
fn format_of(file: &[u8]) -> Result<ImageFormat, Message> {
    let start = String::from_utf8_lossy(&file[..file.len().min(1024)]);
    let is_heif = file.get(4..8) == Some(b"ftyp")
        && matches!(file.get(8..12), Some(b"heic" | b"heix" | b"hevc" | b"mif1" | b"msf1"));

    match image::guess_format(file) {
        Ok(format @ (ImageFormat::Jpeg | ImageFormat::Png | ImageFormat::WebP)) => Ok(format),
        Ok(other) => Err(message!(
            "{format} pictures cannot be used. Save it as a JPEG or PNG, or take a screenshot of it.",
            format = other.extensions_str().first().unwrap_or(&"Such").to_uppercase()
        )),
        Err(_) if file.is_empty() => Err(message!("Choose a picture first.")),
        Err(_) if is_heif => Err(message!(
            "This is a HEIC photo, which cannot be used. Save it as a JPEG, or take a screenshot of it."
        )),
        Err(_) if start.contains("<svg") => Err(message!(
            "This is an SVG drawing, which cannot be used. Export it as a PNG, and upload that."
        )),
        Err(_) => Err(message!("This file is not a picture. Choose a JPEG, PNG or WebP file.")),
    }
}

pub(super) fn decode(file: &[u8]) -> Result<(DynamicImage, Orientation), Message> {
    let format = format_of(file)?;
    if format == ImageFormat::WebP {
        check_webp_chunks(file)?;
    }

    let mut limits = Limits::default();
    limits.max_alloc = Some(MAX_DECODED_BYTES);
    let mut reader = ImageReader::with_format(Cursor::new(file), format);
    reader.limits(limits);

    // So far only the header is read, and a small file can declare any size.
    let mut decoder = reader.into_decoder().map_err(explain)?;
    let (width, height) = decoder.dimensions();
    check_size(width, height)?;
    if decoder.total_bytes() > MAX_DECODED_BYTES {
        return Err(too_large());
    }

    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let image = DynamicImage::from_decoder(decoder).map_err(explain)?;
    Ok((image, orientation))
}

fn check_size(width: u32, height: u32) -> Result<(), Message> {
    match u64::from(width) * u64::from(height) {
        0 => Err(DAMAGED),
        1..=MAX_PIXELS => Ok(()),
        _ => Err(too_large()),
    }
}

/// The WebP decoder sets memory aside for whatever size a chunk or a frame declares, even if the
/// file's header gives a smaller one.
fn check_webp_chunks(file: &[u8]) -> Result<(), Message> {
    let declared = file.get(4..).and_then(<[u8]>::first_chunk).ok_or(DAMAGED)?;
    let end = (u32::from_le_bytes(*declared) as usize).saturating_add(8);
    let mut rest = file.get(12..end).ok_or(DAMAGED)?;

    while let Some((name, after_name)) = rest.split_first_chunk::<4>() {
        let (length, body) = after_name.split_first_chunk().ok_or(DAMAGED)?;
        let length = u32::from_le_bytes(*length) as usize;
        let chunk = body.get(..length).ok_or(DAMAGED)?;
        match name {
            b"ANMF" => return Err(message!("This picture is animated. Choose a still one.")),
            b"VP8 " => {
                // RFC 6386, section 9.1: each side is a 14-bit number.
                let sides = chunk.get(6..10).ok_or(DAMAGED)?;
                let side = |at: usize| u16::from_le_bytes([sides[at], sides[at + 1]]) & 0x3fff;
                check_size(side(0).into(), side(2).into())?;
            }
            _ => {}
        }
        rest = body.get(length.next_multiple_of(2)..).unwrap_or_default();
    }
    Ok(())
}

fn too_large() -> Message {
    message!(
        "This picture is too large: the limit is {max} megapixels. Crop it, or take a screenshot of it.",
        max = MAX_MEGAPIXELS
    )
}

fn explain(error: ImageError) -> Message {
    match error {
        ImageError::Limits(_) => too_large(),
        _ => DAMAGED,
    }
}

/// Returns the largest square in the middle. It shrinks first, since cropping makes a copy.
fn shrink_and_crop(image: &DynamicImage) -> DynamicImage {
    let shorter = image.width().min(image.height());
    let middle = |whole: &DynamicImage, side: u32| {
        whole.crop_imm((whole.width() - side) / 2, (whole.height() - side) / 2, side, side)
    };
    if shorter <= SIDE {
        return middle(image, shorter);
    }
    let scaled = |length: u32| (u64::from(length) * u64::from(SIDE) / u64::from(shorter)) as u32;
    middle(&image.thumbnail_exact(scaled(image.width()), scaled(image.height())), SIDE)
}

/// A logo with a clear background becomes a PNG. Anything else becomes a JPEG, which is far smaller.
fn encode(square: &DynamicImage) -> ImageResult<Square> {
    let side = square.width();
    let pixels = square.to_rgba8();
    let mut bytes = Vec::new();
    if pixels.pixels().any(|pixel| pixel[3] < u8::MAX) {
        PngEncoder::new(&mut bytes).write_image(&pixels, side, side, ExtendedColorType::Rgba8)?;
        return Ok(Square { content_type: "image/png", bytes });
    }
    let encoder = JpegEncoder::new_with_quality(&mut bytes, JPEG_QUALITY);
    encoder.write_image(&square.to_rgb8(), side, side, ExtendedColorType::Rgb8)?;
    Ok(Square { content_type: "image/jpeg", bytes })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn file(width: u32, height: u32, format: ImageFormat) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        DynamicImage::new_rgb8(width, height).write_to(&mut bytes, format).unwrap();
        bytes.into_inner()
    }

    fn any_format() -> impl Strategy<Value = ImageFormat> {
        prop::sample::select(vec![ImageFormat::Jpeg, ImageFormat::Png, ImageFormat::WebP])
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn any_shape_becomes_a_square(width in 1..24u32, height in 1..24u32, format in any_format()) {
            let square = of(&file(width, height, format)).unwrap();
            let image = image::load_from_memory(&square.bytes).unwrap();
            let side = width.min(height);
            prop_assert_eq!((image.width(), image.height()), (side, side));
        }

        #[test]
        fn a_webp_that_is_cut_short_is_refused(cut in any::<prop::sample::Index>()) {
            let whole = file(8, 8, ImageFormat::WebP);
            prop_assert!(of(&whole[..cut.index(whole.len())]).is_err());
        }
    }
}
