//! Mail carries the club's logo, in a form that mail programs show.

use image::{Rgb, RgbImage, Rgba, RgbaImage};

use crate::support::*;

const SVG: &str = r#"<svg xmlns="http://www.w3.org/2000/svg"/>"#;

/// Restarts with these lines under `[brand]`, in which `DIR` is the installation's folder.
async fn mail_with(app: &mut TestApp, brand: &str) -> Mail {
    let brand = brand.replace("DIR", &app.dir.path().display().to_string());
    app.restart(&format!("[brand]\nname = 'Chess Club'\n{brand}")).await;
    app.browser().post("/login/code", &[("email", &email("mira"))]).await.expect(303);
    app.mail("mira", "code").await
}

fn picture(mail: &Mail) -> RgbaImage {
    assert!(mail.html.contains(r#"<img src="cid:"#), "{}", mail.html);
    image::load_from_memory(mail.logo.as_ref().unwrap()).unwrap().into_rgba8()
}

#[tokio::test]
async fn the_default_logo_has_the_clubs_colour() {
    let mail = mail_with(&mut spawn_app().await, "accent = '#0b5a33'").await;

    assert_eq!(picture(&mail).get_pixel(8, 40), &Rgba([0x0b, 0x5a, 0x33, 255]));
    assert!(mail.logo.unwrap().len() < 4096);
}

#[tokio::test]
async fn a_large_noisy_logo_is_shrunk_and_keeps_its_shape() {
    let mut app = spawn_app().await;
    let noise = |x: u32, y: u32| {
        let [_, red, green, blue] = (x / 2 * 7919 + y / 2 * 104_729).wrapping_pow(5).to_le_bytes();
        Rgb([red, green, blue])
    };
    RgbImage::from_fn(640, 160, noise).save(app.path("logo.jpg")).unwrap();

    let mail = mail_with(&mut app, "logo = 'DIR/logo.jpg'").await;

    assert_eq!(picture(&mail).dimensions(), (320, 80));
    assert!(mail.html.contains(r#"width="160" height="40""#));
    assert!(mail.logo.unwrap().len() < 32 * 1024);
}

#[tokio::test]
async fn an_svg_logo_needs_a_picture_for_mail() {
    let mut app = spawn_app().await;
    std::fs::write(app.path("logo.svg"), SVG).unwrap();
    let see_through = Rgba([200, 0, 0, 128]);
    RgbaImage::from_pixel(160, 160, see_through).save(app.path("logo.png")).unwrap();

    let mail = mail_with(&mut app, "logo = 'DIR/logo.svg'").await;
    assert!(mail.logo.is_none() && !mail.html.contains("<img") && mail.html.contains("Chess Club"));
    app.admin("ada").await.get("/admin/mail").await.says("Add a PNG of it");

    let mail = mail_with(&mut app, "logo = 'DIR/logo.svg'\nmail_logo = 'DIR/logo.png'").await;
    assert_eq!(picture(&mail).get_pixel(40, 40), &see_through);

    let refusal = start(&app.settings.replace("logo.png", "logo.svg")).await.err().unwrap();
    assert!(format!("{refusal:#}").contains("mail_logo must be a .png"), "{refusal:#}");
}

#[tokio::test]
async fn a_damaged_logo_holds_up_no_mail() {
    let mut app = spawn_app().await;
    std::fs::write(app.path("logo.png"), "not a picture").unwrap();

    let mail = mail_with(&mut app, "logo = 'DIR/logo.png'").await;

    assert!(mail.logo.is_none() && !mail.html.contains("<img"));
    assert_eq!(mail.code().len(), 8);
}
