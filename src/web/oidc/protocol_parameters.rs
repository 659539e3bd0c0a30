//! Lets a service read a protocol's parameters by name.
//!
//! In OpenID Connect and in signed links, the service knows which parameters there are, and no
//! page of ours has them as fields. Everything else uses `typed_form!`.

use crate::web::base::form::Form;
use crate::web::base::typed_form::Named;

struct Parameter<'a>(&'a str);

impl Named for Parameter<'_> {
    fn name(&self) -> &str {
        self.0
    }
}

/// Returns a function that gives a parameter's value, which is empty if it was not sent.
pub fn by_name<'a>(form: &'a Form) -> impl Fn(&str) -> &'a str {
    |name| form.get(Parameter(name))
}
