pub mod merge;
pub mod password;
pub mod second_step;
pub mod typed_code;
