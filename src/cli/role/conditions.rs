//! The flags of `lanyard role save` that make a filter without a regex.

use clap::Args;

use crate::cli::pair;
use crate::model::sites::condition::Condition;
use crate::model::sites::simple_rule::Test;

#[derive(Args)]
pub struct SimpleConditions {
    /// The user has an address at this domain; repeat it to allow several
    #[arg(long, value_name = "DOMAIN")]
    email_domain: Vec<String>,
    /// The attribute has this value, in any letter case
    #[arg(long, value_name = "ATTRIBUTE=VALUE", value_parser = pair)]
    is: Vec<(String, String)>,
    /// The attribute has one of these values
    #[arg(long, value_name = "ATTRIBUTE=A,B", value_parser = pair)]
    one_of: Vec<(String, String)>,
    /// The attribute starts with this text
    #[arg(long, value_name = "ATTRIBUTE=TEXT", value_parser = pair)]
    starts_with: Vec<(String, String)>,
}

impl SimpleConditions {
    pub fn into_conditions(self) -> Vec<Condition> {
        let mut domains = Vec::new();
        if !self.email_domain.is_empty() {
            domains.push(("email".to_owned(), self.email_domain.join(",")));
        }

        let mut conditions = Vec::new();
        for (test, pairs) in [
            (Test::Domain, domains),
            (Test::Is, self.is),
            (Test::OneOf, self.one_of),
            (Test::StartsWith, self.starts_with),
        ] {
            for (field, typed) in pairs {
                conditions.push(Condition::simple(field, test, test.split(&typed)));
            }
        }
        conditions
    }
}
