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
