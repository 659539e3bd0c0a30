//! The values that prove the right to administer. A function that takes one needs no other check of
//! who is calling.

use super::audit;
use crate::model::admin::api_key::{ApiKey, KeyName, Scope};
use crate::model::base::audit::Agent;
use crate::model::base::audit_action::Action;
use crate::model::id::UserId;
use crate::model::message::message;
use crate::model::sites::role::Power;
use crate::model::users::event::Author;

use crate::service::{Actor, App, Error, Result};

/// The id of a person who must confirm a change before it ends their own admin role. `None` for a
/// program, and for a person who has confirmed.
pub type Asker<'a> = Option<&'a UserId>;

/// Whoever runs a command on the server's machine. They can read the database and the keys anyway,
/// so they may also do what no admin can, such as make a link that opens any account.
pub struct Operator(());

impl Operator {
    /// Only `cli/` may call this, which the layout test checks.
    pub fn at_command_line() -> Self {
        Self(())
    }

    pub fn as_admin(&self) -> Admin {
        Admin { agent: Agent::command_line(), scopes: None, key: None, asks_first: false }
    }
}

/// Proof that the caller may administer.
#[derive(Clone)]
pub struct Admin {
    pub(in crate::service) agent: Agent,
    /// The scopes of an API key. A person has none, and may do everything.
    scopes: Option<Vec<Scope>>,
    pub(in crate::service) key: Option<KeyName>,
    /// Whether a risky change needs the caller's confirmation.
    pub(in crate::service) asks_first: bool,
}

impl Admin {
    pub fn of(actor: &Actor) -> Result<Self> {
        actor.require(Power::Admin)?;
        Ok(Self {
            agent: actor.agent(),
            scopes: None,
            key: None,
            asks_first: actor.asker().is_some(),
        })
    }

    /// For a request whose API key has been checked.
    pub(in crate::service) fn with_key(agent: Agent, key: ApiKey) -> Self {
        let name = KeyName { id: key.id, name: key.name };
        Self { agent, scopes: Some(key.scopes), key: Some(name), asks_first: false }
    }

    pub(in crate::service) fn is_program(&self) -> bool {
        self.scopes.is_some()
    }

    /// For a change that the admin makes to a user.
    pub(in crate::service) fn author(&self) -> Author {
        Author { agent: self.agent.clone(), is_admin: true, session_id: None }
    }

    pub(in crate::service) fn asker(&self) -> Asker<'_> {
        self.agent.user_id.as_ref().filter(|_| self.asks_first)
    }

    pub fn require(&self, needed: Scope) -> Result<()> {
        match &self.scopes {
            Some(scopes) if !scopes.iter().any(|scope| scope.includes(needed)) => {
                Err(lacks(needed.name()))
            }
            _ => Ok(()),
        }
    }

    /// No key may manage keys, or it could make itself a wider one.
    pub(in crate::service) fn require_key_manager(&self) -> Result<()> {
        if self.is_program() { Err(lacks("api-keys")) } else { Ok(()) }
    }

    /// Writes to the audit log that this admin did something. A change to a user needs no such call.
    pub(in crate::service) async fn did(
        &self,
        app: &App,
        action: Action,
        user_id: Option<&UserId>,
        detail: &str,
    ) {
        audit::record(app, self.agent.clone(), action, user_id, detail).await;
    }
}

fn lacks(scope: &str) -> Error {
    Error::forbidden(message!("This API key lacks the scope {scope}.", scope))
}
