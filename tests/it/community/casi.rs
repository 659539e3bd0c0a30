//! Sites that were written for CASI keep working.

use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use rsa::pkcs1::EncodeRsaPrivateKey;
use rsa::pkcs8::{DecodePrivateKey, EncodePublicKey, LineEnding};

use crate::support::*;

const COMPAT: &str = "compat = 'casi'";

#[tokio::test]
async fn an_existing_key_signs_both_cookies_for_the_devclub_example() {
    let key = rsa::RsaPrivateKey::from_pkcs8_pem(&SIGNING_PEM).unwrap();
    let public = key.to_public_key().to_public_key_pem(LineEnding::LF).unwrap();
    for pem in [SIGNING_PEM.clone(), key.to_pkcs1_pem(LineEnding::CRLF).unwrap().to_string()] {
        let dir = tempfile::tempdir().unwrap();
        std::fs::write(dir.path().join("private.pem"), pem).unwrap();
        std::fs::write(dir.path().join("public.pem"), &public).unwrap();
        let paths = format!("keys_dir = '{0}'\ndata_dir = '{0}/data'\n", dir.path().display());
        let (server, base) =
            start(&(paths + include_str!("../../../examples/devclub.toml"))).await.unwrap();
        let browser = Browser::new(&base);
        let setup = server.setup_link.as_ref().unwrap();
        let form = [
            ("firstname", "Mira"),
            ("email", "mira@example.org"),
            ("password", PASSWORD),
            ("rememberme", "true"),
        ];
        browser.post(setup.trim_start_matches("https://auth.devclub.in"), &form).await.expect(303);
        browser.post("/user/login/", &form).await.expect(303);

        for name in ["token", "rememberme"] {
            let key = DecodingKey::from_rsa_pem(public.as_bytes()).unwrap();
            let data = jsonwebtoken::decode::<Value>(
                browser.cookie(name).unwrap(),
                &key,
                &Validation::new(Algorithm::RS256),
            );
            let user = &data.unwrap().claims["user"];
            assert_eq!(user["roles"], json!(["external_user", "dc_member", "admin"]));
            assert_eq!(
                (&user["username"], &user["isverified"], &user["privilege"]),
                (&json!("mira"), &json!(true), &json!(4))
            );
        }
    }
}

#[tokio::test]
async fn sites_refresh_without_cookies_until_the_session_is_revoked() {
    let app = spawn_with(COMPAT).await;
    let mira = app.user("mira", &["--role", "iitd_user"]).await;
    let token = mira.cookie("token").unwrap();
    let remember = mira.cookie("rememberme").unwrap();
    let credentials = [("token", &token), ("rememberme", &remember), ("token", &remember)];
    for (name, value) in credentials {
        let by_form = app.browser().post("/auth/refresh-token", &[(name, value)]).await;
        for reply in
            [by_form, app.browser().post_json("/auth/refresh-token/", json!({name: value})).await]
        {
            assert_eq!(reply.json()["user"]["privilege"], 1);
            let folded: Vec<_> = reply
                .headers
                .get_all("set-cookie")
                .iter()
                .map(|value| value.to_str().unwrap())
                .collect();
            assert_eq!(
                folded.join(", ").split("Lax,").count(),
                if *value == token { 1 } else { 2 }
            );
        }
    }
    assert_ne!(claims(&remember)["iss"], claims(&token)["iss"]);
    mira.post("/logout", &[]).await.expect(303);
    for (name, value) in credentials {
        app.browser().post("/auth/refresh-token", &[(name, value)]).await.expect(401);
    }
}

#[tokio::test]
async fn level_two_registers_clients_and_level_one_does_not() {
    let app = spawn_with(COMPAT).await;
    for (role, status) in
        [("iitd_user", 403), ("dc_member", 201), ("dc_core", 201), ("superadmin", 201)]
    {
        let name = role.replace('_', "-");
        app.user(&name, &["--role", role])
            .await
            .try_register_client(&name, json!([]))
            .await
            .expect(status);
    }
}

#[tokio::test]
async fn a_raw_url_or_a_bare_path_leads_somewhere_useful() {
    let app = spawn_with(COMPAT).await;
    let mira = app.user("mira", &[]).await;
    mira.get("/user/login/?serviceURL=https://a.club.example/p?x=1&y=2")
        .await
        .leads_to("https://a.club.example/p?x=1&y=2");
    for (referer, target) in [
        ("https://a.club.example/x", "https://a.club.example/books"),
        ("https://other.test/", "/"),
        ("", "/"),
    ] {
        mira.with_header("referer", referer)
            .get("/user/login?serviceURL=/books")
            .await
            .leads_to(target);
    }
    mira.get("/user/login?serviceURL=/client").await.leads_to("/client");
}

#[tokio::test]
async fn without_the_setting_nothing_of_it_shows() {
    let app = spawn_app().await;
    let mira = app.user("mira", &[]).await;
    assert_eq!(mira.claims()["user"].get("privilege"), None);
    assert_eq!(mira.cookie("rememberme").unwrap().matches('.').count(), 1);
}
