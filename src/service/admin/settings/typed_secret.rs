//! Carries a password or secret through a form that comes back with a problem, so that it need not be
//! typed again. The page holds it only sealed, and only the same session can use it.

use crate::service::{Actor, App, Result};

fn context(actor: &Actor, field: &str) -> String {
    format!("typed {field} in {}", actor.session.id)
}

pub fn seal(app: &App, actor: &Actor, field: &str, typed: &str) -> Result<String> {
    Ok(app.keys.sealer.seal(&context(actor, field), typed.as_bytes())?)
}

pub fn open(app: &App, actor: &Actor, field: &str, sealed: &str) -> Option<String> {
    String::from_utf8(app.keys.sealer.open(&context(actor, field), sealed).ok()?).ok()
}
