//! The attributes that the Czech Technical University gives.

use crate::support::upstream::spawn;
use crate::support::*;

async fn attributes(app: &TestApp) -> Vec<String> {
    let user = app.run_json(&["user", "show", "mira"]).await;
    let all = user["outside_accounts"][0]["attributes"].as_array().unwrap().iter();
    all.map(|a| format!("{}={}", a["name"].as_str().unwrap(), a["value"].as_str().unwrap()))
        .collect()
}

#[tokio::test]
async fn attributes_come_from_usermap_and_then_kosapi() {
    let (app, upstream) = spawn(&["ctu"], "").await;
    let mira = app.user("mira", &[]).await;
    let study = |start: &str, faculty: &str, programme: &str| {
        format!(
            r#"<startDate>{start}</startDate><faculty xlink:href="divisions/{faculty}/">F</faculty><programme xlink:href="programmes/{programme}/"> {programme} studies </programme>"#
        )
    };
    let mut account = json!({
        "login": "senmira",
        "api/usermap/v1/people/senmira": {"personalNumber": 480000, "roles": ["B-13101-ZAMESTNANEC", "N-14000-SFIS-UCETNI"]},
        "api/api/3/people/senmira": r#"<titlesPre>Bc. et Bc.</titlesPre><roles><student xlink:href="students/3/"/><student xlink:href="students/1/"/>
            <student xlink:href="students/2/"/><student xlink:href="../../usermap/x"/><teacher xlink:href="teachers/senmira/"/></roles>"#,
        "api/api/3/students/1/": study("2018-09-01", "13000", "EK"),
        "api/api/3/students/2/": study("2019-09-01", "18000", "BI"),
        "api/api/3/students/3/": study("2023-02-01", "18000", "NI"),
        "api/api/3/programmes/NI/": "<type>MASTER</type>",
    });
    upstream.link(&mira, "ctu", account.clone()).await.expect(303);
    assert_eq!(
        attributes(&app).await.join(" "),
        "ctu.faculty=13000 ctu.programme=NI studies ctu.programme_type=MASTER ctu.roles=B-13101-ZAMESTNANEC \
         ctu.roles=N-14000-SFIS-UCETNI ctu.start_year=2019 ctu.teacher=true ctu.titles=Bc. ctu.titles=et ctu.titles=Bc."
    );
    assert!(!upstream.state.lock().seen.iter().any(|target| target.contains("usermap/x")));

    account["api/usermap/v1/people/senmira"] = 500.into();
    upstream.sign_in(&app.browser(), "ctu", account.clone()).await.expect(502);
    account["api/usermap/v1/people/senmira"] = 404.into();
    upstream.sign_in(&app.browser(), "ctu", account).await.expect(303);
    assert_eq!(attributes(&app).await[0], "ctu.faculty=18000");

    upstream.sign_in(&app.browser(), "ctu", json!({"login": "senmira"})).await.expect(303);
    assert!(attributes(&app).await.is_empty() && mira.has_role("ctu_user").await);
    upstream
        .sign_in(&app.browser(), "ctu", json!({"login": "senmira", "client_id": "another"}))
        .await
        .expect(502);
}

#[tokio::test]
async fn each_faculty_has_its_own_kosapi() {
    let upstream = Upstream::start();
    let app = spawn_with(&format!(
        "{}kosapi_urls = ['{1}/ctu/fit', '{1}/ctu/fel/api/3/']",
        upstream.section("ctu"),
        upstream.base
    ))
    .await;
    let mira = app.user("mira", &[]).await;
    let student = r#"<roles><student xlink:href="students/1/"/></roles>"#;
    let study = |start: &str| {
        format!(r#"<startDate>{start}</startDate><programme xlink:href="programmes/P/"/>"#)
    };
    let mut account = json!({
        "login": "senmira",
        "api/usermap/v1/people/senmira": {"roles": ["B-13000-STUDENT"]},
        "api/api/3/people/senmira": 500,
        "fel/api/3/people/senmira": student,
        "fel/api/3/students/1/": study("2023-09-01"),
        "fel/api/3/programmes/P/": "<type>MASTER</type>",
    });
    upstream.link(&mira, "ctu", account.clone()).await.expect(303);
    let mut expected = [
        "ctu.faculty=13000",
        "ctu.programme_type=MASTER",
        "ctu.roles=B-13000-STUDENT",
        "ctu.start_year=2023",
        "ctu.teacher=false",
    ];
    assert_eq!(attributes(&app).await, expected);

    // She studied at the other faculty before, and teaches there now.
    account["fit/api/3/people/senmira"] =
        format!(r#"{student}<teacher xlink:href="teachers/senmira/"/>"#).into();
    account["fit/api/3/students/1/"] = study("2020-09-01").into();
    account["fit/api/3/programmes/P/"] = "<type>BACHELOR</type>".into();
    upstream.sign_in(&app.browser(), "ctu", account.clone()).await.expect(303);
    expected[3..].copy_from_slice(&["ctu.start_year=2020", "ctu.teacher=true"]);
    assert_eq!(attributes(&app).await, expected);

    account["fel/api/3/people/senmira"] = 503.into();
    upstream.sign_in(&app.browser(), "ctu", account).await.expect(502);
    assert_eq!(attributes(&app).await, expected);
}
