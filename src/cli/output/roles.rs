//! Roles, who holds and manages them, and how they are asked for and handed over.

use super::{Screen, or_else, yes_or_no};
use crate::model::club::handover::Part;
use crate::model::sites::role::Power;
use crate::service::admin::roles::details::Managers;
use crate::service::admin::roles::gone_roles::GoneRole;
use crate::service::admin::roles::terms::Grantee;
use crate::service::admin::views::{Explanation, RoleView, TermView};
use crate::service::base::paging::Listing;
use crate::service::club::access::lists::RequestView;
use crate::service::club::handover::views::{HandoverView, Overview};
use crate::service::users::attributes::AttributeView;

pub fn list(screen: &mut Screen, roles: &[RoleView]) {
    let headings = ["Role", "Title", "Of", "Power", "Held by"];
    screen.list(headings, roles, "There are no roles.", |_, role| {
        let of = or_else(&role.site, "the club");
        [role.name.clone(), role.title.clone(), of, power(role.power), held_by(role)]
    });
    for role in roles {
        role.warnings
            .iter()
            .for_each(|text| screen.heading(format!("Warning about {}: {text}", role.name)));
    }
}

pub fn saved(screen: &mut Screen, role: &RoleView) {
    screen.line(format!("Saved the role {}.", role.name));
    screen.facts([
        ("Title", role.title.clone()),
        ("Description", role.description.clone()),
        ("Power", power(role.power)),
        ("Held by", held_by(role)),
    ]);
    role.warnings.iter().for_each(|text| screen.heading(format!("Warning: {text}")));
}

fn power(power: Power) -> String {
    let words = match power {
        Power::None => "",
        Power::Member => "can register sites",
        Power::Admin => "admin",
    };
    words.into()
}

fn held_by(role: &RoleView) -> String {
    if role.everyone {
        return "everyone".into();
    }
    let mut ways = vec!["grant".to_owned()];
    ways.extend(role.providers.iter().map(|provider| format!("an account at {provider}")));
    if !role.filter_in_words.is_empty() {
        let conditions: Vec<_> = role.filter_in_words.iter().map(ToString::to_string).collect();
        ways.push(format!("filter: {}", conditions.join("; ")));
    }
    ways.join(", or ")
}

pub fn explanations(screen: &mut Screen, explanations: &[Explanation]) {
    screen.list(["Role", "Of", "Holds", "Why"], explanations, "There are no roles.", |_, one| {
        let why = match &one.gone_id {
            Some(id) => format!("{}. Revoke it as {id}", one.reason),
            None => one.reason.clone(),
        };
        [one.role.clone(), or_else(&one.site, "the club"), yes_or_no(one.holds), why]
    });
}

pub fn grantees(screen: &mut Screen, grantees: &Listing<Grantee>) {
    let if_empty = "Nobody was granted this role.";
    screen.page(["Username", "Running", "Terms"], grantees, if_empty, |screen, grantee| {
        let terms: Vec<_> = grantee.terms.iter().map(|one| term(screen, one)).collect();
        [grantee.username.clone(), yes_or_no(grantee.running), terms.join(", ")]
    });
}

fn term(screen: &Screen, term: &TermView) -> String {
    let day = |typed: &Option<String>| typed.as_deref().map(|typed| screen.day(typed));
    match (day(&term.from), day(&term.until)) {
        (Some(from), Some(until)) => format!("{from} to {until}"),
        (Some(from), None) => format!("from {from}"),
        (None, Some(until)) => format!("until {until}"),
        (None, None) => "no end".into(),
    }
}

pub fn managers(screen: &mut Screen, managers: &Managers) {
    let users = managers
        .users
        .iter()
        .map(|user| [user.username.clone(), user.name.clone(), yes_or_no(user.active)]);
    let roles = managers.roles.iter().map(|role| {
        [format!("holders of {}", role.name), role.title.clone(), yes_or_no(role.active)]
    });
    let if_empty = "Only admins manage this role.";
    screen.table(["Manager", "Name", "Active"], users.chain(roles), if_empty);
}

pub fn gone(screen: &mut Screen, roles: &[GoneRole]) {
    let headings = ["Role", "Gone since", "Grants", "Granted to", "Named by"];
    screen.list(headings, roles, "No role has left the settings.", |screen, role| {
        let has_namesake = roles.iter().filter(|other| other.name == role.name).count() > 1;
        let mut name = role.name.clone();
        if has_namesake {
            name += &format!(" ({})", role.id);
        }
        if role.waits_for_provider {
            name += " (its provider is off)";
        }
        [
            name,
            screen.date(role.since),
            role.grants.to_string(),
            role.granted_to.join(", "),
            role.sites.join(", "),
        ]
    });
}

pub fn attributes(screen: &mut Screen, attributes: &[AttributeView]) {
    screen.list(
        ["Attribute", "Open to sites"],
        attributes,
        "There are no attributes.",
        |_, one| [one.name.clone(), yes_or_no(!one.private)],
    );
}

pub fn requests(screen: &mut Screen, requests: &Listing<RequestView>) {
    let headings = ["Id", "User", "Role", "Site", "Asked", "Note"];
    screen.page(headings, requests, "No requests are waiting.", |screen, request| {
        [
            request.id.clone(),
            request.username.clone(),
            request.role.clone(),
            request.site.clone(),
            screen.date(request.asked_at),
            request.note.clone(),
        ]
    });
}

pub fn handover_overview(screen: &mut Screen, overview: &Overview) {
    let headings = ["Username", "Name", "Term", "Owns"];
    screen.list(headings, &overview.holders, "Nobody was granted this role.", |_, holder| {
        let keys: Vec<_> = holder.owns.iter().map(|thing| thing.key.as_str()).collect();
        [holder.username.clone(), holder.name.clone(), holder.term.to_string(), keys.join(" ")]
    });
    match &overview.planned {
        Some(planned) => {
            screen.line("");
            handover_planned(screen, planned);
        }
        None => screen.heading("No handover is planned."),
    }
}

pub fn handover_planned(screen: &mut Screen, handover: &HandoverView) {
    screen.line(format!("The role is handed over on {}.", screen.date(handover.from)));
    seats(screen, handover);
}

pub fn handover_preview(screen: &mut Screen, handover: &HandoverView) {
    screen
        .line(format!("Dry run. The role would be handed over on {}.", screen.date(handover.from)));
    seats(screen, handover);
}

fn seats(screen: &mut Screen, handover: &HandoverView) {
    screen.list(["Username", "Name", "Change", "Term"], &handover.people, "", |_, seat| {
        let change = match seat.part {
            Part::Joins => "joins",
            Part::Stays => "stays",
            Part::Leaves => "leaves",
        };
        [seat.user.clone(), seat.name.clone(), change.into(), seat.term.to_string()]
    });
    if !handover.things.is_empty() {
        screen.line("");
        screen.list(["Key", "What", "Passes to"], &handover.things, "", |_, thing| {
            [thing.key.clone(), thing.title.clone(), or_else(&thing.to, "nobody")]
        });
    }
}
