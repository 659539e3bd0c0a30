//! What all handlers share: the request, forms, cookies, pages and errors.
//!
//! Start at `request.rs` and `form.rs` for what a handler is given, and at `page.rs` for how it
//! answers. `every_request.rs` and `journey/` run before and after each handler.

pub mod arrival;
pub mod assets;
pub mod chunked;
pub mod cookies;
pub mod download;
pub mod error;
pub mod every_request;
pub mod form;
pub mod health;
pub mod journey;
pub mod page;
pub mod pictures;
pub mod request;
pub mod shared_forms;
pub mod typed_form;
