//! Providers that are added while the server runs.

use super::*;
use crate::support::upstream::{SECRET, Upstream};

const OIDC: &str = "/admin/settings/providers/oidc";

fn person(id: &str, name: &str) -> Value {
    json!({"sub": id, "email": email(name), "email_verified": true, "given_name": name})
}

async fn add_campus(priya: &Browser, upstream: &Upstream) {
    let page = priya.open(&format!("{OIDC}?kind=oidc")).await;
    let form = page.says("https://auth.club.example/auth/oidc/callback").form("Save");
    let form = form
        .with("providers.oidc.client_id", "lanyard")
        .with("providers.oidc.client_secret", SECRET)
        .with("providers.oidc.label", "Campus")
        .with("providers.oidc.issuer", "id.uni.example");

    // The secret need not be typed again, and is not in the page.
    let form = priya.submit(&form).await.says("starts with https://").lacks(SECRET).form("Save");
    let form = form.with("providers.oidc.issuer", &format!("{}/oidc", upstream.base));
    priya.submit(&form).await.lands_at(OIDC).says("Members do not see it yet").lacks(SECRET);
}

#[tokio::test]
async fn a_provider_is_added_tested_and_turned_on() {
    let (app, upstream) = upstream::spawn(&[], "").await;
    let priya = app.admin("priya").await.for_pages();
    add_campus(&priya, &upstream).await;
    app.browser().get("/login").await.lacks("Campus");
    app.browser().get("/auth/oidc").await.expect(404);

    // A test is good only for the admin who began it, and opens no account.
    let test = format!("{OIDC}/test");
    let callback = upstream.approve(priya.post(&test, &[]).await, person("7", "noor"));
    let thief = priya.without("__Host-lanyard").without("token").without("rememberme");
    assert_ne!(thief.get(&callback).await.status, 200);
    let callback = upstream.approve(priya.post(&test, &[]).await, person("7", "noor"));
    let result = priya.open(&callback).await.says("Campus works").says(&email("noor"));
    app.fails(&["user", "show", &email("noor")], "noor").await;

    priya.submit(&result.form("Turn on")).await.says("Members can sign in with it");
    let noor = app.browser();
    upstream.sign_in(&noor, "oidc", person("7", "noor")).await;
    assert_eq!(noor.claims()["user"]["email"], email("noor"));

    // A sign-in that is under way ends with the provider.
    let late = app.browser();
    let callback = upstream.approve(late.get("/auth/oidc").await, person("7", "noor"));
    priya.submit(&priya.open(OIDC).await.form("Turn off")).await.says("Saved.");
    late.get(&callback).await.expect(404);

    priya.get("/admin/audit").await.reads("“Campus: client secret”").lacks(SECRET);
    assert_eq!(app.setting("providers.oidc.client_secret").await["value"], "********");
}

#[tokio::test]
async fn a_name_with_accounts_never_passes_to_another_service() {
    let (app, upstream) = upstream::spawn(&[], "").await;
    let priya = app.admin("priya").await.for_pages();
    add_campus(&priya, &upstream).await;
    priya.post(&format!("{OIDC}/enabled"), &[("enabled", "true")]).await.leads_to(OIDC);
    upstream.link(&priya, "oidc", person("1", "priya")).await;
    let taken = "another service&#39;s users could sign in as them";

    let moved = priya
        .open(OIDC)
        .await
        .form("Save")
        .with("providers.oidc.issuer", "https://id.other.example");
    let page = priya.submit(&moved).await.says("Enter the secret again");
    let moved = page.form("Save").with("providers.oidc.client_secret", "theirs");
    priya.submit(&moved).await.says(taken);

    // While it is the admins' only way in, the console does not risk a typo.
    app.set("login.password", "false").await;
    let typo = priya.open(OIDC).await.form("Save").with("providers.oidc.client_secret", "typo");
    priya.submit(&typo).await.says("Every administrator depends on Campus");
    priya.post(&format!("{OIDC}/remove"), &[]).await.says("No administrator could sign in");
    app.run(&["settings", "unset", "login.password"]).await;

    priya.post(&format!("{OIDC}/remove"), &[]).await.expect(303);
    priya.get("/admin/settings/providers").await.says("/providers/oidc-2?kind=oidc");
    let again = priya.open(&format!("{OIDC}?kind=oidc")).await.form("Save");
    let again = again
        .with("providers.oidc.client_id", "a")
        .with("providers.oidc.client_secret", "b")
        .with("providers.oidc.label", "Campus")
        .with("providers.oidc.issuer", "https://id.other.example");
    priya.submit(&again).await.says(taken);

    app.set("providers.oidc.client_id", "a").await;
    let moved = ["settings", "set", "providers.oidc.issuer", "https://id.other.example"];
    app.fails(&moved, "--same-service").await;
    app.run(&[&moved[..], &["--same-service"]].concat()).await;
}

