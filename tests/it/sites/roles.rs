//! A site's roles, their filters and their grants.

use crate::sites::registry::role;
use crate::support::*;

fn editor<'a>(name: &'a str, field: &'a str, pattern: &'a str) -> Vec<(&'a str, &'a str)> {
    vec![
        ("roles.0.name", name),
        ("roles.0.filter.0.field", field),
        ("roles.0.filter.0.pattern", pattern),
    ]
}

#[tokio::test]
async fn a_filter_holds_at_once_for_old_and_new_users_and_on_every_instance() {
    let app = spawn_app().await;
    let (_other, other_base) = start(&app.settings).await.unwrap();
    let mira = app.member("mira").await;
    let ravi = app.user("ravi", &["--attr", "entry_num=2023CS1"]).await;
    let elsewhere = ravi.at(&other_base);
    assert!(!elsewhere.has_role("final_year").await);
    let roles = json!([{"name": "final_year", "filter": {"entry_num": "^2023", "fname": "a"}}]);
    let client = mira.register_client("yearbook", roles).await;
    assert!(ravi.has_role("final_year").await && !mira.has_role("final_year").await);
    assert!(app.user("sara", &["--attr", "entry_num=2023EE2"]).await.has_role("final_year").await);
    eventually("the other instance", async || elsewhere.has_role("final_year").await.then_some(()))
        .await;

    mira.post(&mira.first_role(&client).await, &editor("final_year", "entry_num", "^2024"))
        .await
        .leads_to(&client);
    assert!(!ravi.has_role("final_year").await);
}

