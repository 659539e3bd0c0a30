//! Keeps the register of pairs: one Discord account per person, and one person per Discord account,
//! unless an admin allows more.

use super::{UNFINISHED_FOR, remember, settings};
use crate::crypto::secret;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::community::discord::{Account, Pairing, Request, Stage, Standing};
use crate::model::message::{Message, message};
use crate::model::sign_in::provider::OutsideAccount;
use crate::service::base::admin::Admin;
use crate::service::{App, Error, Result};
use crate::store::records::SIDE;
use crate::store::{Query, StoreError};

const MAX_DUPLICATES_LISTED: usize = 500;

/// Returns the pairing of these two accounts, which is not stored yet.
pub(super) fn draft(discord: &Account, institution: &OutsideAccount) -> Pairing {
    let institution_hash = secret::hash(&institution.key());
    Pairing {
        id: secret::hash(&format!("{} {institution_hash}", discord.id)),
        discord_id: discord.id.clone(),
        institution_hash,
        standing: Standing::First,
    }
}

/// What `claim` did to the register, so that it can be undone if the rest of the step fails.
pub(super) enum Claim {
    /// The pair was there already, and nothing was changed.
    Known,
    /// The pair with this id was added.
    New(String),
    /// An approved request became a pair. This is the record as it was before.
    Approved(Pairing),
}

impl Claim {
    pub(super) async fn undo(self, app: &App) -> Result<()> {
        match self {
            Self::Known => {}
            Self::New(id) => {
                app.store.take::<Pairing>(&id).await?;
            }
            Self::Approved(before) => {
                let restore = |stored: &mut Pairing| stored.clone_from(&before);
                app.store.update(&before.id, restore).await?;
            }
        }
        Ok(())
    }
}

/// Enters the pair in the register. Returns `None` for a duplicate, which then waits for an admin.
pub(super) async fn claim(
    app: &App,
    pairing: Pairing,
    discord: &Account,
    institution: &OutsideAccount,
) -> Result<Option<Claim>> {
    if let Some(known) = app.store.get::<Pairing>(&pairing.id).await? {
        return claim_known(app, known).await;
    }

    let [discord_side, institution_side] = pairing.sides();
    if !is_taken(app, &discord_side).await? && !is_taken(app, &institution_side).await? {
        match app.store.insert(&pairing).await {
            Ok(()) => return Ok(Some(Claim::New(pairing.id))),
            // Another request has just paired one of the accounts.
            Err(StoreError::Duplicate(_)) => {}
            Err(error) => return Err(error.into()),
        }
    }

    let request = Request {
        discord_handle: discord.handle.clone(),
        institution_handle: institution.handle().to_owned(),
        approved: false,
        expires_at: app.now() + UNFINISHED_FOR,
    };
    let asked = Pairing { standing: Standing::Asked(request), ..pairing };
    app.store.ensure(&asked).await?;
    Ok(None)
}

/// Claims a pair that is in the register already, if only as a request.
async fn claim_known(app: &App, known: Pairing) -> Result<Option<Claim>> {
    let Some(request) = known.request() else { return Ok(Some(Claim::Known)) };
    if !request.approved {
        return Ok(None);
    }

    let allow = |stored: &mut Pairing| stored.standing = Standing::Allowed;
    let allowed = app.store.update(&known.id, allow).await?;
    if allowed.is_none() {
        return Ok(None);
    }
    Ok(Some(Claim::Approved(known)))
}

/// Returns whether the account that `side` names is in a pair.
async fn is_taken(app: &App, side: &str) -> Result<bool> {
    let pairing = app.store.find_one::<Pairing>(SIDE, side).await?;
    Ok(pairing.is_some())
}

/// A pair that waits for an admin, since one of its accounts is in another pair.
#[derive(serde::Serialize)]
pub struct Duplicate {
    pub id: String,
    pub discord: String,
    pub institution: String,
    pub reason: Message,
    /// The ids of the Discord accounts that this person verified before.
    pub earlier_discord_ids: Vec<String>,
    /// The link with which the person goes on. It is set once the pair is approved.
    pub resume_link: Option<String>,
}

