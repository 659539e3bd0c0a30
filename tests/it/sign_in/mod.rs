//! Every way to sign in or join: a password, a mailed code, or an outside account at a provider.
//! Start at `login_page`, which follows a visitor from the first screen.

mod ctu;
pub mod invitations;
mod issuers;
mod login_page;
mod mailed_codes;
mod no_skipping_the_second_step;
mod outside_accounts;
mod passwords;
mod providers;
mod registration;
mod stale_proofs;
