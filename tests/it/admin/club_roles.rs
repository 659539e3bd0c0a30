//! A club role's name is not its identity: names stay reserved, and a new role inherits nothing.

use crate::forward_auth::ask;
use crate::oidc::Rp;
use crate::support::*;

const COMMITTEE: &str = "[roles.committee]\n";

fn granted_only(name: &str) -> Value {
    json!([{"name": name, "granted_only": true}])
}

/// A club whose `committee` is granted to Mira, opens `/minutes` of the wiki and an app, and edits
/// the app's resource `/minutes`.
struct Club {
    app: TestApp,
    mira: Browser,
    rp: Rp,
}

impl Club {
    async fn with(app: TestApp) -> Self {
        let owner = app.member("owner").await;
        let mira = app.user("mira", &["--role", "committee"]).await;
        eventually("the role", async || mira.has_role("committee").await.then_some(())).await;
        let wiki = owner.register_client("wiki", json!([])).await;
        let rule = [("path", "/minutes"), ("access", "roles"), ("roles", "committee")];
        owner.post(&format!("{wiki}/rules"), &rule).await.expect(303);
        let rp = Rp::register(&owner, json!({"required_roles": ["committee"]})).await;
        let club = Self { app, mira, rp };
        let permit = json!({"path": "/minutes", "role": "committee", "level": "editor"});
        assert!(club.as_site("PUT", "grants", permit).await.status < 300);
        assert_eq!(club.opens(&club.mira).await, [true; 3]);
        club
    }

    async fn as_site(&self, method: &str, path: &str, body: Value) -> Reply {
        let site = self.app.browser();
        let request = site.request(method.parse().unwrap(), &format!("/api/v1/site/{path}"));
        site.send(request.basic_auth(&self.rp.id, Some(&self.rp.secret)).json(&body)).await
    }

    /// Whether the path, the app and the resource let this user in.
    async fn opens(&self, user: &Browser) -> [bool; 3] {
        let user = user.at(&self.app.base);
        let question = json!({"user": user.id(), "action": "update", "path": "/minutes"});
        [
            ask(&user, "/minutes").await.status == 200,
            user.get(&self.rp.url(&[])).await.status == 200,
            self.as_site("POST", "check", question).await.expect(200).json()["allowed"] == true,
        ]
    }

    async fn mira_holds(&self, role: &str) -> bool {
        self.mira.at(&self.app.base).has_role(role).await
    }
}

#[tokio::test]
async fn a_new_role_in_the_settings_inherits_nothing_until_an_admin_says_so() {
    let mut club = Club::with(spawn_with(COMMITTEE).await).await;
    club.app.restart("[roles.board]").await;
    let admin = club.app.admin("ada").await;
    admin.get("/admin").await.says("“committee” has left the settings");
    admin.get("/admin/roles").await.says("Gone").says("mira").says("wiki.club.example");
    admin.get("/admin/users/mira").await.says("gives nothing");

    club.app.restart("[roles.board]\n[roles.committee]\npower = 'admin'").await;
    let noor = club.app.user("noor", &["--role", "committee"]).await;
    assert!(!club.mira_holds("committee").await);
    club.mira.at(&club.app.base).get("/admin").await.expect(403);
    assert_eq!(club.opens(&club.mira).await, [false; 3]);
    ask(&noor, "/minutes").await.expect(403);

    noor.post("/admin/gone-roles/committee/restore", &[("to", "board")]).await.expect(303);
    assert!(club.mira_holds("board").await && !club.mira_holds("committee").await);
    assert_eq!(club.opens(&club.mira).await, [true; 3]);
    // The new role with power has taken the place of the default one.
    let gone = club.app.run_json(&["role", "gone"]).await;
    assert_eq!((&gone[0]["name"], &gone[1]), (&json!("admin"), &Value::Null));
}

#[tokio::test]
async fn a_console_role_that_is_made_again_inherits_nothing() {
    let app = spawn_app().await;
    app.run(&["role", "save", "committee"]).await;
    let club = Club::with(app).await;
    let key = club.app.keyed(&["roles:write"]).await;
    key.call("DELETE", "/api/v1/roles/committee", json!({})).await.expect(204);
    key.call("PUT", "/api/v1/roles/committee", json!({})).await.expect(200);
    let noor = club.app.user("noor", &["--role", "committee"]).await;
    assert!(noor.has_role("committee").await && !club.mira_holds("committee").await);
    assert_eq!(club.opens(&noor).await, [false; 3]);
}

