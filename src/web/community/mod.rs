pub mod discord;
pub mod wechat;
