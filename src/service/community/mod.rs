//! What one kind of club needs and others do not: a Discord server whose roles follow ours, a WeChat
//! mini program, and the habits of sites that were written for CASI.

pub mod casi;
pub mod discord;
pub mod wechat;
