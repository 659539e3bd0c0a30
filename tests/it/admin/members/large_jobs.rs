//! Jobs that run in the background: through a crash, twice at once, and while things change.

use futures_util::future::join;

use super::*;

const SIZE: usize = 130;

async fn finished(api: &Browser, job: &str) -> Value {
    let done = async || Some(api.get(job).await.json()).filter(|report| report["state"] == "done");
    eventually("the job", done).await
}

async fn count_logged(api: &Browser, action: &str) -> usize {
    let lines = api.get(&format!("/api/v1/audit?action={action}&limit=500")).await.json();
    lines["items"].as_array().unwrap().len()
}

/// The server stops writing soon after the job has begun.
async fn start_and_die(app: &TestApp, caller: &Browser, path: &str, request: Value) {
    app.server.die_after(60);
    caller.post_json(path, request).await;
    eventually("the crash", async || app.server.has_died().then_some(())).await;
}

async fn restart(app: &mut TestApp) {
    app.restart_with_stopped_clock(app.server.now() + 120, ROLES).await;
}

#[tokio::test]
async fn after_a_crash_it_finishes_and_counts_everyone_once() {
    let mut app = spawn_with(ROLES).await;
    let ada = app.admin("ada").await;
    let api = app.keyed(&SCOPES).await;
    import(&app, crowd(SIZE)).await;
    let job = select(&api, json!({"filter": {}})).await;
    start_and_die(&app, &api, &job, json!({"action": "invite"})).await;
    let page = job.replace("/api/v1", "/admin").replace("/job", "");
    ada.get(&page).await.says("<progress").says("0 of 131 are done");

    restart(&mut app).await;
    let api = api.at(&app.base);
    let report = finished(&api, &job).await;
    assert_eq!(report["changed"]["count"], SIZE);
    assert_eq!(left_out(&report), ["signed_in: ada"]);
    app.server.settle().await.unwrap();
    assert_eq!(count_logged(&api, "user.invited").await, SIZE);
    ada.at(&app.base).get(&page).await.says("130 invitations").says("Not named here: 30");
}

#[tokio::test]
async fn two_instances_that_run_it_at_once_change_each_person_once() {
    let app = spawn_with(ROLES).await;
    let api = app.keyed(&SCOPES).await;
    import(&app, crowd(SIZE)).await;
    let job = select(&api, json!({"filter": {}})).await;
    let (second, base) = start(&app.settings).await.unwrap();
    let request = json!({"action": "grant", "role": "crew"});
    let there = api.at(&base);
    let (here, _) =
        join(api.post_json(&job, request.clone()), there.post_json(&job, request)).await;
    here.expect(202);
    // To the second instance, the first one's time with the task is now over.
    second.advance(MINUTE);
    second.settle().await.unwrap();
    app.server.settle().await.unwrap();

    assert_eq!(finished(&api, &job).await["changed"]["count"], SIZE);
    assert_eq!(count_logged(&api, "role.granted").await, SIZE);
}

#[tokio::test]
async fn it_stops_when_its_admin_is_disabled_or_its_role_is_deleted() {
    for (command, reason) in [
        (["user", "disable", "thief"], "no_longer_admin"),
        (["role", "delete", "party"], "role_deleted"),
    ] {
        let mut app = spawn_with(ROLES).await;
        app.admin("ada").await;
        let thief = app.admin("thief").await;
        let api = app.keyed(&SCOPES).await;
        api.call("PUT", "/api/v1/roles/party", json!({})).await.expect(200);
        import(&app, crowd(SIZE)).await;
        let job = select(&api, json!({"filter": {"status": "invited"}})).await;
        let page = job.replace("/api/v1", "/admin").replace("/job", "");
        start_and_die(&app, &thief, &page, json!({"action": "grant", "role": "party"})).await;

        app.run(&command).await;
        restart(&mut app).await;
        let report = finished(&api.at(&app.base), &job).await;
        assert_eq!(report["left_out"][0]["reason"], reason);
        assert!(report["left_out"][0]["count"].as_u64().unwrap() >= 30, "{report}");
    }
}

/// Starts a grant to everyone who is invited, on a server that dies before it is done.
async fn interrupted_grant(app: &TestApp, api: &Browser) -> String {
    import(app, crowd(40)).await;
    let job = select(api, json!({"filter": {"status": "invited"}})).await;
    app.server.die_after(20);
    api.post_json(&job, json!({"action": "grant", "role": "crew"})).await.expect(503);
    job
}

/// Checks that the rest were left out, and that the report counts just those who were changed.
async fn expect_halted(api: &Browser, job: &str, reason: &str) {
    let report = finished(api, job).await;
    assert_eq!(report["left_out"][0]["reason"], reason, "{report}");
    assert_eq!(usernames(&report["changed"]["users"]), listed(api, "role=crew").await);
}

#[tokio::test]
async fn revoking_a_key_stops_its_job() {
    let mut app = spawn_with(ROLES).await;
    let stolen = app.keyed(&SCOPES).await;
    let keys = app.run_json(&["api-key", "list"]).await;
    let api = app.keyed(&SCOPES).await;
    let job = interrupted_grant(&app, &stolen).await;
    app.run(&["api-key", "revoke", keys[0]["id"].as_str().unwrap()]).await;
    restart(&mut app).await;
    expect_halted(&api.at(&app.base), &job, "key_revoked").await;
}

#[tokio::test]
async fn an_admin_stops_a_job_on_its_page() {
    let mut app = spawn_with(ROLES).await;
    let ada = app.admin("ada").await.for_pages();
    let api = app.keyed(&SCOPES).await;
    let job = interrupted_grant(&app, &api).await;
    let page = job.replace("/api/v1", "/admin").replace("/job", "");

    // On a clock that stands before the task is due, so that the job waits for the button.
    app.restart_with_stopped_clock(app.server.now() - 60, ROLES).await;
    let (ada, api) = (ada.at(&app.base), api.at(&app.base));
    ada.submit(&ada.open(&page).await.form("Stop")).await.says("Stopping");
    app.advance(MINUTE * 3);
    app.server.settle().await.unwrap();
    expect_halted(&api, &job, "stopped").await;
    ada.get(&page).await.says("Stopped").says("before it reached them");
    assert_eq!(count_logged(&api, "job.stopped").await, 1);
}

#[tokio::test]
async fn the_command_line_finishes_a_job_that_nothing_else_is_running() {
    let app = spawn_with(ROLES).await;
    let job = interrupted_grant(&app, &app.keyed(&SCOPES).await).await;
    let id = job.split('/').nth_back(1).unwrap();
    app.fails(&["user", "bulk", "disable", "--selection", id, "--yes"], "Something else").await;
    let report = app.run_json(&["user", "bulk", "grant", "crew", "--selection", id, "--yes"]).await;
    assert_eq!((&report["state"], &report["changed"]["count"]), (&json!("done"), &json!(40)));
}
