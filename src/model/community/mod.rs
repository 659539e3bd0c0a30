pub mod casi;
pub mod discord;