fn resume_secret(app: &App, id: &str) -> String {
    app.keys.sealer.derive("discord resume", id)
}

fn resume_link(app: &App, id: &str) -> String {
    let secret = resume_secret(app, id);
    app.settings.home.url(&format!("/discord/resume/{id}.{secret}"))
}

/// Describes a waiting pair for an admin, or returns `None` if it is not waiting. The reason is
/// read from the register as it is now, since another pair may have been made after this one asked.
async fn describe(app: &App, pairing: &Pairing) -> Result<Option<Duplicate>> {
    let Some(request) = pairing.request() else { return Ok(None) };

    let [discord_side, institution_side] = pairing.sides();
    let discord_is_taken = is_taken(app, &discord_side).await?;
    let earlier: Vec<Pairing> = app.store.find_all(SIDE, &institution_side).await?;
    let reason = if !discord_is_taken {
        message!("This person has verified another Discord account.")
    } else if earlier.is_empty() {
        message!("This Discord account was verified by another person.")
    } else {
        message!("Each of these accounts was verified with another.")
    };

    Ok(Some(Duplicate {
        id: pairing.id.clone(),
        discord: format!("{} ({})", request.discord_handle, pairing.discord_id),
        institution: request.institution_handle.clone(),
        reason,
        resume_link: request.approved.then(|| resume_link(app, &pairing.id)),
        earlier_discord_ids: earlier.into_iter().map(|pairing| pairing.discord_id).collect(),
    }))
}

/// Returns the pairs that wait for an admin, or for their person to go on after approval.
pub async fn duplicates(app: &App, admin: &Admin) -> Result<Vec<Duplicate>> {
    admin.require(Scope::UsersRead)?;
    // This fails unless Discord is set up.
    settings(app)?;

    let key = Some((SIDE, "asked".into()));
    let query = Query { key, limit: MAX_DUPLICATES_LISTED, ..Query::default() };
    let asked: Vec<Pairing> = app.store.page(query).await?;

    let mut duplicates = Vec::new();
    for pairing in asked {
        if let Some(duplicate) = describe(app, &pairing).await? {
            duplicates.push(duplicate);
        }
    }
    Ok(duplicates)
}

/// Allows a duplicate. The result holds the link that the admin passes on to the person.
pub async fn approve(app: &App, admin: &Admin, id: &str) -> Result<Duplicate> {
    admin.require(Scope::UsersWrite)?;

    let approve = |pairing: &mut Pairing| {
        if let Standing::Asked(request) = &mut pairing.standing {
            request.approved = true;
            request.expires_at = app.now() + UNFINISHED_FOR;
        }
    };
    let not_waiting = || Error::unknown(message!("No such pair is waiting. It may have expired."));
    let pairing = app.store.update(id, approve).await?.ok_or_else(not_waiting)?;
    let approved = describe(app, &pairing).await?.ok_or_else(not_waiting)?;

    let detail = format!("{} with {}", approved.discord, approved.institution);
    admin.did(app, Action::DiscordApproved, None, &detail).await;
    Ok(approved)
}

/// Lets the browser that opens an approved pair's link go on at the second step. The link stands
/// for the first step, which this pair has passed once.
pub async fn resume(app: &App, link: &str, browser: &str) -> Result<()> {
    let (id, given_secret) = link.split_once('.').ok_or(Error::DeadLink)?;
    let pairing: Pairing = app.store.get(id).await?.ok_or(Error::DeadLink)?;

    let expected_hash = secret::hash(&resume_secret(app, id));
    if !secret::matches(given_secret, &expected_hash) {
        return Err(Error::DeadLink);
    }
    let request = pairing.request().ok_or(Error::DeadLink)?;
    if !request.approved {
        return Err(Error::DeadLink);
    }

    let discord =
        Account { id: pairing.discord_id.clone(), handle: request.discord_handle.clone() };
    remember(app, browser, discord, Some(pairing.id), Stage::DiscordProved).await
}