#[tokio::test]
async fn a_bad_filter_is_explained_beside_its_field_and_the_form_is_kept() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    for (field, pattern, beside, message) in [
        ("email", "a(?=b)", "pattern", "look-ahead"),
        ("email", "(a{999}){999}", "pattern", "too large"),
        ("email", r"(?i)[\s\S]", "pattern", "cannot ignore case"),
        ("email", "", "pattern", "would match everyone"),
        ("entrynum", "1", "field", "There is no field"),
    ] {
        let form = [
            editor("reader", field, pattern),
            vec![("subdomain", "wiki"), ("description", "Kept")],
        ]
        .concat();
        let reply = mira
            .post("/client/register", &form)
            .await
            .expect(400)
            .says(r#"value="Kept""#)
            .says(r#"value="reader""#);
        let shown =
            capture(&reply.body, &format!(r#"id="roles.0.filter.0.{beside}-about">([^<]*)"#));
        assert!(shown.contains(message), "{shown}");
    }
    for empty in [json!({"name": "a", "filter": {}}), json!({"name": "a"})] {
        mira.try_register_client("wiki", json!([empty])).await.expect(400).says("filter is empty");
    }
    let twice = json!([{"name": "a", "filter": {"fname": "a", "firstname": "b"}}]);
    mira.try_register_client("wiki", twice).await.expect(400).says("twice");
    mira.try_register_client("wiki", json!([{"name": "a", "power": "admin"}]))
        .await
        .expect(400)
        .says("unknown field");
    mira.get("/client").await.lacks("wiki");
}

#[tokio::test]
async fn trying_a_filter_saves_nothing_and_only_admins_see_counts() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let ada = app.user("ada", &["--role", "admin"]).await;
    let extra = vec![("roles.0.filter.0.sample", "Ravi"), ("subdomain", "wiki"), ("try", "true")];
    let form = [editor("", "fname", "^m"), extra].concat();
    let reply = mira.post("/client/register", &form).await.expect(200).lacks("Users who match");
    let reply = reply
        .says("Users can edit their own fname")
        .says(r#"<code>Ravi</code><span class="tag bad">"#);
    reply.says(r#"Your own account</span><span class="tag good">"#);
    ada.post("/client/register", &form).await.says("Users who match</span><strong>1<");
    mira.get("/client").await.lacks("wiki");
}

#[tokio::test]
async fn a_grant_lasts_until_its_date_and_dies_with_its_role() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let ravi = app.user("ravi", &[]).await;
    let client =
        mira.register_client("wiki", json!([{"name": "editor", "granted_only": true}])).await;
    let role = mira.first_role(&client).await;
    let grant = async |until: &str| {
        mira.post(&format!("{role}/grants"), &[("user", "ravi"), ("until", until)]).await
    };
    grant("2001-01-01").await.expect(400).says("has passed");
    grant("soon").await.expect(400).says("YYYY-MM-DD");
    assert!(!ravi.has_role("editor").await);

    let now =
        time::OffsetDateTime::from_unix_timestamp(mira.claims()["iat"].as_i64().unwrap()).unwrap();
    grant(&(now + DAY).date().to_string()).await.leads_to(&role);
    assert!(ravi.has_role("editor").await);
    app.advance(2 * DAY);
    assert!(!ravi.has_role("editor").await);

    grant("").await.expect(303);
    mira.post(&format!("{role}/grants/{}/remove", ravi.id()), &[]).await.leads_to(&role);
    assert!(!ravi.has_role("editor").await);
    grant("").await.expect(303);
    let granted_only = |name| [("roles.0.name", name), ("roles.0.granted_only", "true")];
    mira.post(&role, &granted_only("writer")).await.expect(303);
    assert!(ravi.has_role("writer").await);
    app.member("eve")
        .await
        .try_register_client("shop", json!([crate::sites::registry::role("editor")]))
        .await
        .expect(409);
    mira.post(&format!("{role}/delete"), &[]).await.leads_to(&client);
    mira.post(&format!("{client}/roles"), &granted_only("writer")).await.expect(303);
    assert!(!ravi.has_role("writer").await);
    mira.post(&format!("{client}/roles"), &granted_only("WRITER"))
        .await
        .expect(409)
        .says("already exists");
}

#[tokio::test]
async fn hundreds_of_roles_fit_the_cookie_and_refresh_lists_them_all() {
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    mira.register_client(
        "wiki",
        (0..300).map(|i| role(&format!("a_long_role_name_{i}"))).collect(),
    )
    .await;
    mira.register_client("later", json!([role("latecomer")])).await;
    let reply = mira.refresh().await;
    assert_eq!(mira.claims()["user"]["roles"][3], "latecomer");
    assert!((4000..=4096).contains(&reply.set_cookie("token").unwrap().len()));
    assert_eq!(reply.json()["user"]["roles"].as_array().unwrap().len(), 303);
    let user = &mira.claims()["user"];
    assert_eq!((&user["roles_truncated"], &user["roles"][1]), (&json!(true), &json!("member")));
}

#[tokio::test]
async fn a_sites_filters_have_a_limit_together_and_full_sites_still_match() {
    const LARGE: &str = "^mira@|[ab]{1500}";
    let app = spawn_app().await;
    let mira = app.member("mira").await;
    let ravi = app.user("ravi", &[]).await;
    let roles = |prefix: &str, count: usize| -> serde_json::Value {
        let large = |n| json!({"name": format!("{prefix}{n}"), "filter": {"email": LARGE}});
        (0..count).map(large).collect()
    };
    mira.try_register_client("wiki", roles("a", 50)).await.expect(400).says("too large");

    let path = format!("{}/roles", mira.register_client("wiki", roles("a", 1)).await);
    let mut count = 1;
    let refusal = loop {
        let reply = mira.post(&path, &editor(&format!("a{count}"), "email", LARGE)).await;
        if reply.status != 303 || count == 50 {
            break reply;
        }
        count += 1;
    };
    refusal.expect(400).says("too large").says(&format!(r#"value="a{count}""#));

    // With this one, they are too large to be matched as one set.
    mira.register_client("shop", roles("b", count)).await;
    for name in ["a0".into(), format!("a{}", count - 1), format!("b{}", count - 1)] {
        assert!(mira.has_role(&name).await && !ravi.has_role(&name).await, "{name}");
    }
    assert!(!mira.has_role(&format!("a{count}")).await);
}

#[tokio::test]
async fn universal_roles_come_from_the_settings() {
    let app =
        spawn_with("[roles.committee]\npower = 'member'\nfilter = { email = '^mira@' }").await;
    let mira = app.user("mira", &[]).await;
    mira.register_client("wiki", json!([role("alumni")])).await;
    assert_eq!(mira.roles().await, ["regular_user", "committee", "alumni"]);
    let (_server, base) = start(&format!("{}\n[roles.Alumni]", app.settings)).await.unwrap();
    assert_eq!(mira.at(&base).roles().await, ["regular_user", "committee"]);
}
