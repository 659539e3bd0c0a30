//! Backing up and restoring, also from a damaged file.

use crate::admin::import::contents;
use crate::support::*;

/// Another installation's settings, with the same keys.
fn elsewhere(app: &TestApp, database_url: &str) -> String {
    let kept = app.settings.lines().filter(|line| !line.starts_with("database_url"));
    format!("database_url = '{database_url}'\n{}", kept.collect::<Vec<_>>().join("\n"))
}

/// With MongoDB at hand, this goes from there to SQLite and back.
#[tokio::test]
async fn a_round_trip_is_whole_and_nobody_is_logged_out() {
    let app = spawn_app().await;
    app.run(&["import", "casi", &fixture("casi")]).await;
    let noor = app.member("nour").await;
    let api = app.keyed(&["users:read"]).await;
    let client = noor
        .register_client("wiki", json!([{"name": "editor", "filter": {"email": "^nour@"}}]))
        .await;
    app.run(&["keys", "rotate"]).await;
    let before = contents(&app).await;
    let last = lanyard::testing::database_url()
        .unwrap_or("sqlite:".to_owned() + app.path("last.db").to_str().unwrap());
    for (file, url) in [("one", "sqlite:moved.db"), ("two", &last)] {
        app.run(&["backup", file]).await;
        app.fails(&["backup", file], "exists").await;
        app.fails(&["restore", file], "already has users").await;
        std::fs::write(app.path("lanyard.toml"), elsewhere(&app, url)).unwrap();
        app.run(&["restore", file]).await;
        assert_eq!(contents(&app).await, before);
    }
    let (_moved, base) = start(&elsewhere(&app, &last)).await.unwrap();
    assert!(noor.at(&base).has_role("editor").await);
    noor.at(&base).get(&client).await.expect(200);
    api.at(&base).get("/api/v1/users?q=sen").await.says("mira@example.org");
}

#[tokio::test]
async fn a_damaged_file_is_refused_before_anything_is_written() {
    let app = spawn_app().await;
    app.add_user("mira", &[]).await;
    app.run(&["backup", "good"]).await;
    let good = std::fs::read_to_string(app.path("good")).unwrap();
    std::fs::write(app.path("lanyard.toml"), elsewhere(&app, "sqlite:new.db")).unwrap();
    for (text, cause) in [
        (good.replace("mira@", "mina@"), "checksum"),
        (good[..good.len() / 2].to_owned(), "cut short"),
        (good.trim_end().rsplit_once('\n').unwrap().0.to_owned(), "cut short"),
        (good.clone() + "more", "checksum"),
        (good.replace("\"lanyard_backup\":1", "\"lanyard_backup\":2"), "newer Lanyard"),
        (String::new(), "not a Lanyard backup"),
    ] {
        std::fs::write(app.path("bad"), text).unwrap();
        app.fails(&["restore", "bad"], cause).await;
        assert!(!app.path("new.db").exists());
    }
}
