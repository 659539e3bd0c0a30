//! A role's title and managers are set everywhere, and follow what happens to roles and users.

use super::*;
use crate::account::merge::offer;

async fn assert_no_managers(club: &Club, role: &str) {
    let none = json!({"users": [], "roles": []});
    assert_eq!(club.read(&format!("roles/{role}/managers")).await, none);
}

#[tokio::test]
async fn the_command_line_describes_a_role_and_names_its_managers() {
    let Club { app, noor, .. } = &Club::new().await;
    app.run(&["role", "save", "crew", "--title", "Stage crew"]).await;
    let role = app.run_json(&["role", "describe", "crew", "--description", "Lights"]).await;
    assert_eq!([&role["title"], &role["description"]], ["Stage crew", "Lights"]);
    app.fails(&["role", "save", "other", "--title", &"x".repeat(81)], "at most 80").await;
    app.fails(&["role", "holders", "other"], "no role").await;

    for _twice in 0..2 {
        app.run(&["role", "manager", "add", "crew", "noor"]).await;
        app.run(&["role", "manager", "add", "crew", "--holders-of", "chair"]).await;
    }
    let managers = app.run_json(&["role", "manager", "list", "crew"]).await;
    assert_eq!(
        [&managers["users"][0]["username"], &managers["roles"][0]["name"]],
        ["noor", "chair"]
    );
    let added = app.run_json(&["audit", "--action", "role.manager_added", "--text", "crew"]).await;
    assert_eq!(added["items"].as_array().unwrap().len(), 2);
    until_status(200, async || noor.get("/committees/crew").await).await.says("Stage crew");

    app.run(&["role", "manager", "remove", "crew", "noor"]).await;
    app.run(&["role", "manager", "remove", "crew", "--holders-of", "chair"]).await;
    app.fails(&["role", "manager", "remove", "crew", "noor"], "not named as a manager").await;
    app.fails(&["role", "manager", "add", "crew", "nobody"], "No user has").await;
    until_status(403, async || noor.get("/committees/crew").await).await;
}

#[tokio::test]
async fn the_console_does_so_for_a_role_from_the_settings() {
    let club = Club::new().await;
    let ada = club.app.admin("ada").await.for_pages();
    let page = ada.open("/admin/roles/chair").await;
    let too_long =
        page.form("Save title").with("title", "Kept").with("description", &"x".repeat(301));
    let page = ada.submit(&too_long).await.says("at most 300").says("value=\"Kept\"");
    let words = page.form("Save title").with("title", "<b>Chair").with("description", "Leads");
    let page = ada.submit(&words).await.says("Leads").lacks("<b>Chair");
    ada.open("/admin/roles").await.says("Chair").lacks("<b>Chair");

    let page = ada.submit(&page.form("Add manager").with("manager", "nobody")).await;
    let page = page.says("No user has").says("value=\"Leads\"");
    let page = ada.submit(&page.form("Add manager").with("manager", "noor")).await;
    club.noor.get("/committees/chair").await.expect(200).says("Leads").lacks("<b>Chair");
    let page = ada.submit(&page.form("Add its holders").with("holders_of", "events")).await;

    let page = ada.submit(&page.says("Whoever holds events").form("Remove")).await;
    ada.submit(&page.form("Remove")).await;
    assert_no_managers(&club, "chair").await;
}

#[tokio::test]
async fn a_role_has_at_most_twenty_managers() {
    let club = Club::new().await;
    for number in 1..=20 {
        club.put(&format!("roles/r{number}"), json!({})).await.expect(200);
        let reply = club.put(&format!("roles/events/managing-roles/r{number}"), json!({})).await;
        reply.expect(if number < 20 { 204 } else { 409 });
    }
}

