//! What a proved address or outside account leads to: a sign-in, a new account, a link or a merge.

use super::codes::Challenge;
use super::sessions::{self, Entrance};
use super::{Actor, App, Error, Result, Source, methods, users};
use crate::model::email::Email;
use crate::model::provider::Identity;
use crate::model::session::Proof;
use crate::model::user::{Profile, User};
use crate::store::records::SOCIAL_ACCOUNT;

pub enum Next {
    SignedIn {
        entrance: Entrance,
        is_new: bool,
    },
    /// It now belongs to the signed-in user.
    Added,
    /// It belongs to another account. Holds the secret of the offer to merge.
    Merge(String),
    /// An outside account gave no address. Holds the secret of the page that asks for one.
    AskAddress(String),
    AskCode(Box<Challenge>),
    /// A step of the Discord page is done.
    Discord,
    SteppedUp,
}

/// The browser at the end of a flow.
pub struct Caller<'a> {
    pub browser: Option<&'a str>,
    pub actor: Option<&'a Actor>,
    pub source: &'a Source,
}

impl Caller<'_> {
    /// The user who began the flow, if they are still signed in here.
    pub(super) fn in_session(&self, session_id: &str) -> Result<&Actor> {
        let elsewhere = || {
            Error::forbidden("Finish this in the browser where you started it, while signed in.")
        };
        self.actor.filter(|actor| actor.session.id == session_id).ok_or_else(elsewhere)
    }
}

pub(super) async fn by_identity(app: &App, identity: &Identity) -> Result<Option<User>> {
    Ok(app.store.find_one(SOCIAL_ACCOUNT, &identity.account.key()).await?)
}

/// Signs in the owner of a proved address, who is created if there is none. An `identity` that
/// was proved along with it is linked.
pub(super) async fn with_address(
    app: &App,
    email: &Email,
    identity: Option<&Identity>,
    mut proof: Proof,
    source: &Source,
) -> Result<Next> {
    if let Some(identity) = identity
        && let Some(user) = by_identity(app, identity).await?
    {
        return sign_in(app, &give_first_address(app, &user, email).await?, false, proof, source)
            .await;
    }
    let (user, is_new) = match (users::by_email(app, email).await?, identity) {
        (Some(user), _) => {
            proof.link = identity.cloned().map(Box::new);
            (user, false)
        }
        (None, _) => {
            let mut profile =
                identity.map_or_else(Profile::default, |identity| identity.profile.clone());
            if profile.firstname.is_empty() {
                profile.firstname = email.local_part().to_owned();
            }
            let social_accounts =
                identity.iter().map(|identity| identity.account.clone()).collect();
            let how = identity.map_or("mail", |identity| &identity.account.provider);
            (
                users::join(
                    app,
                    User { social_accounts, ..users::draft(Some(email), profile) },
                    how,
                    source,
                )
                .await?,
                true,
            )
        }
    };
    sign_in(app, &user, is_new, proof, source).await
}

/// For an account that the Discord page or a mini program made without one.
async fn give_first_address(app: &App, user: &User, email: &Email) -> Result<User> {
    if user.emails.contains(email) {
        return Ok(user.clone());
    }
    if users::by_email(app, email).await?.is_some() {
        return Err(Error::forbidden(
            "This address has an account of its own. Sign in to that one and link this account there, and you can merge the two.",
        ));
    }
    app.settings.login.admits(email).map_err(Error::Forbidden)?;
    users::require_settled(app, email.as_str()).await?;
    let give = |user: &mut User| {
        user.emails.push(email.clone());
        if user.emails.len() == 1 { Ok(()) } else { Err(Error::DeadLink) }
    };
    methods::change(app, user, give).await
}

pub(super) async fn sign_in(
    app: &App,
    user: &User,
    is_new: bool,
    proof: Proof,
    source: &Source,
) -> Result<Next> {
    Ok(Next::SignedIn { entrance: sessions::start(app, user, proof, source).await?, is_new })
}
