//! A table of several pages, and a search that runs out of time.

use std::collections::BTreeSet;
use std::time::Duration;

use regex::Regex;

use super::*;

async fn follow(admin: &Browser, page: &Page, label: &str) -> Page {
    let link = Regex::new(&format!(r#"href="([^"]*)">{label}<"#)).unwrap();
    let found = link.captures(&page.reply.body).unwrap_or_else(|| panic!("no link {label:?}"));
    admin.open(&found[1].replace("&#38;", "&").replace("&amp;", "&")).await
}

fn ids(page: &Page) -> Vec<String> {
    let tick = Regex::new(r#"name="user\.\d+" value="([^"]*)""#).unwrap();
    tick.captures_iter(&page.reply.body).map(|found| found[1].to_owned()).collect()
}

#[tokio::test]
async fn a_long_table_is_counted_paged_selected_and_searched_further() {
    let app = spawn_with(ROLES).await;
    let ada = app.admin("ada").await.for_pages();
    let senior = app.add_user("senior", &["--attr", "entry_num=2020CS1"]).await;
    app.advance(MINUTE);
    import(&app, crowd(505)).await;
    app.server.search_for(HOUR);
    ada.open("/admin/users").await.says("Matches: 507.");
    ada.open("/admin/users?status=invited").await.says("Matches: 505.");

    let first = ada.open("/admin/users?q=guest").await.says("Matches: 505.").lacks("Previous page");
    let mut pages = vec![first.says("Ticks are not kept")];
    for turned in 0..5 {
        pages.push(follow(&ada, &pages[turned], "Next page").await.says("Matches: 505."));
    }
    let shown: Vec<String> = pages.iter().flat_map(ids).collect();
    assert_eq!((shown.len(), BTreeSet::from_iter(&shown).len()), (505, 505));
    let mut page = pages.pop().unwrap().lacks("Next page");
    for earlier in pages.iter().rev() {
        page = follow(&ada, &page, "Previous page").await;
        assert_eq!(ids(&page), ids(earlier));
    }

    let all_but_two = page.form("Export").with("all_matches", "true");
    let export = ada.submit(&all_but_two.with("except", &shown[..2].join(" "))).await;
    export.says("503 people are selected");

    // With no time, one batch is looked at, and the senior is older than all of those.
    app.server.search_for(Duration::ZERO);
    let unfinished = ada.open("/admin/users?role=seniors").await;
    let unfinished = unfinished.says("has not finished").lacks("Nobody matches");
    assert!(ids(&unfinished).is_empty());
    let further = follow(&ada, &unfinished, "Search further").await;
    assert_eq!(ids(&further.lacks("has not finished").lacks("Matches:")), [senior]);
}
