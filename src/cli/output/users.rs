//! Users, what is done to many of them, and those who wait to join.

use super::{Screen, or_else, people, yes_or_no};
use crate::model::users::Attribute;
use crate::service::admin::users::bulk::report::{Group, Report, State};
use crate::service::admin::views::UserView;
use crate::service::base::paging::Listing;
use crate::service::club::joining::links::{LinkView, UseView};
use crate::service::club::joining::newcomers::NewcomerView;
use crate::service::club::joining::rules::RulesView;

pub fn list(screen: &mut Screen, users: &Listing<UserView>) {
    table(screen, users, "No users match.");
}

pub fn holders(screen: &mut Screen, users: &Listing<UserView>) {
    table(screen, users, "Nobody holds this role.");
}

fn table(screen: &mut Screen, users: &Listing<UserView>, if_empty: &str) {
    let headings = ["Username", "Name", "Address", "Status", "Last seen"];
    screen.page(headings, users, if_empty, |screen, user| {
        [
            user.username.clone(),
            user.name(),
            user.emails.first().cloned().unwrap_or_default(),
            user.status.into(),
            screen.date_or(user.last_seen_at, ""),
        ]
    });
}

pub fn one(screen: &mut Screen, user: &UserView) {
    let mut facts = vec![
        ("Username", user.username.clone()),
        ("Name", user.name()),
        ("Status", user.status.into()),
        ("Frozen by", user.frozen_by.clone().unwrap_or_default()),
        ("Addresses", user.emails.join(", ")),
        ("Password", yes_or_no(user.has_password)),
        ("Second step", yes_or_no(user.has_second_step)),
        ("Attributes", pairs(&user.attributes)),
    ];
    for account in &user.outside_accounts {
        // `user unlink` takes the first word.
        let name = format!("{}:{} ({})", account.provider, account.id, account.handle);
        facts.extend([("Outside account", name), ("Its attributes", pairs(&account.attributes))]);
    }
    if let Some(rules) = &user.rules_accepted {
        facts.push((
            "Club rules",
            format!("accepted version {} on {}", rules.version, screen.date(rules.at)),
        ));
    }
    facts.extend([
        ("Created", screen.date(user.created_at)),
        ("Invited", screen.date_or(user.invited_at, "")),
        ("Last seen", screen.date_or(user.last_seen_at, "not on record")),
        ("Id at sites", user.id.clone()),
        ("Former ids", user.former_ids.join(", ")),
    ]);
    screen.facts(facts);
}

pub fn pairs(attributes: &[Attribute]) -> String {
    let pair = |Attribute { name, value }: &Attribute| format!("{name}={value}");
    attributes.iter().map(pair).collect::<Vec<_>>().join(", ")
}

pub fn job(screen: &mut Screen, report: &Report) {
    let changed = format!("{} of {}", report.changed.count, people(report.total));
    let role = &report.role.title;
    screen.line(match (report.action, report.state == State::Preview) {
        ("grant", true) => format!("{changed} would get the role {role}."),
        ("grant", false) => format!("{changed} got the role {role}."),
        ("revoke", true) => format!("{changed} would lose the role {role}."),
        ("revoke", false) => format!("{changed} lost the role {role}."),
        ("invite", true) => format!("{changed} would be invited."),
        ("invite", false) => format!("Invited {changed}."),
        (_, true) => format!("{changed} would be disabled."),
        (_, false) => format!("Disabled {changed}."),
    });
    group(screen, &report.changed);

    for left_out in &report.left_out {
        let who = people(left_out.group.count);
        screen.heading(format!("{who} left out. {}.", left_out.reason.message()));
        group(screen, &left_out.group);
    }
    if report.is_stopped {
        screen.heading("An admin has stopped this job.");
    } else if report.state == State::Running {
        screen.heading(format!("The server goes on with the other {}.", people(report.waiting)));
    }
}

fn group(screen: &mut Screen, group: &Group) {
    if !group.users.is_empty() {
        screen.list(["Username", "Name", "Address"], &group.users, "", |_, user| {
            [user.username.clone(), user.name.clone(), or_else(&user.email, "")]
        });
    }
    if group.count > group.users.len() {
        screen.line(format!("And {} more.", group.count - group.users.len()));
    }
}

pub fn join_links(screen: &mut Screen, links: &Listing<LinkView>) {
    if links.items.is_empty() {
        screen.line("There are no join links.");
    }
    // A link is too long for a table, and is what people come for.
    for (position, link) in links.items.iter().enumerate() {
        if position > 0 {
            screen.line("");
        }
        let used = match link.max_uses {
            Some(most) => format!("{} of {}", link.used, people(most)),
            None => people(link.used),
        };
        screen.facts([
            ("Name", link.name.clone()),
            ("Status", link.status.replace('_', " ")),
            ("Link", or_else(&link.url, "")),
            ("Last day", screen.date_or(link.until, "")),
            ("Gives", link.roles.join(", ")),
            ("Roles end", screen.date_or(link.roles_until, "")),
            ("Used by", used),
            ("Made", format!("{} by {}", screen.date(link.created_at), link.made_by)),
            ("Id", link.id.clone()),
        ]);
    }
    screen.next_page(links);
}

pub fn link_uses(screen: &mut Screen, uses: &Listing<UseView>) {
    screen.page(
        ["Username", "Name", "Used"],
        uses,
        "Nobody has used this link.",
        |screen, used| {
            [or_else(&used.username, "(deleted)"), or_else(&used.name, ""), screen.moment(used.at)]
        },
    );
}

pub fn newcomers(screen: &mut Screen, newcomers: &Listing<NewcomerView>) {
    let headings = ["Address", "Name", "Outside accounts", "Asked", "Lapses"];
    screen.page(headings, newcomers, "Nobody is waiting for approval.", |screen, newcomer| {
        [
            newcomer.email.clone(),
            newcomer.name.clone(),
            newcomer.providers.join(", "),
            screen.date(newcomer.created_at),
            screen.date(newcomer.expires_at),
        ]
    });
}

pub fn rules(screen: &mut Screen, rules: &RulesView) {
    screen.line(format!(
        "Version {}, published on {}:",
        rules.version,
        screen.date(rules.published_at)
    ));
    screen.line("");
    rules.text.lines().for_each(|line| screen.line(line));
}
