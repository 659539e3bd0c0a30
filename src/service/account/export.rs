//! Gathers what is stored about a user, for them to download.

use serde_json::{Value, json};

use super::consented_sites;
use super::profile::{self, HeldRole};
use crate::model::base::audit::Event;
use crate::model::base::picture::Picture;
use crate::model::base::role_index::RoleIndex;
use crate::model::club::access_request::{AccessRequest, Status};
use crate::model::club::handover::RoleHandover;
use crate::model::oidc::Consent;
use crate::model::sessions::Session;
use crate::model::sign_in::club_rules::Acceptance;
use crate::model::sign_in::join_link::UsedLink;
use crate::model::sites::Site;
use crate::model::users::User;
use crate::service::base::pictures;
use crate::service::base::role_index;
use crate::service::sites::registry;
use crate::service::{Actor, App, Result, sessions};
use crate::store::records::OWNER;

/// Returns everything that is stored about the user, except hashes of secrets.
pub async fn export(app: &App, actor: &Actor) -> Result<Value> {
    let user = &actor.user;
    let events = events_of(app, user).await?;
    let consents = consented_sites::of(app, actor).await?;
    let roles = profile::roles(app, user).await?;
    let requests = app.store.find_all::<AccessRequest>(OWNER, &user.id).await?;
    let role_index = role_index::current(app).await?;
    let devices = sessions::devices(app, actor).await?;
    let owned_sites = registry::owned(app, actor).await?;
    let picture = pictures::find(app, user.picture.as_ref()).await?;
    let passkey_names = user.second_step.passkeys.iter().map(|passkey| passkey.name.as_str());

    Ok(json!({
           "id": user.id,
           "username": user.username,
           "firstname": user.firstname,
           "lastname": user.lastname,
           "picture": picture.map(data_url),
           "emails": user.emails,
           "created_at": user.created_at.rfc3339(),
           "invited_at": user.invited_at.map(|time| time.rfc3339()),
           "last_seen_at": user.last_seen_at.map(|time| time.rfc3339()),
           "attributes": user.attributes,
           "outside_accounts": user.outside_accounts,
           "former_ids": user.former_ids,
           "join_links": user.join_links.iter().map(join_link_json).collect::<Value>(),
           "rules_accepted": user.rules_accepted.map(acceptance_json),
           "discord": user.discord_links,
           "authenticator_app": user.second_step.totp.is_some(),
           "passkeys": passkey_names.collect::<Value>(),
           "apps": consents.into_iter().map(consent_json).collect::<Value>(),
           "roles": roles.into_iter().map(role_json).collect::<Value>(),
           "grants": grants_json(app, &role_index, user),
           "managed_roles": managed_roles_json(&role_index, user),
           "handovers": handovers_json(app, &role_index, user).await?,
           "access_requests": requests.iter().map(|one| request_json(one, &role_index)).collect::<Value>(),
           // Only hashes of them are kept, which would tell the user nothing.
    "addresses_given_up": user.former_emails.len(),
           "devices": devices.into_iter().map(device_json).collect::<Value>(),
           "clients": owned_sites.into_iter().map(site_json).collect::<Value>(),
           "activity": events.into_iter().map(event_json).collect::<Value>(),
       }))
}

/// Returns the user's audit events, with those of the accounts that were merged into theirs.
async fn events_of(app: &App, user: &User) -> Result<Vec<Event>> {
    let mut events = Vec::new();
    for id in user.all_ids() {
        events.extend(app.store.find_all::<Event>(OWNER, id).await?);
    }
    Ok(events)
}

/// A browser shows the picture when this is pasted into its address bar.
fn data_url(picture: Picture) -> String {
    format!("data:{};base64,{}", picture.content_type, picture.base64)
}

fn join_link_json(used: &UsedLink) -> Value {
    json!({"name": used.name, "at": used.at.rfc3339()})
}

fn acceptance_json(accepted: Acceptance) -> Value {
    json!({"version": accepted.version, "at": accepted.at.rfc3339()})
}

fn consent_json((host, consent): (String, Consent)) -> Value {
    json!({"host": host, "scopes": consent.scopes})
}

fn role_json(held: HeldRole) -> Value {
    json!({"name": held.name, "client": held.host, "reason": held.reason.to_string()})
}

/// Lists every grant, also one that has ended or not yet begun.
fn grants_json(app: &App, role_index: &RoleIndex, user: &User) -> Value {
    let day = |time| app.settings.time_zone.typed_date(time);
    let mut grants = Vec::new();
    for grant in &user.grants {
        let Some(name) = role_index.name_of(&grant.role_id) else { continue };
        let mut entry =
            json!({"role": name, "from": grant.from.map(day), "until": grant.until.map(day)});
        if user.listed_term(&grant.role_id).is_some() {
            entry["by_list"] = true.into();
        }
        grants.push(entry);
    }
    grants.into()
}

/// Lists the club roles that name the user as a manager.
/// Returns the user's part in each handover that waits for its day.
async fn handovers_json(app: &App, role_index: &RoleIndex, user: &User) -> Result<Value> {
    let mut parts = Vec::new();
    for handover in app.store.scan::<RoleHandover>(None).collect().await? {
        let role = role_index.name_of(&handover.id);
        for seat in handover.seats.iter().filter(|seat| user.has_id(&seat.user_id)) {
            parts.push(json!({"role": role, "from": handover.from.rfc3339(), "part": seat.part}));
        }
    }
    Ok(parts.into())
}

fn managed_roles_json(role_index: &RoleIndex, user: &User) -> Value {
    let own = role_index
        .all_details()
        .filter(|details| details.managing_users.iter().any(|id| user.has_id(id)));
    let mut names: Vec<&str> =
        own.filter_map(|details| role_index.name_of(&details.role_id)).collect();
    names.sort_unstable();
    names.into()
}

fn request_json(request: &AccessRequest, role_index: &RoleIndex) -> Value {
    let reason = match &request.status {
        Status::Declined { reason } => Some(reason),
        _ => None,
    };
    json!({
        "role": role_index.role(&request.role_id).map(|role| &role.name),
        "page": request.return_to,
        "note": request.note,
        "asked_at": request.asked_at.rfc3339(),
        "status": request.status.name(),
        "reason": reason,
    })
}

fn device_json(session: Session) -> Value {
    json!({
        "device": session.device,
        "address": session.address,
        "signed_in_at": session.created_at.rfc3339(),
        "last_seen_at": session.last_seen_at.rfc3339(),
    })
}

fn site_json(site: Site) -> Value {
    json!({"id": site.id, "host": site.host, "name": site.name, "description": site.description})
}

fn event_json(event: Event) -> Value {
    json!({"at": event.at.rfc3339(), "action": event.action, "detail": event.detail})
}
