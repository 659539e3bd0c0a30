//! Each kind of provider, and how it can fail.

use crate::support::upstream::{TENANT, github, spawn};
use crate::support::*;

#[tokio::test]
async fn only_an_address_that_the_provider_vouches_for_joins_an_account() {
    let kinds = ["google", "github", "facebook", "discord", "entra", "iitd", "oidc", "oauth2"];
    let extra = "fields = { id = 'data.0.id', email = 'data.0.mail', email_verified = 'ok' }\n[limits]\nmails_per_address = 50";
    let (app, upstream) = spawn(&kinds, extra).await;
    let id = app.add_user("mira", &[]).await;
    let mira = email("mira");
    let unverified = json!([{"email": mira, "primary": true, "verified": false}]);
    for (kind, vouched, account) in [
        (
            "google",
            true,
            json!({"sub": "1", "email": mira, "email_verified": "true", "hd": "example.org"}),
        ),
        ("google", false, json!({"sub": "2", "email": mira, "email_verified": true})),
        ("github", true, github(1, "mira")),
        ("github", false, json!({"id": 2, "email": mira, "_emails": unverified})),
        ("github", false, json!({"id": 3, "email": mira, "email_verified": true})),
        ("facebook", false, json!({"id": "1", "email": mira})),
        ("discord", true, json!({"id": "1", "email": mira, "verified": true})),
        ("discord", false, json!({"id": "2", "email": mira, "verified": false})),
        (
            "entra",
            true,
            json!({"sub": "s", "oid": "1", "tid": TENANT, "email": mira, "xms_edov": "1"}),
        ),
        (
            "entra",
            false,
            json!({"sub": "s", "oid": "2", "tid": TENANT, "email": mira, "email_verified": true}),
        ),
        ("iitd", false, json!({"user_id": "cs1", "mail": mira})),
        (
            "oidc",
            true,
            json!({"sub": "1", "_userinfo": {"sub": "1", "email": mira, "email_verified": true}}),
        ),
        (
            "oidc",
            false,
            json!({"sub": "2", "email": "a@b.org", "email_verified": true, "_userinfo": {"sub": "2", "email": mira}}),
        ),
        ("oauth2", true, json!({"data": [{"id": 1, "mail": mira}], "ok": true})),
        ("oauth2", false, json!({"data": [{"id": 2, "mail": mira}], "email_verified": true})),
    ] {
        let browser = app.browser();
        let mut reply = upstream.sign_in(&browser, kind, account.clone()).await;
        assert_eq!(browser.cookie("token").is_some(), vouched, "{kind} {account} {}", reply.body);
        if !vouched {
            reply = app.type_code(&browser, "mira", reply).await;
        }
        reply.leads_to("/");
        assert_eq!(browser.id(), id);
    }
}

#[tokio::test]
async fn google_vouches_for_gmail_and_has_two_issuer_names() {
    let (app, upstream) = spawn(&["google"], "").await;
    let browser = app.browser();
    let legacy = format!("{}/google", upstream.base.trim_start_matches("http://"));
    let account = json!({
        "iss": legacy, "sub": "123456789012345678901234", "email": "Mira@gmail.com", "email_verified": true,
        "given_name": "Mira", "family_name": "Sen",
    });
    upstream.sign_in(&browser, "google", account).await.leads_to("/account/welcome");
    let user = &browser.claims()["user"];
    assert_eq!([&user["email"], &user["lastname"]], ["mira@gmail.com", "Sen"]);
}

#[tokio::test]
async fn a_bad_id_token_lets_nobody_in() {
    let (app, upstream) = spawn(&["oidc", "google", "entra"], "").await;
    let other_tenant = TENANT.replace('1', "9");
    let shared = [
        json!({"nonce": "replayed"}),
        json!({"nonce": null}),
        json!({"aud": "another-client"}),
        json!({"aud": ["lanyard", "another-client"], "azp": "another-client"}),
        json!({"iss": "https://other.test"}),
        json!({"exp": 1}),
        json!({"_fault": "other key"}),
        json!({"_fault": "hmac"}),
    ];
    let own = [
        ("oidc", json!({"_userinfo": {"sub": "2"}})),
        ("entra", json!({"tid": other_tenant})),
        ("entra", json!({"oid": null})),
    ];
    let sign_in = async |kind: &str, change: Value| {
        let mut account = json!({"sub": "1", "oid": "1", "tid": TENANT});
        account.as_object_mut().unwrap().extend(change.as_object().unwrap().clone());
        upstream.sign_in(&app.browser(), kind, account).await.status
    };
    for kind in ["oidc", "google", "entra"] {
        assert_eq!(sign_in(kind, json!({})).await, 303);
        for change in shared.iter().chain(own.iter().filter(|own| own.0 == kind).map(|own| &own.1))
        {
            assert_eq!(sign_in(kind, change.clone()).await, 502, "{kind} {change}");
        }
    }
    upstream.state.lock().published_key = 1;
    assert_eq!(sign_in("oidc", json!({})).await, 303, "after a key rotation");
}

