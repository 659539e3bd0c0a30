//! The routes for a club's chat platforms.
//!
//! `discord.rs` has the page where a member gets their roles on the Discord server.
//! `wechat.rs` has what a WeChat mini program calls.

pub mod discord;
pub mod wechat;