#[tokio::test]
async fn a_typo_in_the_settings_destroys_nothing() {
    let mut club = Club::with(spawn_with(COMMITTEE).await).await;
    club.app.run(&["role", "save", "committee", "--filter", "email=^noor@"]).await;
    let noor = club.app.user("noor", &[]).await;
    club.app.restart("[roles.comittee]").await;
    assert_eq!(club.opens(&club.mira).await, [false; 3]);
    assert!(club.app.doctor().await.contains("“committee” has left"));

    club.app.restart(COMMITTEE).await;
    assert_eq!(club.opens(&club.mira).await, [true; 3]);
    assert_eq!(club.opens(&noor).await, [true; 3]);
    assert!(!club.app.doctor().await.contains("has left"));
}

#[tokio::test]
async fn a_role_that_was_taken_out_comes_back_only_when_asked() {
    let mut club = Club::with(spawn_with(COMMITTEE).await).await;
    club.app.add_user("noor", &["--role", "committee"]).await;
    club.app.restart("").await;
    club.app.run(&["user", "revoke", "noor", "committee"]).await;
    club.app.fails(&["role", "restore", "committee"], "There is no role").await;
    club.app.restart(COMMITTEE).await;
    assert!(!club.mira_holds("committee").await);
    assert_eq!(club.app.run_json(&["role", "gone"]).await[0]["granted_to"], json!(["mira"]));

    let path = "/api/v1/gone-roles/committee/restore";
    club.app.keyed(&["roles:read"]).await.post_json(path, json!({})).await.expect(403);
    club.app.keyed(&["roles:write"]).await.post_json(path, json!({})).await.expect(204);
    assert_eq!(club.opens(&club.mira).await, [true; 3]);
    assert!(!club.app.signed_in("noor").await.has_role("committee").await);
}

#[tokio::test]
async fn discarding_a_role_opens_nothing() {
    let mut club = Club::with(spawn_with(COMMITTEE).await).await;
    club.app.restart("").await;
    let key = club.app.keyed(&["roles:write"]).await;
    key.call("DELETE", "/api/v1/gone-roles/committee", json!({})).await.expect(204);
    assert_eq!(club.opens(&club.mira).await, [false; 3]);
    key.get("/api/v1/users/mira/roles").await.lacks("committee");
}

#[tokio::test]
async fn a_command_with_other_settings_and_a_backup_both_keep_the_grants() {
    let mut club = Club::with(spawn_with(COMMITTEE).await).await;
    std::fs::write(club.app.path("lanyard.toml"), club.app.settings.replace(COMMITTEE, ""))
        .unwrap();
    club.app.run(&["status"]).await;
    // Only a role that came after the first start has an id that is not its name.
    let settings = "[roles.committee]\n[roles.later]";
    club.app.restart(settings).await;
    club.app.run(&["user", "grant", "mira", "later"]).await;
    let file = club.app.path("backup");
    club.app.run(&["backup", file.to_str().unwrap()]).await;

    let mut other = spawn_with(settings).await;
    other.run(&["restore", file.to_str().unwrap()]).await;
    std::fs::remove_dir_all(other.path("keys")).unwrap();
    std::fs::rename(club.app.path("keys"), other.path("keys")).unwrap();
    other.restart(settings).await;
    let mira = other.signed_in("mira").await;
    assert!(mira.has_role("committee").await && mira.has_role("later").await);
}

#[tokio::test]
async fn no_site_takes_a_name_that_is_was_or_sounds_like_a_club_roles() {
    let off =
        "[providers.ctu]\nenabled = false\n[providers.oidc]\nenabled = false\nroles = ['student']";
    let own = "[roles.committee]\npower = 'admin'\n[roles.crew]\npower = 'member'";
    let mut app = spawn_with(&format!("{own}\n[roles.alumni]")).await;
    app.run(&["role", "save", "tutors"]).await;
    app.run(&["role", "delete", "tutors"]).await;
    app.restart(&format!("{own}\n{off}")).await;
    let eve = app.user("eve", &["--role", "crew"]).await;
    let role = eve.first_role(&eve.register_client("eve", granted_only("mine")).await).await;
    for name in
        ["admin", "Member", "alumni", "tutors", "student", "ctu_user", "admins", "Super-User"]
    {
        eve.try_register_client("wiki", granted_only(name)).await.expect(400).says("reserved");
        let renamed = [("roles.0.name", name), ("roles.0.granted_only", "true")];
        eve.post(&role, &renamed).await.expect(400).says("reserved");
    }
    eve.register_client("wiki", granted_only("wiki_admins")).await;
}

