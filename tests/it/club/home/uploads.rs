//! What becomes of the files that people bring as a picture.

use std::io::Cursor;

use image::{ImageFormat, Rgba, RgbaImage};

use super::{download, png, set_picture, stored_pictures, upload};
use crate::support::*;

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(fixture(&format!("pictures/{name}"))).unwrap()
}

/// Returns "red", "green" or "blue", whichever is strongest at this point.
fn colour_at(image: &image::DynamicImage, x: u32, y: u32) -> &'static str {
    let pixel = *image.to_rgb8().get_pixel(x, y);
    ["red", "green", "blue"][(0..3).max_by_key(|channel| pixel[*channel]).unwrap()]
}

/// The sample has 12 megapixels, a place and a maker, and lies on its side as a phone stores it. Its
/// left half is red and its right half blue, with a green band at each end.
#[tokio::test]
async fn a_phone_photo_is_turned_upright_cropped_and_stripped() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let has_metadata = |file: &[u8]| {
        let text = String::from_utf8_lossy(file);
        text.contains("Exif") || text.contains("Phonemaker")
    };
    // Phones append a short video to a photo, which makes the file several megabytes.
    let photo = [sample("phone.jpg"), vec![7; 5_000_000]].concat();
    assert!(has_metadata(&photo));

    let (bytes, image) = download(&app, &set_picture(&mira, &photo).await).await;
    assert_eq!((image.width(), image.height()), (256, 256));
    assert_eq!([colour_at(&image, 250, 3), colour_at(&image, 3, 252)], ["red", "blue"]);
    assert!(!has_metadata(&bytes) && bytes.len() < 20_000);
}

#[tokio::test]
async fn the_usual_kinds_keep_their_colour_and_a_logo_its_clear_background() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    for name in ["cmyk.jpg", "progressive.jpg", "palette.png", "lossy.webp"] {
        let (_, image) = download(&app, &set_picture(&mira, &sample(name)).await).await;
        assert_eq!((image.width(), image.height(), colour_at(&image, 9, 9)), (64, 64, "red"));
    }

    let mut logo = Cursor::new(Vec::new());
    let clear = RgbaImage::from_pixel(8, 8, Rgba([0, 0, 0, 0]));
    clear.write_to(&mut logo, ImageFormat::Png).unwrap();
    let (_, image) = download(&app, &set_picture(&mira, logo.get_ref()).await).await;
    assert_eq!(image.to_rgba8().get_pixel(1, 1)[3], 0);
}

#[tokio::test]
async fn a_file_that_cannot_be_used_is_refused_in_words_and_the_old_picture_stays() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let old = set_picture(&mira, &png(1)).await;

    // The file's header says 96 by 64, and its frame 16,383 by 16,383.
    let mut two_faced = sample("lossy.webp");
    let frame = two_faced.windows(4).position(|name| name == b"VP8 ").unwrap() + 8;
    two_faced[frame + 6..frame + 10].copy_from_slice(&[0xff, 0x3f, 0xff, 0x3f]);

    for (file, words) in [
        (Vec::new(), "Choose a picture first"),
        (br#"<?xml version="1.0"?><svg onload="alert(1)"/>"#.to_vec(), "SVG drawing"),
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic".to_vec(), "HEIC photo"),
        (b"GIF89a\x01\0\x01\0".to_vec(), "GIF pictures cannot be used"),
        (b"%PDF-1.7".to_vec(), "not a picture"),
        (png(2)[..45].to_vec(), "damaged or incomplete"),
        (sample("animated.webp"), "animated"),
        (sample("30-megapixels.png"), "25 megapixels"),
        (two_faced, "25 megapixels"),
        (vec![0; 17 * 1024 * 1024], "the limit is 16 MB"),
    ] {
        let page = upload(&mira, "/account/picture", &file).await.expect(400);
        page.says(words).says(&old).says("Upload picture");
    }
    assert_eq!(stored_pictures(&app).await, 1);
}

#[tokio::test]
async fn a_double_click_leaves_one_picture_and_uploads_are_limited() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    let file = png(1);
    let click = async || upload(&mira, "/account/picture", &file).await;

    let (first, second) = tokio::join!(click(), click());
    assert_eq!([first.status, second.status], [303, 303]);
    let path = super::picture_on(&mira, "/account").await;
    for _ in 2..20 {
        assert_eq!(set_picture(&mira, &file).await, path);
    }
    download(&app, &path).await;
    assert_eq!(stored_pictures(&app).await, 1);

    click().await.expect(429).says("Upload picture");
    set_picture(&app.user("noor", &[]).await, &file).await;
}
