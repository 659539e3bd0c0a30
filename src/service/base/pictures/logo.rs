//! Makes a logo of an uploaded file: an SVG as it is, and any other picture as a small PNG.

use std::io::Cursor;

use image::{DynamicImage, ImageFormat};

use super::square;
use crate::model::brand::Logo;
use crate::model::message::{Message, message};

/// Pages show a logo at a quarter of these, and mail at half of the height.
const MAX_WIDTH: u32 = 512;
const MAX_HEIGHT: u32 = 128;

const SVG_NAMESPACE: &str = "http://www.w3.org/2000/svg";

pub(super) fn of(file: Vec<u8>) -> Result<Logo, Message> {
    let is_svg =
        image::guess_format(&file).is_err() && memchr::memmem::find(&file, b"<svg").is_some();
    if is_svg {
        return drawing(file);
    }

    let (mut picture, orientation) = square::decode(&file)?;
    picture.apply_orientation(orientation);
    if picture.width() > MAX_WIDTH || picture.height() > MAX_HEIGHT {
        picture = picture.thumbnail(MAX_WIDTH, MAX_HEIGHT);
    }
    let mut bytes = Vec::new();
    let picture = DynamicImage::from(picture.into_rgba8());
    picture
        .write_to(&mut Cursor::new(&mut bytes), ImageFormat::Png)
        .map_err(|_| square::DAMAGED)?;
    Ok(Logo { content_type: "image/png", bytes })
}

/// It is not cleaned, since it is served under a policy that runs no script and loads nothing.
fn drawing(file: Vec<u8>) -> Result<Logo, Message> {
    if file.len() > Logo::MAX_BYTES {
        return Err(message!(
            "This drawing is larger than 512 KiB. Export it as a PNG, and upload that."
        ));
    }
    if !is_whole_svg(&file) {
        return Err(message!(
            "Browsers cannot show this drawing: it is incomplete, or no SVG file. Export it again, or as a PNG."
        ));
    }
    Ok(Logo { content_type: Logo::SVG, bytes: file })
}

/// This reader neither recurses nor expands entities, so no file can exhaust it.
fn is_whole_svg(file: &[u8]) -> bool {
    use quick_xml::events::Event;

    let text = String::from_utf8_lossy(file);
    let mut reader = quick_xml::Reader::from_str(&text);
    let mut has_root = false;
    let mut depth = 0;
    loop {
        let event = reader.read_event();
        if let Ok(Event::Start(tag) | Event::Empty(tag)) = &event
            && depth == 0
        {
            if has_root || tag.local_name().as_ref() != "svg" {
                return false;
            }
            has_root = true;
        }
        match event {
            Ok(Event::Start(_)) => depth += 1,
            Ok(Event::End(_)) => depth -= 1,
            Ok(Event::Eof) => return has_root && depth == 0 && text.contains(SVG_NAMESPACE),
            Ok(_) => {}
            Err(_) => return false,
        }
    }
}
