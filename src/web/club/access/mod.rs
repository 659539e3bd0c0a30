//! Asking for access. `need` is the page that a refusal leads to, and `requests` is where managers
//! answer.

pub mod need;
pub mod requests;
