//! The rules that hold for a user, whichever page or command changes them: what follows from a change
//! even after a crash, usernames, the ids of merged accounts, the last admin, and how long a
//! provider's word counts.

mod crashes;
mod former_ids;
mod last_admin;
mod late_reactions;
mod usernames;
mod vouching;
