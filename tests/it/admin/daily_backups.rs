//! The backups that the server makes by itself, and what it says of them.

use std::os::unix::fs::PermissionsExt;

use crate::support::*;

const PAGE: &str = "/admin/backups";

/// Starts again with a backup folder, and with the clock stopped at noon tomorrow, in UTC.
async fn turn_on(app: &mut TestApp, more: &str) {
    let noon = (app.server.now() / 86_400 + 1) * 86_400 + 12 * 3600;
    app.restart_with_stopped_clock(noon, &section(app, more)).await;
}

fn section(app: &TestApp, more: &str) -> String {
    format!("[backup]\nfolder = '{}'\n{more}", app.path("backups").display())
}

/// The names in the backup folder that start like this, in order.
fn names(app: &TestApp, start: &str) -> Vec<String> {
    let entries = std::fs::read_dir(app.path("backups")).into_iter().flatten();
    let all = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<String> = all.filter(|name| name.starts_with(start)).collect();
    names.sort();
    names
}

/// The days of the daily backups in the folder.
fn days(app: &TestApp) -> Vec<String> {
    names(app, "lanyard-daily-").iter().map(|name| capture(name, "daily-(.*)T")).collect()
}

/// Waits until the page says this, and no backup is being made.
async fn page_that_says(admin: &Browser, text: &str) -> Reply {
    let is_there = |page: &Reply| page.body.contains(text) && !page.body.contains("is being made");
    eventually(text, async || Some(admin.get(PAGE).await.expect(200)).filter(is_there)).await
}

async fn todays_backup(app: &TestApp, admin: &Browser) -> Reply {
    page_that_says(admin, &format!("lanyard-daily-{}T", app.day_in(0))).await.says("Up to date")
}

#[tokio::test]
async fn one_is_made_each_day_and_only_our_own_old_files_are_deleted() {
    let mut app = spawn_app().await;
    let ada = app.admin("ada").await;
    std::fs::create_dir(app.path("backups")).unwrap();
    let strangers = ["lanyard-2020-01-01.jsonl", "lanyard-daily-2020-01-01T030000Z.jsonl.gpg"];
    for name in strangers.iter().chain(&[".lanyard-unfinished-crash"]) {
        std::fs::write(app.path("backups").join(name), "kept by someone else").unwrap();
    }
    turn_on(&mut app, "keep = 2").await;
    let ada = ada.at(&app.base);
    todays_backup(&app, &ada).await.speaks_plainly().lacks(strangers[0]).lacks(".gpg");
    assert_eq!(names(&app, "."), [""; 0], "what a crash left is gone");
    let file = app.path("backups").join(names(&app, "lanyard-daily-").pop().unwrap());
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);

    // Until 03:00 it is the same day.
    app.advance(14 * HOUR);
    ada.get(PAGE).await.lacks("is being made").says("03:00 UTC");
    app.advance(HOUR);
    todays_backup(&app, &ada).await;
    let second_day = app.day_in(0);

    // It was off at the usual time, for five days.
    let later = app.server.now() + 5 * 86_400 + 9 * 3600;
    app.restart_with_stopped_clock(later, &section(&app, "keep = 2")).await;
    let ada = ada.at(&app.base);
    todays_backup(&app, &ada).await;
    for name in strangers {
        std::fs::remove_file(app.path("backups").join(name)).unwrap();
    }
    assert_eq!(days(&app), [second_day, app.day_in(0)]);

    // A double click makes one more, which takes no daily one's place.
    let pages = ada.for_pages();
    let form = pages.open(PAGE).await.form("Back up now");
    let (first, second) = tokio::join!(pages.click(&form), pages.click(&form));
    assert_eq!([first.status, second.status], [303, 303]);
    page_that_says(&ada, "lanyard-extra-").await.says("Up to date");
    assert_eq!((names(&app, "lanyard-extra-").len(), days(&app).len()), (1, 2));
    let log = ada.get("/admin/audit").await.words();
    assert_eq!(log.matches("asked for a backup").count(), 1, "{log}");

    std::fs::remove_dir_all(app.path("backups")).unwrap();
    ada.get("/admin").await.says("is no longer in the backup folder");
}

#[tokio::test]
async fn a_daily_file_restores_the_club_and_brings_no_claim_of_a_backup_along() {
    let mut app = spawn_app().await;
    let ada = app.admin("ada").await;
    let mira = app.member("mira").await;
    let site = mira.register_client("wiki", json!([])).await;
    app.run(&["backup", "by-hand"]).await;
    turn_on(&mut app, "").await;
    todays_backup(&app, &ada.at(&app.base)).await;
    let before = app.run_json(&["user", "show", "mira"]).await;

    let file = format!("backups/{}", names(&app, "lanyard-daily-")[0]);
    app.restore_elsewhere(&file).await;
    assert_eq!(app.run_json(&["user", "show", "mira"]).await, before);
    app.restart("").await;
    mira.at(&app.base).get(&site).await.expect(200);
    ada.at(&app.base).get(PAGE).await.says("No backups are made");
}

