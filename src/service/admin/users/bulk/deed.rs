//! What a job does to one person, or why it leaves them out. The preview asks the same function as
//! the job, so the two differ only if something has changed between them.

use std::sync::Arc;

use crate::model::admin::selection::{Deed, Job, Reason};
use crate::model::base::role_index::{RoleIndex, Rule};
use crate::model::id::{RoleId, UserId};
use crate::model::sites::role::Power;
use crate::model::users::User;
use crate::model::users::event::{Author, Change};
use crate::model::users::grant::{Grant, Term};
use crate::model::users::invitation::Greeting;
use crate::service::admin::users::invitations;
use crate::service::base::role_index;
use crate::service::sites::grants;
use crate::service::users::{self, last_admin};
use crate::service::{App, Result};

type Outcome<T> = std::result::Result<T, Reason>;

pub(super) struct Doer<'a> {
    pub app: &'a App,
    pub job: &'a Job,
    pub author: &'a Author,
    pub role_index: Arc<RoleIndex>,
}

impl<'a> Doer<'a> {
    pub async fn new(app: &'a App, job: &'a Job, author: &'a Author) -> Result<Self> {
        Ok(Self { app, job, author, role_index: role_index::current(app).await? })
    }

    /// Returns the user, unchanged, if the job would change them.
    pub async fn check(&self, id: &UserId) -> Result<Outcome<User>> {
        let Some(user) = users::by_any_id(self.app, id).await? else {
            return Ok(Err(Reason::Deleted));
        };
        if let Err(reason) = self.apply(&mut user.clone()) {
            return Ok(Err(reason));
        }
        if matches!(self.job.deed, Deed::Invite { .. })
            && invitations::has_waiting_invitation(self.app, &user).await?
        {
            return Ok(Err(Reason::InvitedLately));
        }
        Ok(Ok(user))
    }

    /// Whether changing this user could leave the club without an admin.
    pub fn may_cost_an_admin(&self, user: &User) -> bool {
        self.job.deed.takes_away() && last_admin::is_counted_on(self.app, &self.role_index, user)
    }

    /// Returns those of these admins who must be left out, if the others are changed.
    pub async fn last_admins(&self, admins: &[User]) -> Result<Vec<UserId>> {
        last_admin::who_must_stay(self.app, admins, |user| drop(self.apply(user))).await
    }

    /// Changes the user, or leaves them as they are and says why.
    pub fn apply(&self, user: &mut User) -> Outcome<Vec<Change>> {
        if user.is_being_erased {
            return Err(Reason::Deleted);
        }
        if user.merging.is_some() {
            return Err(Reason::BeingMerged);
        }
        match &self.job.deed {
            Deed::Grant { role_id, term, is_announced } => {
                let mut changes = self.grant(user, role_id, *term)?;
                changes.retain(|change| {
                    *is_announced || !matches!(change, Change::TermAnnounced { .. })
                });
                Ok(changes)
            }
            Deed::Revoke { role_id } => self.revoke(user, role_id),
            Deed::Invite { greeting } => self.invite(user, greeting),
            Deed::Disable => self.disable(user),
        }
    }

    fn grant(&self, user: &mut User, role_id: &RoleId, term: Term) -> Outcome<Vec<Change>> {
        let of_role = |user: &User| -> Vec<Grant> {
            user.grants.iter().filter(|grant| grant.role_id == role_id).cloned().collect()
        };
        let mut granted = user.clone();
        let changes = grants::extend(self.app, &mut granted, &self.rule(role_id)?.role, term);
        // What only a list gave is given by hand now, so that the next list leaves it.
        let is_newly_by_hand =
            granted.listed_grants.iter().any(|listed| !user.listed_grants.contains(listed));
        if of_role(&granted) == of_role(user) && !is_newly_by_hand {
            return Err(Reason::AlreadyGranted);
        }
        *user = granted;
        Ok(changes)
    }

    fn revoke(&self, user: &mut User, role_id: &RoleId) -> Outcome<Vec<Change>> {
        let rule = self.rule(role_id)?;
        let now = self.app.now();
        if user.terms(role_id).all(|term| term.has_ended(now)) {
            let holds = self.role_index.holds(rule, user, now);
            return Err(if holds { Reason::HeldByRule } else { Reason::NotGranted });
        }
        if rule.role.power == Power::Admin && self.is_author(user) {
            return Err(Reason::Yourself);
        }
        user.revoke(role_id);
        Ok(vec![Change::RoleRevoked { role: rule.role.name.clone() }])
    }

    fn invite(&self, user: &mut User, greeting: &Greeting) -> Outcome<Vec<Change>> {
        if user.disabled {
            return Err(Reason::Disabled);
        }
        if user.email().is_none() {
            return Err(Reason::NoAddress);
        }
        if user.invitation_address().is_err() {
            return Err(Reason::SignedIn);
        }
        if !invitations::is_due(user, self.job.started_at) {
            return Err(Reason::InvitedLately);
        }
        Ok(vec![user.invite(greeting.clone(), self.app.now())])
    }

    fn disable(&self, user: &mut User) -> Outcome<Vec<Change>> {
        if self.is_author(user) {
            return Err(Reason::Yourself);
        }
        // So a frozen account stays frozen.
        if user.disabled {
            return Err(Reason::Disabled);
        }
        user.disabled = true;
        Ok(vec![Change::Disabled { was_frozen: false }])
    }

    fn rule(&self, role_id: &RoleId) -> Outcome<&Rule> {
        self.role_index.rule(role_id).ok_or(Reason::RoleDeleted)
    }

    /// An API key acts under its maker's id, so it spares them too.
    fn is_author(&self, user: &User) -> bool {
        self.author.agent.user_id.as_ref().is_some_and(|id| user.has_id(id))
    }
}
