//! Forms as structs, so that a misspelt field does not compile, in a handler or in a template.

use std::collections::BTreeMap;
use std::fmt;

/// Declares a form's fields once. A handler gets their values with
/// `let GrantForm { user, until } = form.read();`, and a template names one as `GrantForm::until`.
/// Write `as "name"` after a field whose name in the request is not the same.
///
/// ```text
/// typed_form! {
///     pub struct GrantForm {
///         user: String,
///         until: String,
///     }
/// }
/// ```
macro_rules! typed_form {
    (
        $(#[$about:meta])*
        $visibility:vis struct $form:ident {
            $($(#[$field_about:meta])* $field:ident $(as $sent_as:literal)?: $kind:ty,)*
        }
    ) => {
        $(#[$about])*
        $visibility struct $form {
            $($(#[$field_about])* pub $field: $kind,)*
        }

        #[expect(non_upper_case_globals, reason = "each is named after its field")]
        impl $form {
            $(pub const $field: $crate::web::base::typed_form::FieldName =
                $crate::web::base::typed_form::FieldName::declared(typed_form!(@name $field $($sent_as)?));)*
        }

        impl $crate::web::base::typed_form::TypedForm for $form {
            fn read<'a>(sent: impl Fn($crate::web::base::typed_form::FieldName) -> Option<&'a str>) -> Self {
                use $crate::web::base::typed_form::FieldValue;
                Self { $($field: FieldValue::of(sent(Self::$field)),)* }
            }
        }
    };
    (@name $field:ident) => { stringify!($field) };
    (@name $field:ident $sent_as:literal) => { $sent_as };
}
pub(in crate::web) use typed_form;

/// A struct that `typed_form!` declared.
pub trait TypedForm {
    fn read<'a>(sent: impl Fn(FieldName) -> Option<&'a str>) -> Self;
}

/// The name of a field of some typed form.
#[derive(Clone, Copy, PartialEq)]
pub struct FieldName(&'static str);

impl FieldName {
    /// Only for `typed_form!`.
    pub const fn declared(name: &'static str) -> Self {
        Self(name)
    }

    pub fn as_str(self) -> &'static str {
        self.0
    }
}

impl fmt::Display for FieldName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

/// What `Form` and the macros in `ui.html` take as a field's name: a [`FieldName`], a
/// [`RuntimeName`], or the name of a field in a row that a form repeats.
pub trait Named {
    fn name(&self) -> &str;
}

impl Named for FieldName {
    fn name(&self) -> &str {
        self.0
    }
}

/// The name of a field that is not known until the server runs, such as one from the settings.
/// The compiler cannot check it, so never put a literal here.
pub struct RuntimeName<'a>(pub &'a str);

impl Named for RuntimeName<'_> {
    fn name(&self) -> &str {
        self.0
    }
}

/// All fields of a request by name, for code that passes any form on without knowing which it is:
/// the confirmation page, and the form that is kept during a sign-in.
pub type UntypedFields = BTreeMap<String, String>;

/// Returns the name to print. The macros in `ui.html` call it, so that they accept no bare text.
pub fn name_of(field: impl Named) -> String {
    field.name().to_owned()
}

/// Templates pass everything by reference.
impl<T: Named + ?Sized> Named for &T {
    fn name(&self) -> &str {
        T::name(self)
    }
}

/// A type that a field can have. Reading never fails, since it is the service that says what is
/// wrong with a value, in words for the user.
pub trait FieldValue {
    fn of(sent: Option<&str>) -> Self;
}

/// The text is empty if the field was not sent.
impl FieldValue for String {
    fn of(sent: Option<&str>) -> Self {
        sent.unwrap_or_default().to_owned()
    }
}

/// For a button, or a field whose absence means something.
impl FieldValue for Option<String> {
    fn of(sent: Option<&str>) -> Self {
        sent.map(str::to_owned)
    }
}

/// For a checkbox.
impl FieldValue for bool {
    fn of(sent: Option<&str>) -> Self {
        matches!(sent, Some("true" | "on" | "1"))
    }
}
