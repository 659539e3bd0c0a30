//! Forward-auth, as a proxy asks it: which rules let a visitor pass, and which headers the site gets.
//! Real proxies are in the browser tests.

use crate::support::*;

const SITE: &str = "https://wiki.club.example";

pub async fn ask(browser: &Browser, path: &str) -> Reply {
    browser.with_header("x-original-url", &format!("{SITE}{path}")).get("/auth/verify").await
}

/// A site whose `/admin` is for `editor`, which Mira holds, and whose `/open` is public.
async fn wiki(app: &TestApp) -> (Browser, String) {
    let mira = app.member("mira").await;
    let client = mira
        .register_client("wiki", json!([{"name": "editor", "filter": {"email": "^mira@"}}]))
        .await;
    for (path, access, roles) in [("/admin", "roles", "editor"), ("/open", "public", "")] {
        mira.post(
            &format!("{client}/rules"),
            &[("path", path), ("access", access), ("roles", roles)],
        )
        .await
        .expect(303);
    }
    (mira, client)
}

#[tokio::test]
async fn rules_decide_who_passes() {
    let app = spawn_app().await;
    let ((mira, _), noor, visitor) = (wiki(&app).await, app.user("noor", &[]).await, app.browser());
    for (path, statuses) in [
        ("/", [401, 200, 200]),
        ("/open/x?next=/../admin", [200, 200, 200]),
        ("/admin/users", [401, 403, 200]),
        ("/administration", [401, 200, 200]),
        ("/open/../admin", [401, 403, 200]),
        ("/admin/../open", [401, 403, 200]),
        ("/open/%2e%2e%2fadmin", [401, 403, 200]),
        ("//%41dmin;x/", [401, 403, 200]),
        ("//x/admin", [401, 403, 200]),
    ] {
        for (browser, status) in [&visitor, &noor, &mira].into_iter().zip(statuses) {
            assert_eq!(ask(browser, path).await.status, status, "{path}");
        }
    }
    let other = mira.with_header("x-original-url", "https://other.club.example/");
    other.get("/auth/verify").await.expect(403).says("not registered");
    mira.get("/auth/verify").await.expect(403).says("neither X-Original-URL");
}

#[tokio::test]
async fn identity_headers_are_ascii_and_always_there() {
    let app = spawn_app().await;
    let (mira, _) = wiki(&app).await;
    mira.post("/account/profile", &[("firstname", "मीरा"), ("lastname", "100% Sen")])
        .await
        .expect(303);
    let forwarded = mira
        .with_header("x-forwarded-host", "Wiki.club.example:8443")
        .with_header("x-forwarded-uri", "/");
    let reply = forwarded.get("/auth/verify").await.expect(200);
    assert_eq!(
        ["id", "user", "email", "name", "groups"]
            .map(|name| reply.header(&format!("remote-{name}"))),
        [
            &*mira.id(),
            "mira",
            "mira@example.org",
            "%E0%A4%AE%E0%A5%80%E0%A4%B0%E0%A4%BE 100%25 Sen",
            "regular_user,member,editor"
        ]
    );
    assert_eq!(ask(&app.browser(), "/open").await.headers["remote-user"], "");
}

#[tokio::test]
async fn a_visitor_cannot_name_another_path_in_the_other_header() {
    let app = spawn_app().await;
    wiki(&app).await;
    let visitor = app.browser().with_header("x-forwarded-host", "wiki.club.example");
    ask(&visitor.with_header("x-forwarded-uri", "/open"), "/admin").await.expect(403);
    ask(&visitor.with_header("x-forwarded-uri", "/admin"), "/open").await.expect(403);
    ask(&visitor.with_header("x-original-url", &format!("{SITE}/open")), "/admin")
        .await
        .expect(403);
}

#[tokio::test]
async fn a_proxy_can_have_a_visitors_own_identity_headers_refused() {
    let app = spawn_app().await;
    wiki(&app).await;
    let strict = app.browser().with_header("x-refuse-remote-headers", "true");
    ask(&strict.with_header("remote-desktop", "1"), "/open").await.expect(200);
    for name in ["remote-id", "remote-user", "remote_email", "remote.name", "remote-groups"] {
        ask(&strict.with_header(name, "admin"), "/open").await.expect(403).says("must not bring");
        ask(&app.browser().with_header(name, "admin"), "/open").await.expect(200);
    }
}

#[tokio::test]
async fn a_renewal_says_that_the_sites_reply_must_not_be_stored() {
    let app = spawn_app().await;
    let (mira, _) = wiki(&app).await;
    assert_eq!(ask(&mira, "/").await.expect(200).header("x-site-cache-control"), "");
    let renewal = ask(&mira.with_only(&["rememberme"]), "/").await.expect(200);
    assert!(renewal.set_cookie("token").is_some());
    assert_eq!(renewal.header("x-site-cache-control"), "private, no-store");
}