#[tokio::test]
async fn a_site_role_with_a_name_that_the_settings_take_stops_nothing_but_itself() {
    let mut app = spawn_app().await;
    let eve = app.member("eve").await;
    let site = eve
        .register_client("wiki", json!([{"name": "student", "filter": {"email": "^eve@"}}]))
        .await;
    let role = eve.first_role(&site).await;
    let upstream = Upstream::start();
    for extra in [format!("{}roles = ['student']", upstream.section("oidc")), String::new()] {
        app.restart(&extra).await;
        let eve = eve.at(&app.base);
        assert!(!eve.has_role("student").await);
        eve.get(&site).await.says("Nobody holds the role “student”");
        assert!(app.doctor().await.contains("“student” of wiki.club.example"));
    }
    let eve = eve.at(&app.base);
    let renamed = [
        ("roles.0.name", "wiki_student"),
        ("roles.0.filter.0.field", "email"),
        ("roles.0.filter.0.pattern", "^eve@"),
    ];
    eve.post(&role, &renamed).await.expect(303);
    app.restart(&format!("{}roles = ['student']", upstream.section("oidc"))).await;
    assert!(eve.at(&app.base).has_role("wiki_student").await);
}

#[tokio::test]
async fn a_providers_role_outlasts_turning_the_provider_off() {
    let section = format!("{}roles = ['committee']\n", Upstream::start().section("oidc"));
    let mut club = Club::with(spawn_with(&section).await).await;
    club.app.restart(&format!("{section}enabled = false")).await;
    assert_eq!(club.opens(&club.mira).await, [false; 3]);
    assert_eq!(club.app.run_json(&["role", "gone"]).await[0]["granted_to"], json!(["mira"]));
    club.app.restart(&section).await;
    assert_eq!(club.opens(&club.mira).await, [true; 3]);

    club.app.restart(&format!("{section}enabled = false")).await;
    club.app.restart("[roles.committee]\npower = 'admin'").await;
    assert!(!club.mira_holds("committee").await);
}

#[tokio::test]
async fn naming_a_console_role_in_the_settings_does_not_take_it_from_the_console() {
    let mut app = spawn_app().await;
    app.run(&["role", "save", "board", "--power", "admin"]).await;
    app.add_user("ada", &["--role", "board"]).await;
    for settings in ["[roles.board]\npower = 'admin'", ""] {
        app.restart(settings).await;
        app.signed_in("ada").await.get("/admin").await.expect(200);
    }
}

#[tokio::test]
async fn a_grant_made_by_an_instance_with_other_settings_is_not_lost() {
    let mut app = spawn_app().await;
    let without = app.settings.clone();
    app.restart("[roles.crew]").await;
    app.add_user("mira", &[]).await;
    let key = app.keyed(&["roles:write"]).await;
    let _other_instance = start(&without).await.unwrap();
    key.call("PUT", "/api/v1/users/mira/roles/crew", json!({})).await.expect(204);

    app.restart("[roles.crew]").await;
    app.run(&["role", "restore", "crew"]).await;
    assert!(app.signed_in("mira").await.has_role("crew").await);
}

#[tokio::test]
async fn restoring_brings_the_filter_but_not_what_a_site_took_back_meanwhile() {
    let mut club = Club::with(spawn_with(COMMITTEE).await).await;
    club.app.run(&["role", "save", "committee", "--filter", "email=^noor@"]).await;
    let noor = club.app.user("noor", &[]).await;
    club.app.restart("[roles.board]").await;
    let taken_back = json!({"path": "/minutes", "role": "committee", "level": null});
    assert!(club.as_site("PUT", "grants", taken_back).await.status < 300);

    let admin = club.app.admin("ada").await;
    let restore = "/admin/gone-roles/committee/restore";
    admin.post(restore, &[("to", "admin")]).await.says("Give them more power?");
    admin.post(restore, &[("to", "regular_user")]).await.says("Open it to everyone?");
    admin.post(restore, &[("to", "board")]).await.leads_to("/admin/roles");
    assert_eq!(club.opens(&noor).await, [true, true, false]);
}

#[tokio::test]
async fn a_deleted_site_roles_name_is_kept_from_other_members() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    for (site, name) in [("wiki", "editor"), ("shop", "cashier")] {
        let role = mira.first_role(&mira.register_client(site, granted_only(name)).await).await;
        mira.post(&format!("{role}/delete"), &[]).await.expect(303);
    }
    app.member("eve").await.try_register_client("eve", granted_only("editor")).await.expect(409);
    mira.register_client("blog", granted_only("editor")).await;
    app.run(&["role", "save", "cashier"]).await;
}
