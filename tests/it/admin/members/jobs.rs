//! Selecting people, confirming, and who is left out.

use super::*;
use crate::account::merge::offer;

/// Ticks these users in the table, and presses a button.
async fn press(admin: &Browser, ids: &[&str], label: &str) -> Page {
    let mut form = admin.open("/admin/users").await.form(label);
    for (row, id) in ids.iter().enumerate() {
        form = form.with(&format!("user.{row}"), id);
    }
    admin.submit(&form).await
}

#[tokio::test]
async fn ticked_people_get_a_role_after_a_confirmation_and_keep_their_days() {
    let app = spawn_with(ROLES).await;
    let ada = app.admin("ada").await.for_pages();
    let mira = app.user("mira", &[]).await;
    let noor = app.user("noor", &["--role", "crew"]).await;
    let other = app.user("other", &[]).await;
    app.take_all_mail().await;

    press(&ada, &[], "Grant a role").await.says("Nobody is selected");
    let choice = press(&ada, &[&mira.id(), &noor.id()], "Grant a role").await.says("2 people are");
    let chosen = format!("{}&chosen=true&role=crew&until=", choice.url);
    ada.open(&format!("{chosen}2001-01-01")).await.says("has passed").says("2001-01-01");
    let page = ada.open(&format!("{chosen}2099-06-30")).await.says("1 person gets the role crew");
    let form = page.says("for these days already").form("Grant the role");
    assert!(!mira.has_role("crew").await);

    ada.submit(&form).await.says("1 person got the role crew").says("noor@example.org");
    // Back, and the same button again.
    ada.submit(&form.clone().with("form_id", "")).await.says("1 person got the role crew");
    let changed_mind = form.with("form_id", "").with("action", "disable");
    ada.submit(&changed_mind).await.says("Something else was done");

    assert!(mira.has_role("crew").await && !other.has_role("crew").await);
    let mails = app.take_all_mail().await;
    assert_eq!(mails.iter().map(|mail| &*mail.to).collect::<Vec<_>>(), [email("mira")]);
    ada.get("/admin/users/noor").await.lacks("Granted until");
    ada.get("/admin/audit?action=role.granted&user=mira").await.says("30 Jun 2099");
}

#[tokio::test]
async fn all_matches_are_those_who_were_counted() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await.for_pages();
    import(&app, ["a1", "a2", "a3"]).await;
    let all = async |label| {
        let form = ada.open("/admin/users?status=invited").await.form(label);
        ada.submit(&form.with("all_matches", "true")).await
    };
    let export = all("Export").await.says("3 people are selected");
    let form = all("Invite").await.form("Send 3 invitations");
    import(&app, ["late"]).await;
    app.run(&["user", "delete", &email("a3")]).await;

    let long = "x".repeat(301);
    ada.submit(&form.clone().with("message", &long)).await.says("300").says(&long);
    let done = ada.submit(&form.with("form_id", "").with("message", "See you")).await;
    done.says("2 invitations are on their way").says("has been deleted");
    let mails = app.take_all_mail().await;
    assert!(mails.len() == 2 && mails.iter().all(|mail| mail.text.contains("See you")));

    let file = format!("{}/users.csv", export.url.split('?').next().unwrap());
    ada.get(&file).await.says("a1@").says("a2@").lacks("late@").lacks("ada@");
    let stale = all("Disable").await.form("Disable 3 accounts");
    app.advance(DAY + MINUTE);
    ada.submit(&stale).await.says("more than a day ago");
}

