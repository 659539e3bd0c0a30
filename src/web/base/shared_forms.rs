//! Fields that many forms have. The macros in `templates/base/ui.html` print several of them.
//!
//! A handler can read one request as several forms: these for what is shared, and its own for the
//! rest.

use super::typed_form::typed_form;

typed_form! {
    /// Where the user is on the way to. Handlers get it from `Form::service_url`.
    #[expect(dead_code, reason = "`Form` borrows the value, and needs only the name")]
    pub struct DestinationForm {
        service_url as "serviceURL": String,
    }
}

typed_form! {
    pub struct EmailForm {
        email: String,
    }
}

typed_form! {
    pub struct PasswordForm {
        password: String,
    }
}

typed_form! {
    /// A user's names. Handlers get them from `Form::profile`.
    pub struct ProfileForm {
        firstname: String,
        lastname: String,
        username: String,
    }
}

typed_form! {
    /// A code from a mail or an authenticator app, or a recovery code.
    pub struct CodeForm {
        code: String,
    }
}

typed_form! {
    /// What `static/passkeys.js` adds to a form once the device has answered.
    pub struct PasskeyForm {
        state: String,
        /// `None` if the form was sent by another button than the passkey's.
        credential: Option<String>,
    }
}

typed_form! {
    /// Which page of a long list to show. Handlers get it from `Form::cursor`.
    pub struct PagingQuery {
        after: String,
        limit: String,
    }
}

typed_form! {
    /// The hidden field that `journey::form_id` adds to every form that a page posts.
    #[expect(dead_code, reason = "the id is taken out before a handler reads the form")]
    pub struct IdForm {
        form_id: String,
    }
}

typed_form! {
    /// The confirmation page sends a form again, with this name alone as its query.
    #[expect(dead_code, reason = "`Visit::is_confirmed` compares the whole query with the name")]
    pub struct ConfirmationQuery {
        confirmed: Option<String>,
    }
}

typed_form! {
    /// Names for a button whose address says all that its handler needs to know.
    #[expect(dead_code, reason = "no handler reads these")]
    pub struct ButtonForm {
        remove: bool,
        renew: bool,
    }
}
