//! The wording of the mail that tells an admin what needs them.

use super::{Item, Letter};
use crate::model::base::mail::Topic;
use crate::model::message::message;
use crate::model::users::User;

pub fn news(admin: &User, items: Vec<Item>) -> Letter {
    Letter {
        subject: message!("Something needs an administrator"),
        name: admin.name(),
        body: message!("The club's sign-in server needs someone to look at this:"),
        items,
        footnote: message!(
            "You get this because you are an administrator. While it lasts, you are reminded once a week."
        ),
        topic: Topic::Alert,
        user_id: Some(admin.id.clone()),
        ..Letter::default()
    }
}

pub fn reminder(admin: &User, items: Vec<Item>) -> Letter {
    Letter {
        subject: message!("Something still needs an administrator"),
        body: message!("The club's sign-in server still needs someone to look at this:"),
        ..news(admin, items)
    }
}