#[tokio::test]
async fn pages_are_led_to_sign_in_and_scripts_are_not() {
    let app = spawn_app().await;
    let (mira, client) = wiki(&app).await;
    let visitor = app.browser().with_header("x-original-url", &format!("{SITE}/a?x=1&y=2"));
    let login =
        format!("{ORIGIN}/login?serviceURL=https%3A%2F%2Fwiki.club.example%2Fa%3Fx%3D1%26y%3D2");
    let page = visitor.with_header("accept", "text/html");
    assert_eq!(page.get("/auth/forward").await.expect(302).header("location"), login);
    assert_eq!(page.get("/auth/verify").await.expect(401).header("location"), login);
    let by_service_worker = page.with_header("sec-fetch-mode", "same-origin");
    assert_eq!(by_service_worker.get("/auth/forward").await.expect(302).header("location"), login);
    assert_eq!(
        page.with_header("sec-fetch-mode", "cors")
            .get("/auth/forward")
            .await
            .expect(401)
            .header("location"),
        ""
    );

    let asks = visitor.with_header("access-control-request-method", "PUT");
    let preflight = asks.with_header("x-forwarded-method", "OPTIONS");
    preflight.get("/auth/verify").await.expect(401);
    mira.post(&format!("{client}/preflight"), &[("allow", "true")]).await.expect(303);
    preflight.get("/auth/verify").await.expect(200);
    preflight.with_header("x-original-method", "GET").get("/auth/verify").await.expect(401);
    asks.get("/auth/verify").await.expect(401);
}

#[tokio::test]
async fn an_active_user_stays_in_and_an_idle_one_does_not() {
    let app = spawn_app().await;
    let (mira, _) = wiki(&app).await;
    let site = mira.with_only(&["token"]).with_header("x-original-url", SITE);
    for _ in 0..30 {
        app.advance(5 * MINUTE);
        site.get("/auth/verify").await.expect(200);
    }
    app.advance(16 * MINUTE);
    site.get("/auth/verify").await.expect(401);
    assert!(
        ask(&mira.with_only(&["rememberme"]), "/").await.expect(200).set_cookie("token").is_some()
    );
    assert!(
        ask(&mira.with_only(&["rememberme"]), "/open/a.css").await.set_cookie("token").is_none()
    );
    ask(&mira.with_only(&["__Host-lanyard"]), "/").await.expect(401);
}

#[tokio::test]
async fn a_warm_check_reads_no_user_yet_another_instance_sees_each_change() {
    let app = spawn_app().await;
    let ((mira, client), noor) = (wiki(&app).await, app.user("noor", &[]).await);
    let role = mira.first_role(&client).await;
    mira.post(&format!("{role}/grants"), &[("user", "noor")]).await.expect(303);
    let (second, base) = start(&app.settings).await.unwrap();
    // Past the announcement of that grant.
    [&app.server, &second].iter().for_each(|server| server.advance(MINUTE));
    let there = noor.at(&base);
    ask(&there, "/admin").await.expect(200);
    let reads = second.point_reads();
    for _ in 0..20 {
        ask(&there, "/admin").await.expect(200);
    }
    assert_eq!(second.point_reads(), reads);

    mira.post(&format!("{role}/grants/{}/remove", noor.id()), &[]).await.expect(303);
    eventually("the lost role", async || (ask(&there, "/admin").await.status == 403).then_some(()))
        .await;
    let here = noor.copy();
    ask(&here, "/").await.expect(200);
    noor.post("/logout", &[]).await.expect(303);
    ask(&here, "/").await.expect(401);
    eventually("the logout", async || (ask(&there, "/").await.status == 401).then_some(())).await;
}

#[tokio::test]
async fn only_owners_set_rules_and_a_deleted_role_admits_nobody() {
    let app = spawn_app().await;
    let ((mira, client), noor) = (wiki(&app).await, app.member("noor").await);
    let open = [("path", "/admin"), ("access", "public"), ("rule", "/admin"), ("allow", "true")];
    for action in ["rules", "rules/remove", "preflight"] {
        noor.post(&format!("{client}/{action}"), &open).await.expect(403);
    }
    noor.get(&format!("{client}/protect")).await.expect(403);
    let rules = format!("{client}/rules");
    mira.post(&rules, &[("path", "/a"), ("access", "roles"), ("roles", "edtor")])
        .await
        .expect(400)
        .says("There is no role “edtor”");
    mira.post(&rules, &[("path", "/a"), ("access", "public"), ("roles", "editor")])
        .await
        .expect(400);
    mira.post(&rules, &[("path", "a*"), ("access", "public")])
        .await
        .expect(400)
        .says("Enter a path");

    mira.post(&format!("{}/delete", mira.first_role(&client).await), &[]).await.expect(303);
    ask(&mira, "/admin").await.expect(403).says("a deleted role");
    mira.post(&format!("{rules}/remove"), &open).await.expect(303);
    ask(&mira, "/admin").await.expect(200);
}
