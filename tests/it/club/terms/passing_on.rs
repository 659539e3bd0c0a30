//! What the outgoing people still own, and who may pass it on.

use super::*;

const API: &str = "/api/v1/roles/crew/handover";

/// Bo and Mo are the crew, and Mo manages it. Bo owns the wiki and manages the choir. Mo owns the shop.
struct Owners {
    app: TestApp,
    ada: Browser,
    mo: Browser,
    program: Browser,
}

async fn owners() -> Owners {
    let app = club().await;
    let ada = app.admin("ada").await.for_pages();
    let flags = ["--role", "member", "--role", "crew"];
    let mo = app.user("mo", &flags).await.for_pages();
    app.user("bo", &flags).await.register_client("wiki", json!([])).await;
    mo.register_client("shop", json!([])).await;
    app.user("di", &[]).await;
    make_manager(&ada, "crew", "mo").await;
    make_manager(&ada, "choir", "bo").await;
    let program = program(&app).await;
    Owners { app, ada, mo, program }
}

async fn owners_of(program: &Browser, subdomain: &str) -> Vec<String> {
    let sites = program.get("/api/v1/clients").await.json();
    let host = format!("{subdomain}.club.example");
    let site =
        sites["items"].as_array().unwrap().iter().find(|site| site["host"] == *host).unwrap();
    usernames(&site["owners"])
}

async fn managers_of(program: &Browser, role: &str) -> Vec<String> {
    usernames(&program.get(&format!("/api/v1/roles/{role}/managers")).await.json()["users"])
}

fn usernames(users: &Value) -> Vec<String> {
    users.as_array().unwrap().iter().map(|user| user["username"].as_str().unwrap().into()).collect()
}

fn all_to_di() -> Value {
    let pass = json!({"site:wiki.club.example": "di", "role:choir": "di"});
    json!({"next": ["di"], "from": "2100-03-10", "pass": pass})
}

/// Chooses an heir in the row of the thing with this key.
fn passing(form: Form, key: &str, heir: &str) -> Form {
    let (name, _) = form.fields.iter().find(|(_, value)| value.starts_with(key)).unwrap();
    let name = name.replace("thing", "heir");
    form.with(&name, heir)
}

#[tokio::test]
async fn the_heir_shares_at_once_and_the_outgoing_let_go_on_the_day() {
    let Owners { app, ada, program, .. } = owners().await;
    let page = preview(&ada, "crew", "di", "2100-03-10", &[]).await;
    let form = page.says("The site wiki.club.example").says("Managing “choir”").form("Hand over");
    let form = passing(passing(form, "site:wiki", "di"), "role:choir", "di");
    ada.submit(&form).await.says("It passes to di.").says("It stays with mo.");

    assert_eq!(owners_of(&program, "wiki").await, ["bo", "di"]);
    assert_eq!(managers_of(&program, "choir").await, ["bo", "di"]);
    let mut mails = inbox(&app).await;
    mails.retain(|(to, _)| to == "di");
    assert_mails(&mails, &[("di", "Your new role"), ("di", "You now co-own wiki.club.example.")]);

    go_to_march(&app, 10, 0);
    finished(&program, "crew").await;
    assert_eq!(owners_of(&program, "wiki").await, ["di"]);
    assert_eq!(managers_of(&program, "choir").await, ["di"]);
    assert_eq!(owners_of(&program, "shop").await, ["mo"]);
}

#[tokio::test]
async fn a_manager_sees_and_passes_only_their_own_sites() {
    let Owners { app, mo, program, .. } = owners().await;
    mo.open("/committees/crew/handover").await.says("shop.club").lacks("wiki").lacks("choir");
    let page = preview(&mo, "crew", "di", "2100-03-10", &[]).await.lacks("wiki").lacks("choir");
    for key in ["site:wiki.club.example", "role:choir", "role:crew"] {
        let forged = page.form("Hand over").with("thing.0", key).with("heir.0", "di");
        mo.submit(&forged).await.says("is not among the things");
    }
    mo.submit(&passing(page.form("Hand over"), "site:shop", "bo")).await.says("bo is leaving");

    mo.submit(&passing(page.form("Hand over"), "site:shop", "di")).await.says("is planned");
    go_to_march(&app, 10, 0);
    finished(&program, "crew").await;
    assert_eq!(owners_of(&program, "shop").await, ["di"]);
    assert_eq!(owners_of(&program, "wiki").await, ["bo"]);
}

#[tokio::test]
async fn a_manager_who_no_longer_owns_the_site_removes_nobody_from_it() {
    let Owners { app, mo, program, .. } = owners().await;
    let transfer = async |owners: Value| {
        let path = "/api/v1/clients/shop.club.example/owners";
        program.call("PUT", path, json!({"owners": owners})).await.expect(200);
    };
    transfer(json!(["mo", "bo"])).await;
    let form = preview(&mo, "crew", "di", "2100-03-10", &[]).await.form("Hand over");
    mo.submit(&passing(form, "site:shop", "di")).await.says("is planned");
    transfer(json!(["bo", "di"])).await;

    go_to_march(&app, 10, 0);
    finished(&program, "crew").await;
    assert_eq!(owners_of(&program, "shop").await.len(), 2);
}

#[tokio::test]
async fn calling_off_takes_back_what_was_passed_and_needs_the_right_to() {
    let Owners { app, mo, program, .. } = owners().await;
    let without_sites = app.keyed(&["roles:write", "users:read"]).await;
    without_sites.post_json(API, all_to_di()).await.expect(409);
    program.post_json(API, all_to_di()).await.expect(200);

    mo.open("/committees/crew/handover").await.lacks("wiki").lacks("Call off the handover");
    mo.post("/committees/crew/handover/call-off", &[]).await.expect(403);
    without_sites.call("DELETE", API, json!({})).await.expect(403);
    program.call("DELETE", API, json!({})).await.expect(204);
    assert_eq!(owners_of(&program, "wiki").await, ["bo"]);
    assert_eq!(managers_of(&program, "choir").await, ["bo"]);
}

