//! Sites, API keys, mail, the audit log, and how the server is doing.

use super::{Screen, or_else, yes_or_no};
use crate::model::base::keyring::StoredKey;
use crate::service::account::activity::Line;
use crate::service::admin::api_keys::KeyView;
use crate::service::admin::mail::{FailedMailView, MailView};
use crate::service::admin::status::Status;
use crate::service::admin::views::SiteView;
use crate::service::base::api_time::Time;
use crate::service::base::paging::Listing;
use crate::service::community::discord::pairs::Duplicate;

pub fn sites(screen: &mut Screen, sites: &Listing<SiteView>) {
    let headings = ["Host", "Name", "Owners", "Roles", "Trusted", "Hidden"];
    screen.page(headings, sites, "No sites are registered.", |_, site| {
        [
            site.host.clone(),
            site.name.clone(),
            owners(site),
            site.roles.join(", "),
            yes_or_no(site.trusted),
            yes_or_no(site.hidden || site.hidden_by_owner),
        ]
    });
    for site in &sites.items {
        site.warnings.iter().for_each(|text| screen.heading(format!("Warning: {text}")));
    }
}

pub fn owners(site: &SiteView) -> String {
    site.owners.iter().map(|owner| owner.username.as_str()).collect::<Vec<_>>().join(", ")
}

pub fn tile(screen: &mut Screen, site: &SiteView) {
    screen.line(format!("Saved the tile of {}.", site.host));
    screen.facts([
        ("Name", site.name.clone()),
        ("Description", site.description.clone()),
        ("Leads to", site.start_url.clone()),
    ]);
}

pub fn api_keys(screen: &mut Screen, keys: &[KeyView]) {
    let headings = ["Id", "Name", "Scopes", "Made by", "Last day", "Works"];
    screen.list(headings, keys, "There are no API keys.", |screen, key| {
        [
            key.id.clone(),
            key.name.clone(),
            key.scopes.join(" "),
            key.made_by.clone(),
            screen.date_or(key.until, ""),
            yes_or_no(key.works),
        ]
    });
}

pub fn signing_keys(screen: &mut Screen, keys: &[&StoredKey]) {
    screen.list(
        ["Key id", "Signs from", "Trusted until"],
        keys,
        "There are no keys.",
        |screen, key| {
            let end = key.trusted_until.map(|end| screen.moment(Time(end)));
            [key.kid.clone(), screen.moment(Time(key.signs_from)), or_else(&end, "further notice")]
        },
    );
}

pub fn audit(screen: &mut Screen, lines: &Listing<Line>) {
    screen.page(["When", "What", "From"], lines, "No events match.", |screen, line| {
        let mut what: String = line.sentence.iter().map(|piece| piece.text.as_str()).collect();
        for note in &line.notes {
            what += &format!(" ({note})");
        }
        [screen.moment(Time(line.at)), what, line.address.clone()]
    });
}

pub fn duplicates(screen: &mut Screen, pairs: &[Duplicate]) {
    let headings = ["Id", "Discord", "Institution", "Why"];
    screen.list(headings, pairs, "No pairs are waiting.", |_, pair| {
        let why = match &pair.resume_link {
            Some(link) => format!("Approved. They go on at {link}"),
            None => pair.reason.to_string(),
        };
        [pair.id.clone(), pair.discord.clone(), pair.institution.clone(), why]
    });
}

pub fn waiting_mail(screen: &mut Screen, mails: &Listing<MailView>) {
    let headings = ["Id", "To", "What", "Queued", "Why it waits"];
    screen.page(headings, mails, "No mail is waiting.", |screen, mail| {
        let why = or_else(&mail.reason, "Not tried yet");
        [
            mail.id.clone(),
            mail.to.clone(),
            mail.what.to_string(),
            screen.moment(mail.queued_at),
            why,
        ]
    });
}

pub fn failed_mail(screen: &mut Screen, mails: &Listing<FailedMailView>) {
    let headings = ["Id", "To", "What", "Failed", "Why"];
    screen.page(headings, mails, "No mail has failed.", |screen, failed| {
        let mail = &failed.mail;
        let mut why = or_else(&mail.reason, "");
        if let Some(why_not_again) = &failed.why_not_again {
            why += &format!(" ({why_not_again})");
        }
        [
            mail.id.clone(),
            mail.to.clone(),
            mail.what.to_string(),
            screen.moment(failed.failed_at),
            why,
        ]
    });
}

pub fn status(screen: &mut Screen, status: &Status) {
    let days = status.days.len();
    let sign_ins: u64 = status.days.iter().map(|day| day.sign_ins).sum();
    let failures: u64 = status.days.iter().map(|day| day.failures).sum();
    let mail = &status.mail;
    let pause = mail.pause.as_ref().map(|pause| {
        let since = screen.moment(pause.since);
        format!("since {since}, next try {}: {}", screen.moment(pause.next_try), pause.reason)
    });
    screen.facts([
        ("Users", status.users.to_string()),
        ("Sites", status.sites.to_string()),
        ("Sign-ins", format!("{sign_ins} in the last {days} days, and {failures} that failed")),
        ("Mail server", or_else(&mail.server, "none, so mail reaches nobody")),
        (
            "Mail",
            format!(
                "{} waiting, {} held back, {} failed",
                mail.waiting, mail.held_back, mail.failed
            ),
        ),
        ("Mail is paused", pause.unwrap_or_default()),
        ("Tasks waiting", status.waiting.to_string()),
    ]);

    if !status.failing.is_empty() {
        screen.line("");
        screen.list(["Failing task", "Tries", "Why"], &status.failing, "", |_, failure| {
            [failure.what.clone(), failure.attempts.to_string(), failure.error.clone()]
        });
    }
    for warning in &status.warnings {
        screen.heading(format!("Warning: {}", warning.text));
    }
}
