//! Lanyard is a single sign-on server. This crate is a program, not a library: its interface is
//! the command line, the settings and HTTP, as the README describes.

mod cli;
mod config;
mod crypto;
mod mail;
mod model;
mod providers;
mod service;
mod store;
#[cfg(any(test, feature = "testing"))]
#[doc(hidden)]
pub mod testing;
mod web;

pub use cli::run;
