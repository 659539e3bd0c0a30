pub mod api_key;
pub mod formula;
pub mod import;
