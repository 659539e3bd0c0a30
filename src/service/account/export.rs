use serde_json::{Value, json};

use super::consented_sites;
use super::profile::{self, HeldRole};
use crate::model::base::audit::Event;
use crate::model::sessions::Session;
use crate::model::sites::Site;
use crate::service::sites::registry;
use crate::service::{Actor, App, Result, sessions};
use crate::store::records::OWNER;

/// Everything that is stored about the user, except hashes of secrets.
pub async fn export(app: &App, actor: &Actor) -> Result<Value> {
    let user = &actor.user;
    let role = |held: HeldRole| json!({"name": held.name, "client": held.host, "reason": held.reason.to_string()});
    let device = |session: Session| {
        json!({
            "device": session.device,
            "address": session.address,
            "signed_in_at": session.created_at.rfc3339(),
            "last_seen_at": session.last_seen_at.rfc3339(),
        })
    };
    let site =
        |site: Site| json!({"id": site.id, "host": site.host, "description": site.description});
    let event = |event: Event| json!({"at": event.at.rfc3339(), "action": event.action, "detail": event.detail});
    let mut events: Vec<Event> = Vec::new();
    for id in user.all_ids() {
        events.extend(app.store.find_all(OWNER, id).await?);
    }
    Ok(json!({
        "id": user.id,
        "username": user.username,
        "firstname": user.firstname,
        "lastname": user.lastname,
        "emails": user.emails,
        "created_at": user.created_at.rfc3339(),
        "attributes": user.attributes,
        "outside_accounts": user.outside_accounts,
        "former_ids": user.former_ids,
        "discord": user.discord_links,
        "authenticator_app": user.second_step.totp.is_some(),
        "passkeys": user.second_step.passkeys.iter().map(|passkey| passkey.name.as_str()).collect::<Value>(),
        "apps": consented_sites::of(app, actor).await?.iter().map(|(host, consent)| json!({"host": host, "scopes": consent.scopes})).collect::<Value>(),
        "roles": profile::roles(app, user).await?.into_iter().map(role).collect::<Value>(),
        "devices": sessions::devices(app, actor).await?.into_iter().map(device).collect::<Value>(),
        "clients": registry::owned(app, actor).await?.into_iter().map(site).collect::<Value>(),
        "activity": events.into_iter().map(event).collect::<Value>(),
    }))
}
