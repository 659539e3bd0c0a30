use super::audit;
use crate::model::admin::api_key;
use crate::model::base::audit::Agent;
use crate::model::id::UserId;
use crate::model::sites::role::Power;
use crate::model::users::User;
use crate::service::{Actor, App, Error, Result};

/// Proof that the caller may administer.
#[derive(Clone)]
pub struct Admin {
    pub(in crate::service) agent: Agent,
    /// `None` allows everything.
    scopes: Option<Vec<String>>,
    /// Whether a change that would end the caller's own admin role needs their confirmation.
    pub(in crate::service) asks_first: bool,
}

impl Admin {
    pub fn of(actor: &Actor) -> Result<Self> {
        actor.require(Power::Admin)?;
        Ok(Self { agent: actor.agent(), scopes: None, asks_first: actor.asker().is_some() })
    }

    /// Whoever can run it can read the database and the keys anyway.
    pub fn command_line() -> Self {
        Self { agent: Agent::command_line(), scopes: None, asks_first: false }
    }

    /// For a request whose API key has been checked.
    pub(in crate::service) fn with_key(agent: Agent, scopes: Vec<String>) -> Self {
        Self { agent, scopes: Some(scopes), asks_first: false }
    }

    pub(in crate::service) fn is_program(&self) -> bool {
        self.scopes.is_some()
    }

    pub(in crate::service) fn is(&self, user: &User) -> bool {
        self.agent.user_id.as_ref().is_some_and(|id| user.has_id(id))
    }

    pub(in crate::service) fn asker(&self) -> Asker<'_> {
        self.agent.user_id.as_ref().filter(|_| self.asks_first)
    }

    pub fn require(&self, scope: &str) -> Result<()> {
        match &self.scopes {
            Some(scopes) if !api_key::allows(scopes, scope) => {
                Err(Error::forbidden(format!("This API key lacks the scope {scope}.")))
            }
            _ => Ok(()),
        }
    }

    pub(in crate::service) async fn did(
        &self,
        app: &App,
        action: &str,
        user_id: Option<&UserId>,
        detail: &str,
    ) {
        audit::record(app, self.agent.clone(), action, user_id, detail).await;
    }
}

/// The id of a person who must confirm a change before it ends their own admin role. `None` for a
/// program, and for a person who has confirmed.
pub type Asker<'a> = Option<&'a UserId>;
