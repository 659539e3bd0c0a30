//! The logo in a mail. It travels inside the mail as a small PNG or JPEG, since mail programs block
//! pictures from the web and `data:` addresses, and the big ones show no SVG.

use std::io::Cursor;

use image::metadata::Orientation;
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, Limits, Rgb, RgbImage};

use crate::model::brand::{Brand, Logo, ShrunkLogo};
use crate::model::colour::Colour;

/// `static/logo.svg` at 80 by 80 pixels, with black in the place of the accent.
const DEFAULT_LOGO: &[u8] = include_bytes!("../../static/logo.png");

/// A logo is shown at half of these, so that it is sharp on a phone.
const MAX_WIDTH: u32 = 320;
const MAX_HEIGHT: u32 = 80;

/// Every mail in the outbox holds a copy. What is larger as a PNG is a photo, and goes as a JPEG.
const MAX_PNG_BYTES: usize = 16 * 1024;

/// A small file can unpack to a huge picture.
const MAX_UNPACKED_BYTES: u64 = 64 * 1024 * 1024;

const WHITE: [u8; 3] = [255; 3];

/// Returns `None` if mail has to do with the club's name alone. A bad logo never holds up a mail.
pub fn of(brand: &Brand) -> Option<&ShrunkLogo> {
    let shrink_once = || match shrink(brand) {
        Ok(logo) => Some(logo),
        Err(error) => {
            tracing::warn!(%error, "mail goes without a logo; set [brand] mail_logo to a PNG");
            None
        }
    };
    brand.shrunk_logo.get_or_init(shrink_once).as_ref()
}

fn shrink(brand: &Brand) -> anyhow::Result<ShrunkLogo> {
    anyhow::ensure!(!brand.lacks_mail_logo(), "mail programs show no SVG");
    let picture = match brand.mail_logo.as_ref().or(brand.logo.as_ref()) {
        Some(logo) => decode(&logo.bytes)?,
        None => tinted(&decode(DEFAULT_LOGO)?, &brand.accent.for_light_pages()),
    };
    let picture = DynamicImage::from(picture.thumbnail(MAX_WIDTH, MAX_HEIGHT).into_rgba8());

    let mut file = encode(&picture, ImageFormat::Png)?;
    if file.bytes.len() > MAX_PNG_BYTES {
        file = encode(&on_white(&picture), ImageFormat::Jpeg)?;
    }
    Ok(ShrunkLogo {
        file,
        width: picture.width().div_ceil(2),
        height: picture.height().div_ceil(2),
    })
}

fn decode(bytes: &[u8]) -> anyhow::Result<DynamicImage> {
    let mut limits = Limits::default();
    limits.max_alloc = Some(MAX_UNPACKED_BYTES);
    let mut reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format()?;
    reader.limits(limits);

    let mut decoder = reader.into_decoder()?;
    anyhow::ensure!(decoder.total_bytes() <= MAX_UNPACKED_BYTES, "the logo has too many pixels");
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let mut picture = DynamicImage::from_decoder(decoder)?;
    picture.apply_orientation(orientation);
    Ok(picture)
}

fn encode(picture: &DynamicImage, format: ImageFormat) -> anyhow::Result<Logo> {
    let mut bytes = Vec::new();
    picture.write_to(&mut Cursor::new(&mut bytes), format)?;
    Ok(Logo { content_type: format.to_mime_type(), bytes })
}

/// Turns black into the colour, and leaves white as it is.
fn tinted(picture: &DynamicImage, colour: &Colour) -> DynamicImage {
    let mut picture = picture.to_rgba8();
    for pixel in picture.pixels_mut() {
        let [lightness, _, _, opacity] = pixel.0;
        let [red, green, blue] = mix(colour.0, WHITE, lightness);
        pixel.0 = [red, green, blue, opacity];
    }
    picture.into()
}

/// A JPEG has no transparency, and a mail's card is white.
fn on_white(picture: &DynamicImage) -> DynamicImage {
    let picture = picture.to_rgba8();
    let flatten = |x, y| {
        let [red, green, blue, opacity] = picture.get_pixel(x, y).0;
        Rgb(mix(WHITE, [red, green, blue], opacity))
    };
    RgbImage::from_fn(picture.width(), picture.height(), flatten).into()
}

/// Returns `from` at a share of 0, and `to` at 255.
fn mix(from: [u8; 3], to: [u8; 3], share: u8) -> [u8; 3] {
    let share = u32::from(share);
    std::array::from_fn(|channel| {
        let sum = u32::from(from[channel]) * (255 - share) + u32::from(to[channel]) * share;
        (sum / 255) as u8
    })
}