#[tokio::test]
async fn a_failure_is_reported_with_its_cause_and_tried_again_and_deletes_nothing() {
    let mut app = spawn_app().await;
    let ada = app.admin("ada").await;
    turn_on(&mut app, "keep = 1").await;
    let ada = ada.at(&app.base);
    todays_backup(&app, &ada).await;
    let good = names(&app, "");

    // A folder has the name that tomorrow's file will want, so it fails at the very last step.
    let blocked = format!("backups/lanyard-daily-{}T120000Z.jsonl", app.day_in(1));
    std::fs::create_dir(app.path(&blocked)).unwrap();
    app.advance(DAY);
    page_that_says(&ada, "Failing").await.says("cannot write in").says("File exists");
    ada.get("/admin").await.says("Backups have been failing since");
    assert!(app.doctor().await.contains("backups: Backups have been failing since"));
    std::fs::remove_dir(app.path(&blocked)).unwrap();
    assert_eq!(names(&app, ""), good);

    app.advance(MINUTE);
    todays_backup(&app, &ada).await;
    assert_eq!(days(&app), [app.day_in(0)]);
    ada.get("/admin").await.lacks("Backups have been failing");
}

#[tokio::test]
async fn two_instances_make_one_between_them_and_one_takes_over_after_a_crash() {
    let mut app = spawn_app().await;
    let ada = app.admin("ada").await;
    turn_on(&mut app, "").await;
    // Its clock is a second ahead, so its file would have another name.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let at_other = ada.at(&format!("http://{}", listener.local_addr().unwrap()));
    let now = app.server.now() + 1;
    let other = lanyard::testing::Server::start_with_stopped_clock(now, &app.settings, listener);
    let other = other.await.unwrap();
    todays_backup(&app, &at_other).await;
    todays_backup(&app, &ada.at(&app.base)).await;
    assert_eq!(days(&app).len(), 1);

    // The first takes the turn, which is one write, and dies before it can say how that went.
    app.server.die_after(1);
    app.advance(DAY);
    eventually("its death", async || app.server.has_died().then_some(())).await;
    other.advance(DAY + 3 * MINUTE);
    eventually("the other to make one", async || {
        other.advance(MINUTE);
        let page = at_other.get(PAGE).await;
        let has_todays = page.body.contains(&format!("lanyard-daily-{}T", app.day_in(0)));
        (has_todays && page.body.contains("Up to date")).then_some(())
    })
    .await;
}

#[tokio::test]
async fn an_empty_database_is_not_backed_up() {
    let mut app = spawn_app().await;
    turn_on(&mut app, "").await;
    app.server.back_up_if_due().await.unwrap();
    assert!(!app.path("backups").exists());
    assert!(app.run(&["doctor"]).await.contains("ok       backups: Daily backups are on"));

    let ada = app.admin("ada").await;
    todays_backup(&app, &ada).await;
}

#[tokio::test]
async fn without_a_folder_the_club_is_told_until_it_backs_up_by_command() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await;
    ada.get("/admin").await.says("No backups are made");
    ada.get(PAGE).await.says("[backup]").lacks("Back up now").says("The keys folder");
    ada.post(PAGE, &[]).await.expect(409).says("No folder is set");
    assert!(app.doctor().await.contains("backups: No backups are made"));

    app.run(&["backup", "weekly.jsonl"]).await;
    assert!(app.run(&["doctor"]).await.contains("ok       backups: The last backup"));
    app.advance(7 * DAY);
    ada.get("/admin").await.lacks("No backup");
    app.advance(2 * DAY);
    ada.get("/admin").await.says("No backup has been made since");
    ada.get(PAGE).await.says("Out of date");

    std::fs::write(app.path("lanyard.toml"), app.settings.clone() + "[backup]\nkeep = 0").unwrap();
    app.fails(&["doctor"], "[backup]: keep must be from 1 to 365").await;
}

#[tokio::test]
async fn a_new_database_pushes_out_no_backup_of_the_lost_one() {
    let mut app = spawn_app().await;
    let ada = app.admin("ada").await;
    std::fs::create_dir(app.path("backups")).unwrap();
    let lost = format!("backups/lanyard-daily-{}T030000Z.jsonl", app.day_in(-1));
    std::fs::write(app.path(&lost), "the whole club").unwrap();

    app.restart(&section(&app, "keep = 1")).await;
    let ada = ada.at(&app.base);
    page_that_says(&ada, "Up to date").await;
    assert!(app.path(&lost).exists());
    ada.get("/admin/checklist").await.says("the only one is from before you set the club up");

    // A backup by command does not hide that the folder's own is cut short.
    let newest = app.path("backups").join(names(&app, "lanyard-daily-").pop().unwrap());
    std::fs::write(newest, "").unwrap();
    app.run(&["backup", "by-hand"]).await;
    assert!(app.doctor().await.contains("or has been changed"));
}

#[tokio::test]
async fn instances_with_folders_of_their_own_make_one_each() {
    let mut app = spawn_app().await;
    let ada = app.admin("ada").await;
    turn_on(&mut app, "").await;
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let at_other = ada.at(&format!("http://{}", listener.local_addr().unwrap()));
    let settings = app.settings.replace("/backups'", "/elsewhere'");
    let other =
        lanyard::testing::Server::start_with_stopped_clock(app.server.now(), &settings, listener);
    let other = other.await.unwrap();
    todays_backup(&app, &at_other).await;
    todays_backup(&app, &ada.at(&app.base)).await;

    for server in [&app.server, &other, &app.server] {
        server.advance(MINUTE);
        server.back_up_if_due().await.unwrap();
    }
    assert_eq!(days(&app).len(), 1);
    assert_eq!(std::fs::read_dir(app.path("elsewhere")).unwrap().count(), 1);
}