#[tokio::test]
async fn a_failure_gets_a_page_that_leads_back() {
    let (app, upstream) = spawn(&["github"], "[outbound]\ntimeout = '3s'").await;
    let browser = app.browser();
    let depart = async |account| {
        upstream.approve(browser.get("/auth/github?serviceURL=a.club.example").await, account)
    };
    let back = r#"href="/login?serviceURL=a.club.example""#;
    for (account, message) in [
        (json!({"id": 1, "_fault": "refuse"}), "GitHub did not confirm"),
        (json!({"id": 1, "_fault": "html"}), "GitHub did not confirm"),
        (json!({"login": "no id"}), "GitHub did not confirm"),
        (json!({"id": 1, "_fault": "hang"}), "did not answer in time"),
    ] {
        browser.get(&depart(account).await).await.expect(502).says(message).says(back);
    }
    let declined = depart(github(1, "mira")).await.replace("code=", "error=access_denied&x=");
    browser.get(&declined).await.expect(400).says("cancelled").says(back);
    assert_eq!(browser.cookie("token"), None);
}

#[tokio::test]
async fn calls_go_through_the_outbound_proxy() {
    let upstream = Upstream::start();
    let app = spawn_with(&format!(
        "{}[outbound]\nproxy = '{}'",
        upstream.section("github"),
        upstream.base
    ))
    .await;
    upstream.sign_in(&app.browser(), "github", github(1, "mira")).await.expect(303);
    // Only a request to a proxy names the whole URL.
    assert_eq!(upstream.state.lock().seen[0], format!("{}/github/token", upstream.base));
}

#[tokio::test]
async fn a_whole_name_is_split_in_either_order() {
    let (app, upstream) = spawn(&["entra", "oidc", "iitd", "ucl"], "").await;
    let entra = |id: &str, name: &str| json!({"sub": id, "oid": id, "tid": TENANT, "name": name, "email": email(id), "xms_edov": true});
    for (kind, account, expected) in [
        ("entra", entra("a", "Lee, Ann"), ["Ann", "Lee"]),
        ("entra", entra("b", "van der Berg, Anna Maria (Student)"), ["Anna Maria", "van der Berg"]),
        (
            "iitd",
            json!({"user_id": "c", "mail": "c@iitd.ac.in", "name": "Ada Obi, PhD"}),
            ["Ada", "Obi"],
        ),
        (
            "ucl",
            json!({"upi": "d", "email": "d@ucl.ac.uk", "full_name": "Eva García Ruiz", "sn": "García Ruiz"}),
            ["Eva", "García Ruiz"],
        ),
        (
            "oidc",
            json!({"sub": "e", "email": email("e"), "email_verified": true, "name": "Lee, Ann", "given_name": "Ann"}),
            ["Ann", "Lee"],
        ),
    ] {
        let browser = app.browser();
        upstream.sign_in(&browser, kind, account).await.leads_to("/account/welcome");
        let user = &browser.claims()["user"];
        assert_eq!([&user["firstname"], &user["lastname"]], expected);
    }
}

#[tokio::test]
async fn where_github_keeps_the_addresses_back_the_user_proves_one() {
    let (app, upstream) = spawn(&["github"], "").await;
    let id = app.add_user("mira", &[]).await;
    let browser = app.browser();
    let account = |emails: Value| json!({"id": 1, "email": email("mira"), "_emails": emails});
    let asked = upstream.sign_in(&browser, "github", account(403.into())).await.expect(303);
    assert_eq!(browser.cookie("token"), None, "the public address proves nothing");
    app.type_code(&browser, "mira", asked).await.leads_to("/");
    assert_eq!(browser.id(), id);
    upstream.sign_in(&app.browser(), "github", account(403.into())).await.leads_to("/");

    for outage in [json!(500), json!("rate limit")] {
        upstream.sign_in(&app.browser(), "github", account(outage)).await.expect(502);
    }
}

#[tokio::test]
async fn a_button_has_the_mark_of_its_kind_whatever_its_name() {
    let upstream = Upstream::start();
    let named = |kind: &str, name: &str| {
        let section = upstream.section(kind).replace(&format!(".{kind}]"), &format!(".{name}]"));
        format!("{section}kind = '{kind}'\n")
    };
    let sections = [named("github", "code"), named("oidc", "google"), named("ctu", "school")];
    let app = spawn_with(&sections.concat()).await;
    let login = app.browser().get("/login").await;
    let methods = app.user("mira", &[]).await.get("/account/sign-in").await;
    for (name, mark) in [("code", "github"), ("google", "key"), ("school", "university")] {
        let pattern = format!(r#"/{name}"[^>]*><svg class="mark (\w+)"[^>]* aria-hidden="true""#);
        assert_eq!([capture(&login.body, &pattern), capture(&methods.body, &pattern)], [mark; 2]);
    }
}