#[tokio::test]
async fn nobody_shuts_themselves_out_or_removes_the_last_admin() {
    let app = spawn_app().await;
    let ada = app.admin("ada").await.for_pages();
    let bo = app.admin("bo").await;
    let page = press(&ada, &[&ada.id(), &bo.id()], "Disable").await;
    let page = page.says("This is your own account").says("Administrators among them: 1");
    ada.submit(&page.form("Disable 1 account")).await.says("1 account was disabled");
    bo.refresh().await.expect(401);
    let choice = press(&ada, &[&ada.id()], "Revoke a role").await;
    ada.open(&format!("{}&chosen=true&role=admin", choice.url)).await.says("nothing to do");

    app.run(&["user", "enable", "bo"]).await;
    app.admin("cy").await;
    let preview = app.run_json(&["user", "bulk", "revoke", "admin", "--everyone"]).await;
    let report = app.run_json(&["user", "bulk", "revoke", "admin", "--everyone", "--yes"]).await;
    assert_eq!(preview["changed"], report["changed"]);
    assert_eq!(left_out(&preview), ["last_admin: ada"]);
    assert_eq!(report["changed"]["count"], 2);
    let preview = app.run_json(&["user", "bulk", "disable", "--everyone"]).await;
    let report = app.run_json(&["user", "bulk", "disable", "--everyone", "--yes"]).await;
    assert_eq!(left_out(&preview), left_out(&report));
    let admins = app.run_json(&["user", "list", "--role", "admin", "--status", "active"]).await;
    let [last] = &usernames(&admins["items"])[..] else { panic!("{admins}") };
    assert_eq!(left_out(&report), [format!("last_admin: {last}")]);
}

#[tokio::test]
async fn the_report_says_who_was_left_out_and_why() {
    let app = spawn_with(ROLES).await;
    let api = app.keyed(&SCOPES).await;
    app.add_user("senior", &["--attr", "entry_num=2020CS1"]).await;
    app.add_user("granted", &["--role", "seniors"]).await;
    import(&app, ["off", "fresh", "asked"]).await;
    app.run(&["user", "disable", "off"]).await;
    app.run(&["user", "invite", &email("asked")]).await;
    let run = async |users: Value, request: Value| {
        let job = select(&api, json!({"users": users})).await;
        let preview = api.post_json(&job.replace("/job", "/preview"), request.clone()).await.json();
        api.get(&job).await.expect(404);
        let report = api.post_json(&job, request).await.expect(200).json();
        assert_eq!(left_out(&preview), left_out(&report));
        assert_eq!(api.get(&job).await.json(), report);
        (usernames(&report["changed"]["users"]), left_out(&report))
    };

    let revoke = json!({"action": "revoke", "role": "seniors"});
    let (changed, left) = run(json!(["senior", "granted", "off", "granted"]), revoke).await;
    assert_eq!(changed, ["granted"]);
    assert_eq!(left, ["held_by_rule: senior", "not_granted: off"]);

    let (changed, left) =
        run(json!(["senior", "off", "fresh", "asked"]), json!({"action": "invite"})).await;
    assert_eq!(changed, ["fresh"]);
    assert_eq!(left, ["disabled: off", "signed_in: senior", "invited_lately: asked"]);

    app.take_all_mail().await;
    let (changed, _) = run(json!(["senior"]), json!({"action": "grant", "role": "crew"})).await;
    assert_eq!(changed, ["senior"]);
    assert!(app.take_all_mail().await.is_empty());
}

#[tokio::test]
async fn a_selection_follows_a_merge_and_a_new_username() {
    let app = spawn_with(ROLES).await;
    let api = app.keyed(&SCOPES).await;
    app.add_user("old", &[]).await;
    let job = select(&api, json!({"users": ["old"]})).await;
    let new = app.browser();
    app.sign_in_by_code(&new, "new").await;
    new.post(&offer(&app, &new, "old").await, &[]).await.expect(303);
    app.run(&["user", "rename", &email("new"), "renamed"]).await;
    api.post_json(&job, json!({"action": "grant", "role": "crew"})).await.expect(200);
    assert_eq!(listed(&api, "role=crew").await, ["renamed"]);
}

