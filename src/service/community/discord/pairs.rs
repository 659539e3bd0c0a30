//! One Discord account per person, and one person per Discord account, unless an admin allows more.

use super::{UNFINISHED_FOR, remember, settings};
use crate::crypto::secret;
use crate::model::admin::api_key::Scope;
use crate::model::base::audit_action::Action;
use crate::model::community::discord::{Account, Pairing, Request, Stage, Standing};
use crate::model::message::message;
use crate::model::sign_in::provider::OutsideAccount;
use crate::service::base::admin::Admin;
use crate::service::{App, Error, Result};
use crate::store::records::SIDE;
use crate::store::{Query, StoreError};

pub(super) fn draft(discord: &Account, institution: &OutsideAccount) -> Pairing {
    let institution_hash = secret::hash(&institution.key());
    Pairing {
        id: secret::hash(&format!("{} {institution_hash}", discord.id)),
        discord_id: discord.id.clone(),
        institution_hash,
        standing: Standing::First,
    }
}

/// How to put the register back, if the rest of the step fails.
pub(super) enum Claim {
    Known,
    New(String),
    Approved(Pairing),
}

impl Claim {
    pub(super) async fn undo(self, app: &App) -> Result<()> {
        match self {
            Self::Known => {}
            Self::New(id) => drop(app.store.take::<Pairing>(&id).await?),
            Self::Approved(before) => drop(
                app.store
                    .update(&before.id, |stored: &mut Pairing| stored.clone_from(&before))
                    .await?,
            ),
        }
        Ok(())
    }
}

/// `None` for a duplicate, which then waits for an admin.
pub(super) async fn claim(
    app: &App,
    pairing: Pairing,
    discord: &Account,
    institution: &OutsideAccount,
) -> Result<Option<Claim>> {
    if let Some(known) = app.store.get::<Pairing>(&pairing.id).await? {
        return Ok(match known.request() {
            None => Some(Claim::Known),
            Some(request) if !request.approved => None,
            Some(_) => app
                .store
                .update(&known.id, |stored: &mut Pairing| stored.standing = Standing::Allowed)
                .await?
                .map(|_| Claim::Approved(known)),
        });
    }
    let is_taken = async |side: &str| {
        app.store.find_one::<Pairing>(SIDE, side).await.map(|found| found.is_some())
    };
    let [discord_side, institution_side] = pairing.sides();
    if !is_taken(&discord_side).await? && !is_taken(&institution_side).await? {
        match app.store.insert(&pairing).await {
            Err(StoreError::Duplicate(_)) => {}
            other => return Ok(other.map(|()| Some(Claim::New(pairing.id)))?),
        }
    }
    let request = Request {
        discord_handle: discord.handle.clone(),
        institution_handle: institution.handle().to_owned(),

        approved: false,
        expires_at: app.now() + UNFINISHED_FOR,
    };
    app.store.ensure(&Pairing { standing: Standing::Asked(request), ..pairing }).await?;
    Ok(None)
}

#[derive(serde::Serialize)]
pub struct Duplicate {
    pub id: String,
    pub discord: String,
    pub institution: String,
    pub reason: &'static str,
    /// The ids of the Discord accounts that this person verified before.
    pub earlier_discord_ids: Vec<String>,
    /// Once it is approved.
    pub resume_link: Option<String>,
}

fn resume_secret(app: &App, id: &str) -> String {
    app.keys.sealer.derive("discord resume", id)
}

/// From the register as it is now: another pair may have been made since this one asked.
async fn describe(app: &App, pairing: Option<Pairing>) -> Result<Option<Duplicate>> {
    let Some((pairing, request)) =
        pairing.as_ref().and_then(|pairing| Some((pairing, pairing.request()?)))
    else {
        return Ok(None);
    };
    let [discord_side, institution_side] = pairing.sides();
    let discord_is_taken = app.store.find_one::<Pairing>(SIDE, &discord_side).await?.is_some();
    let earlier: Vec<Pairing> = app.store.find_all(SIDE, &institution_side).await?;
    Ok(Some(Duplicate {
        id: pairing.id.clone(),
        discord: format!("{} ({})", request.discord_handle, pairing.discord_id),
        institution: request.institution_handle.clone(),
        reason: match (discord_is_taken, !earlier.is_empty()) {
            (true, true) => "Each of these accounts was verified with another.",
            (true, false) => "This Discord account was verified by another person.",
            _ => "This person has verified another Discord account.",
        },
        resume_link: request.approved.then(|| {
            app.settings.home.url(&format!(
                "/discord/resume/{}.{}",
                pairing.id,
                resume_secret(app, &pairing.id)
            ))
        }),
        earlier_discord_ids: earlier.into_iter().map(|pairing| pairing.discord_id).collect(),
    }))
}

pub async fn duplicates(app: &App, admin: &Admin) -> Result<Vec<Duplicate>> {
    admin.require(Scope::UsersRead)?;
    settings(app)?;
    let asked: Vec<Pairing> = app
        .store
        .page(Query { key: Some((SIDE, "asked".into())), limit: 500, ..Query::default() })
        .await?;
    let mut duplicates = Vec::new();
    for pairing in asked {
        duplicates.extend(describe(app, Some(pairing)).await?);
    }
    Ok(duplicates)
}

pub async fn approve(app: &App, admin: &Admin, id: &str) -> Result<Duplicate> {
    admin.require(Scope::UsersWrite)?;
    let approve = |pairing: &mut Pairing| {
        if let Standing::Asked(request) = &mut pairing.standing {
            (request.approved, request.expires_at) = (true, app.now() + UNFINISHED_FOR);
        }
    };
    let approved = describe(app, app.store.update(id, approve).await?).await?;
    let approved = approved
        .ok_or_else(|| Error::unknown(message!("No such pair is waiting. It may have expired.")))?;
    admin
        .did(
            app,
            Action::DiscordApproved,
            None,
            &format!("{} with {}", approved.discord, approved.institution),
        )
        .await;
    Ok(approved)
}

/// The link stands for the first step, which this pair has passed once.
pub async fn resume(app: &App, link: &str, browser: &str) -> Result<()> {
    let (id, given) = link.split_once('.').ok_or(Error::DeadLink)?;
    let pairing = app
        .store
        .get::<Pairing>(id)
        .await?
        .filter(|_| secret::matches(given, &secret::hash(&resume_secret(app, id))));
    let pairing = pairing.ok_or(Error::DeadLink)?;
    let request = pairing.request().filter(|request| request.approved).ok_or(Error::DeadLink)?;
    let discord =
        Account { id: pairing.discord_id.clone(), handle: request.discord_handle.clone() };
    remember(app, browser, discord, Some(pairing.id), Stage::DiscordProved).await
}
