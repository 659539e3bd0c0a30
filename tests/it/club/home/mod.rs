//! The home page with its tiles and roles, sites' names and icons, and users' pictures.

mod names;
mod pictures;
mod roles;
mod tiles;
mod uploads;

use std::io::Cursor;

use image::{DynamicImage, ImageFormat, Rgb, RgbImage};

use crate::support::*;

/// Registers a site, and returns the path of its page.
async fn register(owner: &Browser, site: Value) -> String {
    let created = owner.post_json("/client/register", site).await.expect(201).json();
    format!("/client/{}", created["client_id"].as_str().unwrap())
}

/// Waits until the home page shows a change that was made at the command line.
async fn home_with(user: &Browser, text: &str) -> Reply {
    eventually(text, async || Some(user.get("/").await).filter(|home| home.body.contains(text)))
        .await
}

/// Returns a small PNG in one shade of grey.
pub fn png(shade: u8) -> Vec<u8> {
    let image = RgbImage::from_pixel(12, 8, Rgb([shade; 3]));
    let mut bytes = Cursor::new(Vec::new());
    image.write_to(&mut bytes, ImageFormat::Png).unwrap();
    bytes.into_inner()
}

/// Sends a file as a browser does. Its name and type always claim that it is a JPEG.
pub async fn upload(user: &Browser, path: &str, file: &[u8]) -> Reply {
    let head = "--edge\r\nContent-Disposition: form-data; name=\"picture\"; filename=\"me.jpg\"\r\n\
                Content-Type: image/jpeg\r\n\r\n";
    let body = [head.as_bytes(), file, b"\r\n--edge--\r\n"].concat();
    let request = user.request(reqwest::Method::POST, path).body(body);
    user.send(request.header("content-type", "multipart/form-data; boundary=edge")).await
}

/// Returns the path of the first picture on a page.
async fn picture_on(user: &Browser, page: &str) -> String {
    capture(&user.get(page).await.body, r#"src="(/pictures/[^"]+)""#)
}

/// Uploads the user's picture, and returns its path.
pub async fn set_picture(user: &Browser, file: &[u8]) -> String {
    upload(user, "/account/picture", file).await.leads_to("/account/picture");
    picture_on(user, "/account").await
}

/// Returns a picture's bytes and pixels, as a stranger gets them.
async fn download(app: &TestApp, path: &str) -> (Vec<u8>, DynamicImage) {
    let response = app.browser().request(reqwest::Method::GET, path).send().await.unwrap();
    let bytes = response.error_for_status().unwrap().bytes().await.unwrap();
    (bytes.to_vec(), image::load_from_memory(&bytes).unwrap())
}

async fn stored_pictures(app: &TestApp) -> u64 {
    let counts = app.server.purge_and_count().await.unwrap();
    counts
        .into_iter()
        .find(|(collection, _)| *collection == "pictures")
        .map_or(0, |(_, count)| count)
}
