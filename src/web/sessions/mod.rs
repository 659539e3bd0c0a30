pub mod logout;
pub mod tokens;
