//! What the first release let in is closed or pointed out, and what programs rely on stays.

use aws_lc_rs::digest::{SHA256, digest};

use super::installation::hold_mail;
use super::{Installation, Source, open};
use crate::forward_auth::ask;
use crate::support::*;

#[tokio::test]
async fn the_console_and_doctor_point_out_what_a_new_installation_would_refuse() {
    for source in Source::BOTH {
        let club = source.open().await;
        let overview = club.old_browser("ada").get("/admin").await.expect(200).body;
        let doctor = club.doctor().await;
        for warning in [
            "“treasurer” has left the settings",
            "reserved username “admin”",
            "the role “admins” of wiki.club.example",
            "private attribute “phone” in the role “on_call”",
            "Remote-Groups: wiki.club.example.",
        ] {
            assert!(overview.contains(warning) && doctor.contains(warning), "{warning}: {doctor}");
        }
        assert!(doctor.contains("percy%club@example.org"), "{doctor}");
    }
}

#[tokio::test]
async fn mail_that_the_release_queued_is_listed_when_its_time_runs_out() {
    for source in Source::BOTH {
        let mut stopped = source.lay_out().await;
        hold_mail(stopped.installation.dir.path());
        // Long before the mail is due, so that only the upgrade can have written it anew.
        stopped.secrets.made_at -= 3600;
        let club = stopped.start().await;
        // This is a task too, but no mail.
        club.api().call("DELETE", "/api/v1/mail/discord-101", json!({})).await.expect(404);
        club.advance(3 * DAY);
        club.server.purge_and_count().await.unwrap();
        club.server.settle().await.unwrap();
        let failed = club.api().get("/api/v1/mail/failed").await.expect(200);
        failed.says("ivan@example.org").says("may hold a link that has expired");
    }
}

#[tokio::test]
async fn a_term_that_the_release_stored_is_reminded_of_once() {
    for source in Source::BOTH {
        let club = source.open().await;
        // Tess has the role for about 60 days more.
        for _ in 0..8 {
            club.advance(10 * DAY);
            club.server.remind_of_terms().await.unwrap();
            club.server.settle().await.unwrap();
        }
        let mut mails = club.take_all_mail().await;
        mails.retain(|mail| mail.subject.contains("Your role committee ends on"));
        assert_eq!(mails.iter().map(|mail| &*mail.to).collect::<Vec<_>>(), [email("tess")]);
    }
}

#[tokio::test]
async fn a_deleted_users_network_address_is_forgotten() {
    for source in Source::BOTH {
        let club = source.open().await;
        let events = club.api().get(&format!("/api/v1/audit?user={}", club.id("dora"))).await;
        events.expect(200).says("login.failed").lacks("203.0.113.77");
    }
}

#[tokio::test]
async fn a_grant_left_behind_by_an_old_role_gives_a_new_one_only_when_asked() {
    for source in Source::BOTH {
        let mut club = source.open().await;
        let settings = format!("{}\n[roles.treasurer]\n", club.settings);
        club.app.restart_with_whole(settings).await;
        let tess = club.browser();
        club.sign_in_by_code(&tess, "tess").await.expect(303);
        assert!(!tess.has_role("treasurer").await);
        let restore = "/api/v1/gone-roles/treasurer/restore";
        club.api().post_json(restore, json!({})).await.expect(204);
        assert!(tess.has_role("treasurer").await);
    }
}

#[tokio::test]
async fn a_site_role_that_sounds_like_power_stays_with_its_own_site() {
    let club = open().await;
    let sam = club.old_browser("sam");
    club.old_browser("ada").register_client("shop", json!([])).await;
    let groups = |reply: Reply| reply.expect(200).header("remote-groups").to_owned();
    assert!(groups(ask(&sam, "/").await).contains("admins"));
    let at_shop = sam.with_header("x-original-url", "https://shop.club.example/");
    assert!(!groups(at_shop.get("/auth/verify").await).contains("admins"));
}

#[tokio::test]
async fn a_providers_word_with_no_date_lapses_once_the_operator_sets_a_time() {
    let mut stopped = Source::Database.lay_out().await;
    let settings = &mut stopped.installation.settings;
    *settings = settings.replace("[providers.oidc]", "[providers.oidc]\nattributes_last = '30d'");
    let club = stopped.start().await;
    let olga = club.old_browser("olga");
    assert!(!olga.has_role("physicist").await);
    club.upstream.sign_in(&olga, "oidc", super::olgas_campus_account()).await.expect(303);
    assert!(olga.has_role("physicist").await);
}

#[tokio::test]
async fn a_backup_made_before_the_first_start_is_still_in_the_old_format() {
    let stopped = Source::Database.lay_out().await;
    let folder = stopped.installation.dir.path().to_owned();
    std::fs::write(folder.join("lanyard.toml"), &stopped.installation.settings).unwrap();
    let format_of = |name: &str| {
        assert!(lanyard(&folder).args(["backup", name]).output().unwrap().status.success());
        capture(&std::fs::read_to_string(folder.join(name)).unwrap(), r#""format":(\d+)"#)
    };
    assert_eq!(format_of("before"), "1");
    let _club = stopped.start().await;
    assert_eq!(format_of("after"), "2");
}

#[tokio::test]
async fn an_attribute_that_only_its_values_show_to_be_personal_is_closed() {
    let empty =
        Installation::new(&super::file(""), "https://providers.example", "https://discord.example");
    let folder = empty.dir.path();
    // The release's backup, with its column of phone numbers under a heading that says nothing.
    let backup = std::fs::read_to_string(super::file("sqlite/backup.jsonl")).unwrap();
    let (records, trailer) = backup.trim_end().rsplit_once('\n').unwrap();
    let records = format!("{}\n", records.replace(r#""phone""#, r#""column_3""#));
    let mut trailer: Value = serde_json::from_str(trailer).unwrap();
    trailer["sha256"] = hex::encode(digest(&SHA256, records.as_bytes())).into();
    std::fs::write(folder.join("edited"), format!("{records}{trailer}\n")).unwrap();

    empty.restore(&folder.join("edited"));
    let output = lanyard(folder).args(["attribute", "list"]).output().unwrap();
    let listed: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(listed.as_array().unwrap().contains(&json!({"name": "column_3", "private": true})));
}
