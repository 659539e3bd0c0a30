//! What becomes of a request when its user, role or site changes.

use super::*;

#[tokio::test]
async fn a_request_is_exported_and_goes_with_its_user() {
    let club = Club::new().await;
    let request = club.ask(&club.noor).await;
    let exported = &club.noor.get("/account/export").await.json()["access_requests"][0];
    let fields = ["role", "note", "status"].map(|name| &exported[name]);
    assert_eq!(fields, ["editor", "I take the minutes", "waiting"]);

    let key = club.app.keyed(&["users:write"]).await;
    key.call("DELETE", "/api/v1/users/noor", json!({})).await.expect(204);
    club.olga.get(&request).await.expect(404);
    let records = club.app.server.readable_records().await.unwrap();
    assert!(records.iter().all(|(collection, _)| collection != "access_requests"));
}

#[tokio::test]
async fn a_disabled_user_is_not_approved() {
    let club = Club::new().await;
    let approve = format!("{}/approve", club.ask(&club.noor).await);
    club.app.run(&["user", "disable", "noor"]).await;
    assert!(club.waiting().await.is_empty());
    club.olga.post(&approve, &[]).await.expect(409).says("disabled");

    club.app.run(&["user", "enable", "noor"]).await;
    club.app.run(&["user", "rename", "noor", "noor.ali"]).await;
    assert_eq!(club.waiting().await[0]["username"], "noor.ali");
    club.olga.post(&approve, &[]).await.expect(303);
}

#[tokio::test]
async fn requests_follow_a_merge_and_one_for_each_role_stays() {
    let club = Club::new().await;
    let twin = club.app.user("twin", &[]).await;
    club.ask(&club.noor).await;
    club.ask(&twin).await;
    ask_at(&twin, &access_for("member"), "").await;

    let offer = club.app.add_email(&club.noor, "twin").await.expect(303);
    club.noor.post(offer.header("location"), &[]).await.expect(303);

    let waiting = club.waiting().await;
    assert_eq!(waiting.len(), 2);
    for request in waiting {
        assert_eq!(request["user_id"], club.noor.id());
        club.app.run(&["request", "approve", request["id"].as_str().unwrap()]).await;
    }
    assert!(club.noor.has_role("editor").await && club.noor.has_role("member").await);
}

#[tokio::test]
async fn a_request_follows_a_renamed_role_and_ends_with_a_deleted_role_or_site() {
    let club = Club::new().await;
    let request = club.ask(&club.noor).await;
    let role = club.olga.first_role(&club.wiki).await;
    let renamed = [("roles.0.name", "writer"), ("roles.0.granted_only", "true")];
    club.olga.post(&role, &renamed).await.expect(303);
    club.olga.get(&request).await.says("writer");

    club.olga.post(&format!("{role}/delete"), &[]).await.expect(303);
    club.olga.post(&format!("{request}/approve"), &[]).await.expect(404);
    club.noor.get(&access(WANTED)).await.says("cannot be asked for");

    ask_at(&club.noor, &access_for("member"), "").await;
    assert_eq!(club.waiting().await.len(), 1);
    club.olga.post(&format!("{}/delete", club.wiki), &[]).await.expect(303);
    assert!(club.waiting().await.is_empty());
}

#[tokio::test]
async fn a_request_at_a_deleted_site_does_not_block_one_at_another() {
    let club = Club::new().await;
    club.olga.register_client("shop", json!([])).await;
    ask_at(&club.noor, &access_for("member"), "").await;
    club.olga.post(&format!("{}/delete", club.wiki), &[]).await.expect(303);

    ask_at(&club.noor, "/access?role=member&serviceURL=https://shop.club.example/", "").await;
    assert_eq!(club.waiting().await[0]["site"], "shop.club.example");
}

#[tokio::test]
async fn a_role_that_has_since_got_admin_power_is_not_given() {
    let club = Club::new().await;
    let key = club.app.keyed(&["roles:write"]).await;
    key.call("PUT", "/api/v1/roles/board", json!({})).await.expect(200);
    ask_at(&club.noor, &access_for("board"), "").await;
    let approve = format!("/api/v1{}/approve", own_request(&club.noor).await);

    key.call("PUT", "/api/v1/roles/board", json!({"power": "admin"})).await.expect(200);
    key.post_json(&approve, json!({})).await.expect(409).says("administrators");
    assert!(!club.noor.has_role("board").await);
}

#[tokio::test]
async fn a_request_is_restored_from_a_backup() {
    let club = Club::new().await;
    club.ask(&club.noor).await;
    let backup = club.app.path("backup.jsonl");
    club.app.run(&["backup", backup.to_str().unwrap()]).await;

    let folder = tempfile::tempdir().unwrap();
    let run = |args: &[&str]| {
        let mut command = lanyard(folder.path());
        let output =
            command.env("LANYARD_KEYS_DIR", club.app.path("keys")).args(args).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    run(&["restore", backup.to_str().unwrap()]);
    assert!(run(&["request", "list"]).contains("I take the minutes"));
}

#[tokio::test]
async fn a_request_at_a_deleted_site_does_not_stand_in_the_way_at_another() {
    let club = Club::new().await;
    club.olga.register_client("shop", json!([])).await;
    ask_at(&club.noor, &access_for("member"), "").await;
    club.olga.post(&format!("{}/delete", club.wiki), &[]).await.expect(303);

    ask_at(&club.noor, "/access?role=member&serviceURL=https://shop.club.example/", "").await;
    assert_eq!(club.waiting().await.len(), 1);
}

#[tokio::test]
async fn a_sites_name_puts_no_link_into_the_clubs_mail() {
    let club = Club::new().await;
    club.app.admin("ada").await;
    let site = json!({"subdomain": "shop", "name": "https://pay.example/dues"});
    club.olga.post_json("/client/register", site).await.expect(201);

    ask_at(&club.noor, "/access?role=member&serviceURL=https://shop.club.example/", "").await;
    let mail = club.app.mail("ada", "asks for access to shop.club.example").await;
    assert!(!mail.text.contains("pay.example"), "{}", mail.text);
}
