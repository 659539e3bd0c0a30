//! What particular communities need: the routes and cookies of CASI, roles on a Discord server,
//! and a WeChat mini program. Discord and WeChat are mocks that the tests start.

mod casi;
mod discord;
mod mini_program;
