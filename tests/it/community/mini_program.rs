//! Signing in from a WeChat mini program.

use actix_web::HttpResponse;

use crate::admin::import::contents;
use crate::support::upstream::{params, serve};
use crate::support::*;

const KEY: &str = "uclcssaSessionKey";

/// A code is the openid that it stands for, or an error's number.
async fn spawn() -> (TestApp, Upstream) {
    let wechat = serve(async |request, _| {
        let query = params(request.query_string().as_bytes());
        let body = match query["js_code"].parse::<i64>() {
            _ if (&*query["appid"], &*query["secret"]) != ("wx1", "real") => {
                json!({"errcode": 40125})
            }
            Ok(number) => json!({"errcode": number, "errmsg": "rid: 1"}),
            Err(_) => json!({"openid": query["js_code"], "session_key": "wechat-session-key"}),
        };
        HttpResponse::Ok().content_type("text/plain").body(body.to_string())
    });
    upstream::spawn(
        &["ucl"],
        &format!(
            "[providers.wechat]\nclient_id = 'wx1'\nclient_secret = 'real'\napi_url = '{wechat}'\n"
        ),
    )
    .await
}

async fn register(app: &TestApp, code: &str) -> (String, Browser) {
    let reply = app
        .browser()
        .post_json("/register/wechat", json!({"code": code, "appId": "x", "appSecret": "ignored"}))
        .await
        .expect(200);
    assert!(reply.set_cookie("token").is_none() && !reply.body.contains("wechat-session-key"));
    let key = reply.json()[KEY].as_str().unwrap().to_owned();
    let program = app.browser().with_header("authorization", &format!("Bearer {key}"));
    (key, program)
}

async fn mailed_link(app: &TestApp, key: &str) -> String {
    app.browser()
        .post_json("/register/uclapi", json!({KEY: key, "email": email("li")}))
        .await
        .expect(200);
    app.mail("li", "Link your UCL").await.link()
}

fn student() -> Value {
    json!({"ok": true, "upi": "lixxx01", "cn": "zcabli", "email": "zcabli@ucl.ac.uk", "is_student": true, "ucl_groups": [""]})
}

#[tokio::test]
async fn no_key_is_given_until_the_club_rules_are_accepted() {
    let (app, _upstream) = spawn().await;
    let (_, earlier) = register(&app, "li").await;
    let key = app.keyed(&["users:write"]).await;
    key.call("PUT", "/api/v1/rules", json!({"text": "Be kind."})).await.expect(200);
    earlier.get("/mini-program/me").await.expect(200);

    let program = app.browser().with_header("accept", "application/json");
    let version = program.get("/rules").await.says("Be kind.").json()["version"].take();
    for wrong in [Value::Null, json!(2)] {
        let body = json!({"code": "li", "rules_version": wrong});
        let refusal = program.post_json("/register/wechat", body).await.expect(400).json();
        assert!(refusal["fields"]["rules_version"].is_string());
    }
    let body = json!({"code": "li", "rules_version": version});
    program.post_json("/register/wechat", body).await.expect(200);
    register(&app, "li").await;
}

#[tokio::test]
async fn no_user_is_made_where_newcomers_need_approval() {
    let (mut app, _upstream) = spawn().await;
    register(&app, "known").await;
    app.restart_with_whole(format!("{}[login]\nregistration = 'approval'", app.settings)).await;
    let refused = app.browser().post_json("/register/wechat", json!({"code": "new"})).await;
    refused.expect(403).says("approval");
    register(&app, "known").await;
}

#[tokio::test]
async fn desktop_wechat_calls_from_another_origin() {
    let (app, _upstream) = spawn().await;
    let desktop = app.browser().with_header("sec-fetch-site", "cross-site");
    for in_body in [true, false] {
        let reply = desktop.post_json("/register/wechat", json!({"code": "openid-li"})).await;
        let key = reply.expect(200).json()[KEY].take();
        let program =
            desktop.with_header("authorization", &format!("Bearer {}", key.as_str().unwrap()));
        let step_up = json!({KEY: key, "email": email("li")});
        desktop.post_json("/register/uclapi", step_up).await.expect(200);
        if in_body {
            desktop.post_json("/logout", json!({KEY: key})).await.expect(200);
        } else {
            program.post("/logout", &[]).await.expect(200);
        }
        program.get("/mini-program/me").await.expect(401);
    }
}

