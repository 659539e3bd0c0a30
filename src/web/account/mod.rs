pub mod freeze;
pub mod lapsed;
pub mod merge;
pub mod password;
pub mod profile;
pub mod second_step;
pub mod ways_in;