#[tokio::test]
async fn a_key_needs_the_scope_of_the_deed() {
    let app = spawn_with(ROLES).await;
    app.add_user("mira", &[]).await;
    let reader = app.keyed(&["users:read", "roles:read"]).await;
    let of_users = app.keyed(&["users:write"]).await;
    let of_roles = app.keyed(&["users:read", "roles:write"]).await;
    reader.post_json("/api/v1/selections", json!({"filter": {}})).await.expect(403);
    of_users.post_json("/api/v1/selections", json!({})).await.expect(400);
    of_users.post_json("/api/v1/selections", json!({"filter": {"rol": "a"}})).await.expect(400);
    of_users.post_json("/api/v1/selections", json!({"users": ["nobody"]})).await.expect(404);

    let job = select(&of_roles, json!({"filter": {}})).await;
    for (key, action) in
        [(&of_users, "grant"), (&of_users, "revoke"), (&of_roles, "invite"), (&of_roles, "disable")]
    {
        for path in [job.clone(), job.replace("/job", "/preview")] {
            key.post_json(&path, json!({"action": action, "role": "admin"})).await.expect(403);
        }
    }
    let everyones = json!({"action": "grant", "role": "regular_user"});
    of_roles.post_json(&job, everyones).await.expect(400);
    of_roles.post_json(&job, json!({"action": "grant", "role": "crew"})).await.expect(200);
    of_users.get(&job).await.expect(403);
    let stop = format!("{job}/stop");
    for key in [&reader, &of_users] {
        key.post_json(&stop, json!({})).await.expect(403);
    }
    // It is done, so there is nothing to stop.
    assert_eq!(of_roles.post_json(&stop, json!({})).await.expect(200).json()["stopped"], false);
    reader.get(&job).await.expect(200);
}

#[tokio::test]
async fn the_command_line_previews_until_it_is_told_yes() {
    let app = spawn_with(ROLES).await;
    import(&app, ["early"]).await;
    app.fails(&["user", "bulk", "disable", "--yes"], "say who is meant").await;
    let preview = app.run_json(&["user", "bulk", "grant", "crew", "--status", "invited"]).await;
    assert_eq!(preview["state"], "preview");
    assert_eq!(app.run_json(&["user", "list", "--role", "crew"]).await["items"], json!([]));

    import(&app, ["late"]).await;
    let id = preview["selection"].as_str().unwrap();
    app.run(&["user", "bulk", "grant", "crew", "--selection", id, "--yes"]).await;
    let crew = app.run_json(&["user", "list", "--role", "crew"]).await;
    assert_eq!(usernames(&crew["items"]), ["early"]);
}

#[tokio::test]
async fn an_account_that_is_being_merged_is_left_out() {
    let app = spawn_app().await;
    app.add_user("old", &[]).await;
    let new = app.browser();
    app.sign_in_by_code(&new, "new").await;
    let page = offer(&app, &new, "old").await;
    app.server.settle().await.unwrap();
    // Enough to lock the account that stays, and too few to finish.
    app.server.die_after(6);
    new.post(&page, &[]).await.expect(503);
    let report = app.run_json(&["user", "bulk", "disable", "--user", "new", "--yes"]).await;
    assert_eq!(left_out(&report), ["being_merged: new"]);
}

#[tokio::test]
async fn a_backup_keeps_selections_and_last_sign_ins() {
    let app = spawn_with(ROLES).await;
    app.user("mira", &[]).await;
    let preview = app.run_json(&["user", "bulk", "grant", "crew", "--everyone"]).await;
    app.run(&["backup", "club.backup"]).await;
    let elsewhere = |args: &[&str]| {
        let mut command = lanyard(app.dir.path());
        let output = command.env("LANYARD_DATABASE_URL", "sqlite:other.db").args(args).output();
        let output = output.unwrap();
        assert!(output.status.success(), "{output:?}");
        output.stdout
    };
    elsewhere(&["restore", "club.backup"]);
    let id = preview["selection"].as_str().unwrap();
    elsewhere(&["user", "bulk", "grant", "crew", "--selection", id, "--yes"]);
    let crew = elsewhere(&["user", "list", "--role", "crew"]);
    let crew: Value = serde_json::from_slice(&crew).unwrap();
    assert!(crew["items"][0]["last_seen_at"].is_string(), "{crew}");
}