#[tokio::test]
async fn the_role_that_a_provider_gives_comes_and_goes_with_it() {
    let (mut app, upstream) = upstream::spawn(&[], "").await;
    app.fails(&["settings", "set", "providers.campus.client_id", "a"], "kind “campus” is not")
        .await;
    app.set("providers.oidc.client_id", "lanyard").await;
    app.fails(&["settings", "set", "providers.oidc.isuer", "x"], "unknown field `isuer`").await;
    app.set("providers.oidc.roles", "student").await;
    app.set("providers.oidc.issuer", &format!("{}/oidc", upstream.base)).await;
    let from_input = ["settings", "set", "providers.oidc.client_secret", "--stdin"];
    assert!(app.cli(&from_input, &format!("{SECRET}\n")).await.status.success());
    until_sign_in_page_says(&app.base, "Continue with oidc").await;

    let noor = app.browser();
    upstream.sign_in(&noor, "oidc", person("7", "noor")).await;
    assert!(noor.has_role("student").await);
    let anna = app.user("anna", &["--role", "student"]).await;

    app.run(&["role", "save", "board", "--power", "admin"]).await;
    app.fails(&["settings", "set", "providers.oidc.roles", "student,board"], "has power").await;
    app.set("login.second_step_roles", "student").await;
    app.fails(&["settings", "set", "providers.oidc.enabled", "false"], "would go").await;
    app.run(&["settings", "unset", "login.second_step_roles"]).await;

    app.set("providers.oidc.enabled", "false").await;
    eventually("the role goes", async || (!noor.has_role("student").await).then_some(())).await;
    app.set("providers.oidc.enabled", "true").await;
    eventually("the grant is back", async || anna.has_role("student").await.then_some(())).await;

    app.restart("").await;
    assert!(anna.at(&app.base).has_role("student").await);
}

#[tokio::test]
async fn a_name_that_the_file_had_stays_its_service_s() {
    let (mut app, upstream) = upstream::spawn(&[], "").await;
    let credentials = [("client_id", "lanyard"), ("client_secret", SECRET)];
    for (field, value) in [("issuer", "https://id.other.example"), credentials[0], credentials[1]] {
        app.set(&format!("providers.oidc.{field}"), value).await;
    }
    app.restart(&upstream.section("oidc")).await;
    upstream.sign_in(&app.browser(), "oidc", person("17", "ann")).await;

    // Without the file's section, the console's other service would come to light.
    let without = app.settings.replace(&upstream.section("oidc"), "");
    let refusal = format!("{:#}", start(&without).await.err().unwrap());
    assert!(refusal.contains("lanyard settings unset providers.oidc"), "{refusal}");
    app.run(&["settings", "unset", "providers.oidc"]).await;
    app.restart("").await;

    let other = ["settings", "set", "providers.oidc.issuer", "https://id.other.example"];
    app.fails(&other, "could sign in as them").await;
    let issuer = format!("{}/oidc", upstream.base);
    for (field, value) in [("issuer", &*issuer), credentials[0], credentials[1]] {
        app.set(&format!("providers.oidc.{field}"), value).await;
    }
    until_sign_in_page_says(&app.base, "Continue with oidc").await;
}

#[tokio::test]
async fn a_secret_that_an_admin_cannot_read_goes_to_no_address_of_theirs() {
    let upstream = Upstream::start();
    let initial = upstream.section("oidc").replace("[providers.", "[initial.providers.");
    let in_file = upstream.section("github").replace("github]", "my_uni]\nkind = 'github'");
    let app = spawn_with(&format!("{in_file}{initial}label = 'Campus'")).await;
    let priya = app.admin("priya").await.for_pages();

    let form = priya.open(OIDC).await.form("Save");
    let moved = form.with("providers.oidc.issuer", "https://id.other.example");
    priya.submit(&moved).await.says("Enter the secret again");
    let twin = ["settings", "set", "providers.my-uni.kind", "oauth2"];
    app.fails(&twin, "too like “my_uni”").await;

    // It is the file's to remove, but the console's to turn off.
    upstream.sign_in(&app.browser(), "oidc", person("17", "ann")).await;
    priya.post(&format!("{OIDC}/remove"), &[]).await.says("Turn it off instead");
    priya.post(&format!("{OIDC}/enabled"), &[("enabled", "false")]).await.leads_to(OIDC);
    app.browser().get("/auth/oidc").await.expect(404);

    let variable = [("LANYARD_PROVIDERS_FORUM_CLIENT_SECRET", "from the environment")];
    let (_with_variable, base) = start_with_variables(&app.settings, &variable).await.unwrap();
    let priya = priya.at(&base);
    let form = priya.open("/admin/settings/providers/forum?kind=oidc").await.form("Save");
    let form = form
        .with("providers.forum.client_id", "a")
        .with("providers.forum.client_secret", "dummy")
        .with("providers.forum.label", "Forum")
        .with("providers.forum.issuer", "https://id.other.example");
    priya.submit(&form).await.says("its addresses can be set only on the server");
}
