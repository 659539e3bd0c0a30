//! What every feature stands on: the `App`, errors, who is calling, the audit log, the outbox and its
//! mail, rate limits, one-time secrets, paging, pictures, the keys and the role index.
//!
//! Nothing here knows of a feature.

pub mod actor;
pub mod admin;
pub mod api_time;
pub mod app;
pub mod audit;
pub mod delivery;
pub mod error;
pub mod keys;
pub mod memos;
pub mod metrics;
pub mod one_time_secrets;
pub mod outbox;
pub mod paging;
pub mod pictures;
pub mod role_index;
pub mod throttle;
