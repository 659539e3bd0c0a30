pub mod casi;
pub mod discord;
pub mod wechat;