#[tokio::test]
async fn a_user_steps_up_through_ucl_and_down_by_logging_out() {
    let (app, upstream) = spawn().await;
    let ((key, program), mira) = (register(&app, "openid-li").await, app.member("mira").await);
    let user = program.get("/mini-program/me").await.json()["user"].take();
    assert_eq!(user["roles"], json!(["regular_user", "wechat_user"]));
    let link = mailed_link(&app, &key).await;
    let browser = app.browser();
    browser.get(&link).await.says(user["username"].as_str().unwrap());
    let departure = browser.post(&link, &[]).await;
    assert!(!departure.header("location").contains("openid-li") && !link.contains("openid-li"));
    let callback = upstream.approve(departure, student());
    app.browser().get(&callback).await.expect(400);
    browser.get(&callback).await.leads_to("/authorise/uclapi?done");
    browser.get(&callback).await.expect(400);
    browser.get(&link).await.expect(410);
    program.get("/mini-program/me").await.says("ucl_user");

    let [own, other] = [
        mira.try_register_client("app", json!([])).await.json(),
        mira.try_register_client("other", json!([])).await.json(),
    ];
    let (_server, base) =
        start(&format!("{}backend = {}", app.settings, own["client_id"])).await.unwrap();
    let ask = async |client: &Value, key: &str| {
        let back_end = Browser::new(&base)
            .with_header("x-apikey", client["client_secret"].as_str().unwrap_or_default());
        back_end.post_json("/mini-program/ucl-token", json!({KEY: key})).await
    };
    assert_eq!(ask(&own, &key).await.json()["token"], "code0");
    ask(&other, &key).await.expect(403);
    ask(&json!({}), &key).await.expect(401);
    ask(&own, "a.guess").await.expect(401);
    let stored = json!(contents(&app).await).to_string();
    assert!(!stored.contains("code0\"") && !stored.contains("wechat-session-key"));

    app.browser().post_json("/logout", json!({KEY: key})).await.expect(200);
    program.get("/mini-program/me").await.expect(401);
    assert_eq!(json!(contents(&app).await).to_string().matches("\"sealed_secrets\":{}").count(), 2);
    let (key, again) = register(&app, "openid-li").await;
    assert_eq!(again.get("/mini-program/me").await.json()["user"], user);
    ask(&own, &key).await.expect(404);
}

#[tokio::test]
async fn a_user_who_has_a_second_step_gives_it_in_the_mini_program_too() {
    let (app, upstream) = spawn().await;
    let ((key, program), web) = (register(&app, "li").await, app.browser());
    upstream.through(&web, &mailed_link(&app, &key).await, student()).await.expect(303);
    let page = upstream.sign_in(&web, "ucl", student()).await;
    app.type_code(&web, "li", web.post(page.header("location"), &[("email", &email("li"))]).await)
        .await
        .leads_to("/");
    let phone = totp::Phone::enrol(&app, &web).await;
    program.get("/mini-program/me").await.expect(401);
    for (second, status) in [(String::new(), 400), (phone.at(0), 400), (phone.next(&app), 200)] {
        app.browser()
            .post_json("/register/wechat", json!({"code": "li", "second_step": second}))
            .await
            .expect(status);
    }
}

#[tokio::test]
async fn wechats_errors_are_told_apart() {
    let (app, _upstream) = spawn().await;
    for (code, status) in [
        ("40029", 401),
        ("40163", 401),
        ("40226", 403),
        ("45011", 429),
        ("-1", 503),
        ("0", 502),
        ("", 400),
    ] {
        app.browser().post_json("/register/wechat", json!({"code": code})).await.expect(status);
    }
    app.browser().get("/auth/wechat").await.expect(404);
    spawn_app()
        .await
        .browser()
        .post_json("/register/wechat", json!({"code": "x"}))
        .await
        .expect(404);
}

#[tokio::test]
async fn a_key_is_no_cookie_and_a_ucl_account_serves_one_user() {
    let (app, upstream) = spawn().await;
    let ((first, _), (second, program), browser) =
        (register(&app, "a").await, register(&app, "b").await, app.browser());
    app.browser()
        .post("/refresh-token", &[("token", &first), ("rememberme", &first)])
        .await
        .expect(401);
    let cookie = app.user("mira", &[]).await.cookie("rememberme").unwrap();
    app.browser()
        .post_json("/register/uclapi", json!({KEY: cookie, "email": email("li")}))
        .await
        .expect(401);

    upstream.through(&browser, &mailed_link(&app, &first).await, student()).await.expect(303);
    upstream.through(&browser, &mailed_link(&app, &second).await, student()).await.expect(403);
    let link = mailed_link(&app, &second).await;
    let id = program.get("/mini-program/me").await.lacks("ucl_user").json()["user"]["id"].take();
    app.run(&["user", "disable", id.as_str().unwrap()]).await;
    browser.get(&link).await.expect(410);
    program.get("/mini-program/me").await.expect(401);
    app.browser().post_json("/register/wechat", json!({"code": "b"})).await.expect(403);
}