#[tokio::test]
async fn a_deleted_role_or_user_leaves_nothing_for_a_namesake() {
    let club = Club::new().await;
    club.put("roles/crew", json!({"title": "Stage crew"})).await.expect(200).says("Stage crew");
    club.put("roles/crew", json!({})).await.expect(200).says("Stage crew");
    club.put("roles/crew/managers/noor", json!({})).await.expect(204);
    club.put("roles/events/managing-roles/crew", json!({})).await.expect(204);

    club.delete("roles/crew").await.expect(204);
    club.delete("users/mira").await.expect(204);
    club.put("roles/crew", json!({})).await.expect(200).lacks("Stage crew");
    assert_no_managers(&club, "crew").await;
    assert_no_managers(&club, "events").await;

    club.app.run(&["backup", "all"]).await;
    let stored = std::fs::read_to_string(club.app.path("all")).unwrap();
    assert!(!stored.contains("managing_users"));
}

#[tokio::test]
async fn a_manager_stays_one_through_a_new_name_and_a_merge() {
    let club = Club::new().await;
    club.put("roles/chair/managers/mira", json!({})).await.expect(204);
    club.put("roles/chair/managers/noor", json!({})).await.expect(204);
    club.app.run(&["user", "rename", "mira", "mirabel"]).await;
    club.mira.get(PAGE).await.expect(200);

    let page = offer(&club.app, &club.noor, "mira").await;
    club.noor.post(&page, &[]).await.expect(303);
    club.noor.get(PAGE).await.expect(200);
    assert_eq!(club.read("roles/chair/managers").await["users"].as_array().unwrap().len(), 1);
    let export = club.noor.get("/account/export").await.json();
    assert_eq!(export["managed_roles"], json!(["chair", "events"]));

    club.delete("roles/events/managers/noor").await.expect(204);
    club.noor.get(PAGE).await.expect(403);
}

#[tokio::test]
async fn details_wait_while_a_role_is_gone_and_move_when_it_is_restored() {
    let mut club = Club::new().await;
    club.api("PATCH", "roles/events", json!({"title": "Events team"})).await.expect(200);
    club.put("roles/chair/managing-roles/events", json!({})).await.expect(204);
    club.grant("noor", "events", json!({})).await;

    club.restart("[roles.socials]\n[roles.chair]").await;
    club.mira.get("/committees/socials").await.expect(403);
    club.noor.get("/committees/chair").await.expect(403);
    assert_eq!(club.read("roles/chair/managers").await["roles"][0]["active"], false);

    club.api("POST", "gone-roles/events/restore", json!({"to": "socials"})).await.expect(204);
    club.mira.get("/committees/socials").await.expect(200).says("Events team");
    club.noor.get("/committees/chair").await.expect(200);
}

#[tokio::test]
async fn managers_do_not_follow_to_a_role_with_more_power() {
    for heir in ["member", "admin"] {
        let mut club = Club::new().await;
        club.restart("").await;
        club.api("POST", "gone-roles/events/restore", json!({"to": heir})).await.expect(204);
        assert_no_managers(&club, heir).await;
    }
}

#[tokio::test]
async fn discarding_a_gone_role_takes_it_out_of_the_managers() {
    let mut club = Club::new().await;
    club.put("roles/member/managing-roles/chair", json!({})).await.expect(204);
    club.restart("[roles.events]").await;
    club.delete("gone-roles/chair").await.expect(204);
    assert_no_managers(&club, "member").await;
}

#[tokio::test]
async fn a_second_instance_and_a_restored_backup_know_the_managers() {
    let mut club = Club::new().await;
    let first_day = club.day(5);
    club.grant("noor", "events", json!({"from": first_day})).await;
    club.app.run(&["backup", "all"]).await;

    let (_second, base) = start(&club.app.settings).await.unwrap();
    let mira = club.mira.at(&base);
    mira.get(PAGE).await.expect(200);
    club.delete("roles/events/managers/mira").await.expect(204);
    until_status(403, async || mira.get(PAGE).await).await;

    club.app.restore_elsewhere("all").await;
    let (_restored, base) = start(&club.app.settings).await.unwrap();
    club.mira.at(&base).get(PAGE).await.expect(200).says("noor").says("Not yet");
}
