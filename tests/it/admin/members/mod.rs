//! The members table: its filters, the last sign-in, jobs for many users, and "Add people".

mod add_people;
mod filters;
mod jobs;
mod large_jobs;
mod last_seen;
mod paging;

use crate::support::*;

const ROLES: &str = "[roles.crew]\n[roles.seniors]\nfilter = { entry_num = '^2020' }\n";

const SCOPES: [&str; 3] = ["users:write", "roles:write", "audit:read"];

/// Adds users who have never signed in.
async fn import(app: &TestApp, names: impl IntoIterator<Item = impl AsRef<str>>) {
    let addresses: Vec<String> = names.into_iter().map(|name| email(name.as_ref())).collect();
    std::fs::write(app.path("list.csv"), format!("email\n{}", addresses.join("\n"))).unwrap();
    app.run(&["import", "csv", "list.csv"]).await;
}

fn crowd(size: usize) -> impl Iterator<Item = String> {
    (0..size).map(|number| format!("guest{number}"))
}

fn usernames(users: &Value) -> Vec<String> {
    let name = |user: &Value| user["username"].as_str().unwrap().to_owned();
    users.as_array().unwrap().iter().map(name).collect()
}

/// Returns the usernames on all pages of the API's list, newest first.
async fn listed(api: &Browser, query: &str) -> Vec<String> {
    let mut names = Vec::new();
    let mut after = String::new();
    loop {
        let page = api.get(&format!("/api/v1/users?{query}&after={after}")).await;
        let page = page.expect(200).json();
        names.extend(usernames(&page["items"]));
        let Some(next) = page["next"].as_str() else { return names };
        after = next.to_owned();
    }
}

/// Returns the path of the selection's job.
async fn select(api: &Browser, whom: Value) -> String {
    let selection = api.post_json("/api/v1/selections", whom).await.expect(201).json();
    format!("/api/v1/selections/{}/job", selection["id"].as_str().unwrap())
}

/// Returns "reason: username" for each person whom the report leaves out.
fn left_out(report: &Value) -> Vec<String> {
    let mut lines = Vec::new();
    for group in report["left_out"].as_array().unwrap() {
        let reason = group["reason"].as_str().unwrap();
        lines.extend(usernames(&group["users"]).iter().map(|name| format!("{reason}: {name}")));
    }
    lines
}
