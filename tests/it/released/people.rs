//! The club's people come back after the upgrade, and find things as they left them.

use super::{Source, olgas_campus_account, open, with_key};
use crate::support::*;

#[tokio::test]
async fn the_old_audit_log_reads_as_sentences() {
    let club = open().await;
    let ada = club.browser();
    ada.login("ada", &club.secrets.password).await.expect(303);

    ada.get("/admin/audit?limit=500")
        .await
        .speaks_plainly()
        .reads("became the first admin")
        .reads("merged the account “samuel” into their account")
        .reads("The site wiki.club.example let the holders of committee read /handbook")
        .reads("The API key “Member sync” saved the club role seniors")
        .reads("For those whose entry_num matches ^2021")
        .reads("A deleted user closed their account")
        // The account that was merged away leads to the one that stayed.
        .lacks(&format!("/admin/users/{}", club.id("samuel")));
}

#[tokio::test]
async fn passwords_open_the_same_accounts() {
    for source in Source::BOTH {
        let club = source.open().await;
        let password = &club.secrets.password;
        for (address, owner, password) in [
            ("ada", "ada", password),
            ("mira", "mira", password),
            ("mira.sen", "mira", password),
            ("percy%club", "percy", password),
            ("samuel", "sam", password),
            ("yan", "yan", &club.secrets.imported_password),
        ] {
            let browser = club.browser();
            browser.login(address, password).await.expect(303);
            assert_eq!(browser.id(), club.id(owner), "{address}");
        }
        club.browser().login("mira", NEW_PASSWORD).await.expect(401);
    }
}

#[tokio::test]
async fn nobody_is_logged_out() {
    for source in Source::BOTH {
        let club = source.open().await;
        for name in ["ada", "mira", "noor", "olga", "sam"] {
            club.old_browser(name).get("/account").await.expect(200).says(&email(name));
            let site = club.old_browser(name).with_only(&["token"]);
            assert_eq!(site.refresh().await.expect(200).json()["user"]["id"], club.id(name));
        }
        club.advance(7 * DAY);
        club.old_browser("mira").with_only(&["rememberme"]).refresh().await.expect(200);
    }
}

#[tokio::test]
async fn those_who_were_shut_out_stay_out() {
    for source in Source::BOTH {
        let club = source.open().await;
        for (name, status) in [("dan", 403), ("dora", 401)] {
            club.old_browser(name).refresh().await.expect(401);
            club.browser().login(name, &club.secrets.password).await.expect(status);
        }
        let profile = [("firstname", "Mira"), ("username", "dora")];
        club.old_browser("mira").post("/account/profile", &profile).await.says("taken");
    }
}

#[tokio::test]
async fn a_second_step_is_still_asked_for_and_the_old_devices_give_it() {
    for source in Source::BOTH {
        let club = source.open().await;
        let secrets = &club.secrets;
        club.advance(MINUTE);
        let from_app = secrets.noors_authenticator.code_at(club.server.now());
        let spent = &secrets.noors_recovery_codes[0];
        let unused = &secrets.noors_recovery_codes[1];
        for (code, status) in [(&from_app, 303), (unused, 303), (spent, 400)] {
            let noor = club.browser();
            noor.login("noor", &secrets.password).await.leads_to("/login/second-step");
            noor.post("/login/second-step", &[("code", code)]).await.expect(status);
        }
        let piet = club.browser();
        secrets.piets_passkey.sign_in(&piet).await.expect(303);
        assert_eq!(piet.id(), club.id("piet"));
    }
}

#[tokio::test]
async fn an_outside_account_gives_its_roles_and_signs_in() {
    for source in Source::BOTH {
        let club = source.open().await;
        let olga = club.old_browser("olga");
        assert!(olga.has_role("student").await && olga.has_role("physicist").await);
        olga.get("/discord").await.says("Disconnect");

        // With another address, so that only the provider's id can lead to her.
        let mut account = olgas_campus_account();
        account["email"] = email("o.novak").into();
        let laptop = club.browser();
        club.upstream.sign_in(&laptop, "oidc", account).await.expect(303);
        assert_eq!(laptop.id(), club.id("olga"));
    }
}

#[tokio::test]
async fn power_comes_from_the_admin_role_and_not_from_a_name() {
    for source in Source::BOTH {
        let club = source.open().await;
        club.old_browser("ada").get("/admin").await.expect(200);
        club.old_browser("mira").get("/client/register").await.expect(200);
        let namesake = club.signed_in("admin").await;
        assert_eq!(namesake.claims()["user"]["username"], "admin");
        namesake.get("/admin").await.expect(403);
        let sam = club.old_browser("sam");
        assert!(sam.has_role("admins").await);
        sam.get("/admin").await.expect(403);
    }
}

#[tokio::test]
async fn a_dated_grant_ends_on_its_day() {
    for source in Source::BOTH {
        let club = source.open().await;
        assert_eq!(club.signed_in("tess").await.roles().await, ["regular_user", "committee"]);
        club.advance(59 * DAY);
        assert!(club.signed_in("tess").await.has_role("committee").await);
        club.advance(2 * DAY);
        assert!(!club.signed_in("tess").await.has_role("committee").await);
    }
}

#[tokio::test]
async fn what_was_under_way_can_be_finished() {
    for source in Source::BOTH {
        let club = source.open().await;
        let secrets = &club.secrets;
        club.old_browser("una").post(&secrets.unas_verification_link, &[]).await.expect(303);
        club.signed_in("una").await;

        let new_password = [("password", NEW_PASSWORD)];
        club.browser().post(&secrets.tess_reset_link, &new_password).await.expect(303);
        club.browser().login("tess", NEW_PASSWORD).await.expect(303);

        club.old_browser("ada").post(&secrets.waiting_import, &[]).await.expect(303);
        until_status(200, async || club.api().get("/api/v1/users/wen").await).await;

        // Ivan's invitation was sealed in the outbox, and is due again by now.
        club.advance(MINUTE);
        club.mail("ivan", "invited").await;
        let ivan = club.browser();
        club.sign_in_by_code(&ivan, "ivan").await.expect(303);
        assert_eq!(ivan.id(), club.id("ivan"));
    }
}

#[tokio::test]
async fn api_keys_keep_their_scopes() {
    for source in Source::BOTH {
        let club = source.open().await;
        club.api().get("/api/v1/status").await.expect(200);
        let reader = with_key(&club, &club.secrets.command_line_api_key);
        reader.get("/api/v1/users?q=novak").await.expect(200).says("olga@example.org");
        reader.get("/api/v1/status").await.expect(403);
    }
}

#[tokio::test]
async fn the_operators_commands_work_on_the_old_database() {
    let club = open().await;
    assert_eq!(club.run_json(&["user", "show", "mira"]).await["id"], club.id("mira"));
    club.run(&["user", "grant", "mira", "coach"]).await;
    assert!(club.old_browser("mira").has_role("coach").await);
    club.run(&["backup", "after-the-upgrade"]).await;
}