#[tokio::test]
async fn an_admin_takes_back_what_a_disabled_manager_has_passed() {
    let Owners { app: _app, mo, program, .. } = owners().await;
    let form = preview(&mo, "crew", "di", "2100-03-10", &[]).await.form("Hand over");
    mo.submit(&passing(form, "site:shop", "di")).await.says("is planned");
    program.call("PATCH", "/api/v1/users/mo", json!({"disabled": true})).await.expect(200);

    program.call("DELETE", API, json!({})).await.expect(204);
    assert_eq!(owners_of(&program, "shop").await, ["mo"]);
}

#[tokio::test]
async fn nobody_lets_go_if_the_heir_is_gone_or_they_stay_after_all() {
    for (method, path, body) in [
        ("DELETE", "/api/v1/users/di", json!({})),
        ("PATCH", "/api/v1/users/di", json!({"disabled": true})),
        ("PUT", "/api/v1/users/bo/roles/crew", json!({})),
    ] {
        let Owners { app, program, .. } = owners().await;
        program.post_json(API, all_to_di()).await.expect(200);
        assert!(program.call(method, path, body).await.status < 300);

        go_to_march(&app, 10, 0);
        finished(&program, "crew").await;
        assert_eq!(owners_of(&program, "wiki").await[0], "bo", "{method} {path}");
        assert_eq!(managers_of(&program, "choir").await[0], "bo", "{method} {path}");
    }
}

#[tokio::test]
async fn a_deleted_role_takes_its_handover_with_it() {
    let Owners { app, program, .. } = owners().await;
    program.call("PUT", "/api/v1/roles/band", json!({})).await.expect(200);
    program.call("PUT", "/api/v1/users/bo/roles/band", json!({})).await.expect(204);
    program.post_json("/api/v1/roles/band/handover", all_to_di()).await.expect(200);
    program.call("DELETE", "/api/v1/roles/band", json!({})).await.expect(204);

    go_to_march(&app, 10, 0);
    let is_gone = async || {
        let records = app.server.readable_records().await.unwrap();
        records.iter().all(|(collection, _)| collection != "role_handovers").then_some(())
    };
    eventually("the handover to be dropped", is_gone).await;
    assert_eq!(owners_of(&program, "wiki").await, ["bo", "di"]);
}

#[tokio::test]
async fn a_handover_follows_a_merge_a_new_name_and_a_restore() {
    let Owners { mut app, program, .. } = owners().await;
    program.post_json(API, all_to_di()).await.expect(200);
    let el = app.user("el", &[]).await.for_pages();
    let offer = el.follow("/account/emails", app.add_email(&el, "di").await).await;
    el.submit(&offer.form("Merge")).await;
    program.call("PATCH", "/api/v1/users/bo", json!({"username": "bob"})).await.expect(200);
    app.server.settle().await.unwrap();
    app.run(&["backup", "club.backup"]).await;

    app.restore_elsewhere("club.backup").await;
    app.restart_with_stopped_clock(START + 20 * 86_400, SETTINGS).await;
    let program = program.at(&app.base);
    finished(&program, "crew").await;
    let heir = holders(&program, "crew").await;
    assert!(heir == ["el"] || heir == ["di"], "{heir:?}");
    assert_eq!(owners_of(&program, "wiki").await, heir);
    assert_eq!(managers_of(&program, "choir").await, heir);
}

/// Ada makes a key, and a preview in which she hands the admin role to Di.
async fn admin_with_a_key(app: &TestApp, ada: &Browser) -> (Browser, Form) {
    let form = ada.open("/admin/keys").await.form("Make key").with("name", "sync");
    let scope = capture(&form.html, r#"type="checkbox" name="([^"]+)""#);
    let page = ada.submit(&form.with(&scope, "true")).await;
    let key = capture(&page.reply.body, r"(lanyard_[\w-]+)");
    let page = preview(ada, "admin", "di", "2100-03-10", &[]).await;
    let form = page.says("The API key “sync”").says("may still know the secret").form("Hand over");
    (app.browser().with_header("authorization", &format!("Bearer {key}")), form)
}

#[tokio::test]
async fn a_key_that_is_passed_on_works_for_30_more_days() {
    let Owners { app, ada, program, .. } = owners().await;
    let (key, form) = admin_with_a_key(&app, &ada).await;
    let overview = program.get("/api/v1/roles/admin/handover").await.expect(200);
    overview.lacks("sync");
    ada.submit(&passing(form.clone(), "api-key", "mo")).await.says("administrator on the day");
    ada.submit(&passing(form, "api-key", "di")).await.says("is planned");

    go_to_march(&app, 10, 0);
    finished(&program, "admin").await;
    go_to_march(&app, 40, 1);
    key.get("/api/v1/users").await.expect(200);
    go_to_march(&app, 40, 0);
    key.get("/api/v1/users").await.expect(401);
}

#[tokio::test]
async fn the_key_of_an_admin_who_was_dismissed_meanwhile_stays_dead() {
    let Owners { app, ada, program, .. } = owners().await;
    let (key, form) = admin_with_a_key(&app, &ada).await;
    ada.submit(&passing(form, "api-key", "di")).await.says("is planned");
    program.call("PUT", "/api/v1/users/di/roles/admin", json!({})).await.expect(204);
    program.call("DELETE", "/api/v1/users/ada/roles/admin", json!({})).await.expect(204);

    go_to_march(&app, 10, 0);
    finished(&program, "admin").await;
    key.get("/api/v1/users").await.expect(401);
}
