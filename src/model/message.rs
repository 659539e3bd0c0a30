//! Text for people that is not in a template: errors, hints and the wording of mail.
//!
//! A message keeps its sentence apart from the values in it, so that a translation can be looked up
//! by the sentence. Write whole sentences, and never build one from pieces:
//!
//! ```text
//! message!("{host} has at most {max} owners.", host = site.host, max = MAX_OWNERS)
//! ```

use std::fmt;

/// Makes a [`Message`]. `name` alone is short for `name = name`. A placeholder without an argument,
/// or an argument without a placeholder, does not compile.
macro_rules! message {
    ($text:literal $(,)?) => {
        const { $crate::model::message::Message::plain($text) }
    };
    ($text:literal, $($name:ident $(= $value:expr)?),+ $(,)?) => {{
        // Only for the compiler's check. `concat!` keeps it from taking variables by itself.
        let _ = format_args!(concat!($text), $($name = ""),+);
        let arguments = vec![$((stringify!($name), message!(@value $name $($value)?).to_string())),+];
        $crate::model::message::Message::with_arguments($text, arguments)
    }};
    (@value $name:ident) => { $name };
    (@value $name:ident $value:expr) => { $value };
}
pub(crate) use message;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Message {
    text: &'static str,
    arguments: Vec<(&'static str, String)>,
    next: Option<Box<Message>>,
}

impl Message {
    /// Use `message!`.
    pub const fn plain(text: &'static str) -> Self {
        let mut at = 0;
        while at < text.len() {
            assert!(text.as_bytes()[at] != b'{', "this message has a placeholder, but no argument");
            at += 1;
        }
        Self { text, arguments: Vec::new(), next: None }
    }

    /// Use `message!`.
    pub fn with_arguments(text: &'static str, arguments: Vec<(&'static str, String)>) -> Self {
        Self { text, arguments, next: None }
    }

    /// For words that are not ours, or not for translation: those of a library, a server or a spec.
    pub fn verbatim(text: impl fmt::Display) -> Self {
        message!("{text}", text)
    }

    /// Cuts the first sentence at its arguments, so that a page can make one of them a link. Each
    /// piece of text comes with its argument's name, or with `None` if it is the sentence's own.
    pub fn pieces(&self) -> Vec<(Option<&'static str>, &str)> {
        let mut pieces = Vec::new();
        // One pass over the sentence, so that braces in a value stay as they are.
        let mut rest = self.text;
        while let Some((before, placeholder)) = rest.split_once('{')
            && let Some((name, after)) = placeholder.split_once('}')
        {
            let argument = self.arguments.iter().find(|(known, _)| *known == name);
            pieces.push((None, before));
            pieces.push((Some(name), argument.map_or(name, |(_, value)| value)));
            rest = after;
        }
        pieces.push((None, rest));
        pieces
    }

    /// Adds another whole sentence, after a space.
    pub fn then(mut self, next: Message) -> Self {
        let rest = match self.next.take() {
            Some(rest) => rest.then(next),
            None => next,
        };
        self.next = Some(Box::new(rest));
        self
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (_, text) in self.pieces() {
            f.write_str(text)?;
        }
        match &self.next {
            Some(next) => write!(f, " {next}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Message {}

impl serde::Serialize for Message {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    #[test]
    fn sentences_follow_each_other_in_order() {
        let all =
            message!("One.").then(message!("Two of {max}.", max = 3)).then(message!("Three."));
        assert_eq!(all.to_string(), "One. Two of 3. Three.");
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn a_value_is_never_read_as_a_placeholder(first in "(\\{|\\}|first|second| ){0,6}", second in ".{0,9}") {
            let text = message!("“{second}” and {first}, {first}.", first, second).to_string();
            prop_assert_eq!(text, format!("“{second}” and {first}, {first}."));
        }
    }
}
