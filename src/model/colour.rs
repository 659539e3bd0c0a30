//! Keeps text readable whatever accent colour the operator picks.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub [u8; 3]);

const WHITE: Colour = Colour([255; 3]);

const BLACK: Colour = Colour([0; 3]);

/// WCAG asks for 4.5. The margin covers the tinted backgrounds that the colour also appears on.
const CONTRAST: f64 = 5.6;

impl Colour {
    /// Reads `#3451d1`, or the short form `#35d`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut digits = text.trim().strip_prefix('#')?.to_owned();
        if digits.len() == 3 {
            digits = digits.chars().flat_map(|digit| [digit, digit]).collect();
        }

        let channels = hex::decode(digits).ok()?;
        Some(Self(channels.try_into().ok()?))
    }

    pub fn for_light_pages(&self) -> Self {
        self.readable_on(WHITE, BLACK)
    }

    pub fn for_dark_pages(&self) -> Self {
        self.readable_on(Colour([0x1a, 0x1d, 0x25]), WHITE)
    }

    /// Mixes in as little of `towards` as makes this colour readable on the background.
    fn readable_on(self, background: Self, towards: Self) -> Self {
        let mixed = |percent: u32| {
            let channel = |i: usize| {
                (u32::from(self.0[i]) * (100 - percent) + u32::from(towards.0[i]) * percent) / 100
            };
            Self([0, 1, 2].map(|i| channel(i) as u8))
        };
        (0..100).map(mixed).find(|shade| shade.contrast(background) >= CONTRAST).unwrap_or(towards)
    }

    fn contrast(self, other: Self) -> f64 {
        let ours = self.luminance() + 0.05;
        let theirs = other.luminance() + 0.05;
        ours.max(theirs) / ours.min(theirs)
    }

    /// Returns the relative luminance, by WCAG's formula.
    fn luminance(self) -> f64 {
        let [red, green, blue] = self.0.map(|channel| {
            let level = f64::from(channel) / 255.0;
            if level <= 0.04045 { level / 12.92 } else { ((level + 0.055) / 1.055).powf(2.4) }
        });
        0.2126 * red + 0.7152 * green + 0.0722 * blue
    }
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{}", hex::encode(self.0))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn contrast_matches_known_values() {
        assert!((WHITE.contrast(BLACK) - 21.0).abs() < 0.01);
        assert!((WHITE.contrast(Colour::parse("#777").unwrap()) - 4.48).abs() < 0.01);
    }

    proptest! {
        #![proptest_config(crate::model::property_config())]

        #[test]
        fn any_accent_is_read_back_and_made_readable(rgb: [u8; 3]) {
            prop_assert_eq!(Colour::parse(&Colour(rgb).to_string()), Some(Colour(rgb)));
            prop_assert!(Colour(rgb).for_light_pages().contrast(WHITE) >= 4.5);
            prop_assert!(Colour(rgb).for_dark_pages().contrast(BLACK) >= 4.5);
        }
    }
}
