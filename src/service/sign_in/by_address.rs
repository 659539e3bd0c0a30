//! What a proved address or outside account leads to: a sign-in, a new account, a link or a merge.

use super::{Next, door, joining};
use crate::model::email::Email;
use crate::model::message::message;
use crate::model::sessions::Proof;
use crate::model::sign_in::newcomer::Applicant;
use crate::model::sign_in::provider::ProvenAccount;
use crate::model::users::event::{Author, Change, Quiet};
use crate::model::users::{Profile, User};
use crate::service::account::ways_in;
use crate::service::{App, Error, Result, Source, users};

/// Signs in the owner of a proved address, who is created if there is none. An outside account that
/// was proved along with the address is linked.
pub(super) async fn with_address(
    app: &App,
    email: &Email,
    proven: Option<&ProvenAccount>,
    mut proof: Proof,
    service_url: &str,
    source: &Source,
) -> Result<Next> {
    if let Some(proven) = proven
        && let Some(user) = users::by_outside_account(app, proven).await?
    {
        let user = give_first_address(app, &user, email, service_url).await?;
        return sign_in(app, &user, proof, source).await;
    }
    if let Some(user) = users::by_email(app, email).await? {
        proof.link = proven.cloned().map(Box::new);
        return sign_in(app, &user, proof, source).await;
    }
    let entrance =
        joining::enter(app, applicant(email, proven), proof, service_url, source).await?;
    Ok(Next::SignedIn { entrance, is_new: true })
}

fn applicant(email: &Email, proven: Option<&ProvenAccount>) -> Applicant {
    let mut profile = proven.map_or_else(Profile::default, |proven| proven.profile.clone());
    if profile.firstname.is_empty() {
        profile.firstname = email.local_part().to_owned();
    }
    let outside_accounts = proven.iter().map(|proven| proven.account.clone()).collect();
    let user = User { outside_accounts, ..users::draft(Some(email), profile) };
    let how = proven.map_or("mail", |proven| &proven.account.provider);
    Applicant::new(user, how)
}

/// For an account that the Discord page or a mini program made without one.
async fn give_first_address(
    app: &App,
    user: &User,
    email: &Email,
    service_url: &str,
) -> Result<User> {
    if user.emails.contains(email) {
        return Ok(user.clone());
    }
    if users::by_email(app, email).await?.is_some() {
        return Err(Error::forbidden(message!(
            "This address has an account of its own. Sign in to that one and link this account there, and you can merge the two."
        )));
    }
    if let Some(cause) = joining::why_refused(app, email, service_url).await? {
        return Err(Error::forbidden(cause));
    }
    users::require_settled(app, email.as_str()).await?;
    let give = |user: &mut User| {
        if !user.emails.is_empty() {
            return Err(Error::DeadLink);
        }
        user.emails.push(email.clone());
        Ok(Change::Quiet(Quiet::FirstAddressGiven))
    };
    ways_in::change(app, user, &Author::server(), give).await
}

/// Signs in a user who had an account before this request.
pub(super) async fn sign_in(app: &App, user: &User, proof: Proof, source: &Source) -> Result<Next> {
    let entrance = door::start(app, user, proof, source).await?;
    Ok(Next::SignedIn { entrance, is_new: false })
}
