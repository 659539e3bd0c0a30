//! The club's name and looks, and what holds for every setting: locks, instances, backups and the log.

use image::{DynamicImage, ImageFormat};

use super::*;
use crate::club::home::upload;

const CLUB: &str = "/admin/settings/club";
const DRAWING: &str =
    r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><path d="M0 0h9v9z"/></svg>"#;

fn png(width: u32, height: u32) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    DynamicImage::new_rgb8(width, height).write_to(&mut file, ImageFormat::Png).unwrap();
    file.into_inner()
}

#[tokio::test]
async fn a_new_name_reaches_every_instance_the_mail_the_log_and_a_restored_backup() {
    let mut app = spawn_with("[initial]\nbrand.name = 'Draughts'").await;
    let (_second, elsewhere) = start(&app.settings).await.unwrap();
    let priya = app.admin("priya").await.for_pages();

    let form = priya.open(CLUB).await.form("Save");
    assert_eq!(form.value("brand.name"), "Draughts");
    let form = form
        .with("brand.name", "Chess & <Go>")
        .with("brand.contact", "Board?x@club.example")
        .with("brand.help_url", "club.example/help")
        .with("time_zone", "Europe/Prague");
    priya.submit(&form).await.lands_at(CLUB).says("Saved.").says("Chess &#38; &#60;Go&#62;");
    until_sign_in_page_says(&elsewhere, r#"<a href="https://club.example/help">Help</a>"#).await;
    app.browser().get("/login").await.says("mailto:board%3Fx@club.example").lacks("Privacy");

    app.browser().post("/forgot-password", &[("email", &email("priya"))]).await;
    let mail = app.mail("priya", "Chess & <Go>").await;
    assert!(mail.text.contains("Write to board?x@club.example"), "{}", mail.text);

    let log = priya.get("/admin/audit").await.reads("changed the setting “Time zone”");
    log.says("Europe/Prague").lacks("“Colour”").speaks_plainly();

    app.run(&["settings", "set", "smtp_url", "smtp://club:hunter2@localhost:1"]).await;
    app.move_by_backup().await;
    app.browser().get("/login").await.says("Chess &#38; &#60;Go&#62;");
    assert_eq!(app.setting("smtp_url").await["value"], "smtp://club:********@localhost:1");
    assert!(!std::fs::read_to_string(app.path("moving")).unwrap().contains("hunter2"));
    assert!(!app.run(&["settings", "list"]).await.contains("hunter2"));

    app.run(&["settings", "unset", "brand.name"]).await;
    until_sign_in_page_says(&app.base, "Draughts").await;
    assert_eq!(app.setting("brand.name").await["from"], "initial");
}

#[tokio::test]
async fn a_wrong_or_late_form_changes_nothing_and_loses_nothing() {
    let app = spawn_app().await;
    let priya = app.admin("priya").await.for_pages();
    let form = priya.open(CLUB).await.form("Save").with("brand.name", "Chess Club");

    let wrong =
        form.clone().with("brand.privacy_url", "javascript:alert(1)").with("time_zone", "Mars");
    let page = priya.submit(&wrong).await.says("the address of a web page").says("“Mars” is not");
    assert_eq!(page.form("Save").value("brand.name"), "Chess Club");
    assert_eq!(app.setting("brand.name").await["from"], "default");

    // Someone else gets there first.
    app.set("brand.contact", "board@club.example").await;
    let page = priya.submit(&form).await.says("changed while this page was open");
    assert_eq!(app.setting("brand.contact").await["value"], "board@club.example");

    app.advance(11 * MINUTE);
    priya.open(CLUB).await.says("A change needs a sign-in from the last 10 minutes");
    let asked = priya.click(&page.form("Save")).await.expect(303);
    assert!(asked.header("location").contains("/login/again"));
    upload(&priya, "/admin/settings/logos/logo", &png(8, 8)).await.expect(303);
    assert_eq!(app.setting("brand.name").await["from"], "default");
    assert_eq!(app.setting("brand.logo").await["from"], "default");

    app.fails(&["settings", "set", "brand.contact", "board@club"], "a whole address").await;
    app.fails(&["settings", "set", "brand.accent", "red;}"], "not a colour").await;
    app.fails(&["settings", "set", "public_url", "https://x.example"], "in the settings file")
        .await;
    app.fails(&["settings", "set", "smtp_url", "http://mail"], "not a URL like smtps://").await;
}

#[tokio::test]
async fn the_file_wins_and_a_misfit_can_be_undone_from_the_command_line() {
    let mut app = spawn_app().await;
    let priya = app.admin("priya").await.for_pages();
    app.set("brand.name", "From the console").await;
    app.set("login.mail", "false").await;

    app.restart("[brand]\nname = 'From the file'").await;
    let priya = priya.at(&app.base);
    let page = priya.open(CLUB).await.says("Locked: it is set in the server&#39;s settings file.");
    let forced = page.lacks("From the console").form("Save").with("brand.name", "Forced");
    priya.submit(&forced).await.says("Change it there");
    app.fails(&["settings", "set", "brand.name", "Forced"], "Locked").await;
    let shown =
        json!({"key": "brand.name", "value": "From the file", "from": "file", "locked": true});
    assert_eq!(app.setting("brand.name").await, shown);

    // Each is fine alone, but together they leave no way in.
    let misfit = format!("{}\n[login]\npassword = false", app.settings);
    let refusal = format!("{:#}", start(&misfit).await.err().unwrap());
    assert!(refusal.contains("lanyard settings unset KEY"), "{refusal}");
    std::fs::write(app.path("lanyard.toml"), &misfit).unwrap();
    app.run(&["settings", "unset", "login.mail"]).await;
    start(&misfit).await.unwrap();
}

#[tokio::test]
async fn logos_are_checked_shrunk_and_fetched_anew() {
    let app = spawn_app().await;
    let priya = app.admin("priya").await.for_pages();
    let address = async || capture(&priya.get(CLUB).await.body, r#"src="(/static/logo\?[^"]+)""#);
    let old_address = address().await;
    assert!(priya.get(&old_address).await.header("cache-control").contains("immutable"));

    upload(&priya, "/admin/settings/logos/logo", &png(1024, 128)).await.leads_to(CLUB);
    assert_eq!(app.setting("brand.logo").await["from"], "console");
    assert_ne!(address().await, old_address);
    assert_eq!(priya.get(&old_address).await.header("cache-control"), "no-cache");
    let served = priya.request(reqwest::Method::GET, "/static/logo").send().await.unwrap();
    let served = image::load_from_memory(&served.bytes().await.unwrap()).unwrap();
    assert_eq!((served.width(), served.height()), (512, 64));

    std::fs::write(app.path("dark.svg"), DRAWING).unwrap();
    app.set("brand.logo_dark", "dark.svg").await;
    until_sign_in_page_says(&app.base, r#"media="(prefers-color-scheme: dark)""#).await;
    let dark = app.browser().get("/static/logo-dark").await.says(DRAWING);
    assert!(dark.header("content-security-policy").contains("sandbox"));

    for (logo, file, cause) in [
        ("logo", "<html><svg></svg></html>".as_bytes(), "no SVG file"),
        ("logo", &DRAWING.as_bytes()[..80], "incomplete"),
        ("logo", b"%PDF-1.7", "not a picture"),
        ("logo", &png(64, 64)[..60], "damaged"),
        ("logo-mail", DRAWING.as_bytes(), "show no SVG"),
    ] {
        let refused = upload(&priya, &format!("/admin/settings/logos/{logo}"), file).await;
        refused.expect(409).says(cause).says(r#"value="Lanyard""#);
    }

    priya.post("/admin/settings/remove-logo/logo", &[]).await.leads_to(CLUB);
    assert_eq!(priya.get("/static/logo").await.header("content-type"), "image/svg+xml");
}

#[tokio::test]
async fn the_server_starts_without_a_secret_whose_key_is_lost() {
    let mut app = spawn_app().await;
    app.set("smtp_url", "smtp://club:hunter2@localhost:1").await;
    app.set("brand.name", "Chess Club").await;

    std::fs::remove_file(app.path("keys/sealing.key")).unwrap();
    app.run(&["keys", "reset", "--yes"]).await;
    app.restart("").await;
    app.browser().get("/login").await.says("Chess Club");
    assert!(app.doctor().await.contains("no mail server is set"));
}

#[tokio::test]
async fn a_restore_replaces_settings_that_were_made_before_it() {
    let old = spawn_app().await;
    old.set("login.registration", "invite").await;
    old.run(&["backup", "old"]).await;

    let new = spawn_app().await;
    new.set("brand.name", "Only trying").await;
    std::fs::copy(old.path("keys/sealing.key"), new.path("keys/sealing.key")).unwrap();
    new.run(&["restore", old.path("old").to_str().unwrap()]).await;
    assert_eq!(new.setting("login.registration").await["value"], "invite");
}
