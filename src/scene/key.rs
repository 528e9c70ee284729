//! The keys that an OXF's `key` event and a script's `key` step can name.

use std::fmt;

use super::{did_you_mean, quoted};

/// A logical key, which is the same on any keyboard layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Key {
    /// What the key types, in lower case.
    Character(char),
    /// One of [`NAMED_KEYS`].
    Named(&'static str),
}

/// As the web's `KeyboardEvent.key` and Bevy's `Key` spell them.
const NAMED_KEYS: &[&str] = &[
    "Enter",
    "Escape",
    "Tab",
    "Backspace",
    "Delete",
    "Insert",
    "Home",
    "End",
    "PageUp",
    "PageDown",
    "ArrowLeft",
    "ArrowRight",
    "ArrowUp",
    "ArrowDown",
    "F1",
    "F2",
    "F3",
    "F4",
    "F5",
    "F6",
    "F7",
    "F8",
    "F9",
    "F10",
    "F11",
    "F12",
];

const ALIASES: &[(&str, Key)] = &[
    ("Space", Key::Character(' ')),
    ("Return", Key::Named("Enter")),
    ("Esc", Key::Named("Escape")),
    ("Left", Key::Named("ArrowLeft")),
    ("Right", Key::Named("ArrowRight")),
    ("Up", Key::Named("ArrowUp")),
    ("Down", Key::Named("ArrowDown")),
];

impl Key {
    /// Reads one character or a key's name, in any letter case. The web's codes `KeyA` and `Digit1` serve too.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let without_prefix = text.strip_prefix("Key").or(text.strip_prefix("Digit"));
        let mut characters = without_prefix.filter(|rest| rest.len() == 1).unwrap_or(text).chars();
        if let (Some(only), None) = (characters.next(), characters.next()) {
            return Ok(Self::Character(only.to_lowercase().next().unwrap_or(only)));
        }

        let known = || NAMED_KEYS.iter().map(|&name| (name, Self::Named(name))).chain(ALIASES.iter().copied());
        if let Some((_, key)) = known().find(|(name, _)| name.eq_ignore_ascii_case(text)) {
            return Ok(key);
        }
        let hint = did_you_mean(text, known().map(|(name, _)| name));
        Err(format!(
            "{} is neither one character nor the name of a key, such as Space or ArrowLeft{hint}",
            quoted(text)
        ))
    }
}

/// In a form that [`Key::parse`] reads.
impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Character(' ') => f.write_str("Space"),
            Self::Character(character) => write!(f, "{character}"),
            Self::Named(name) => f.write_str(name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_has_one_name_however_it_is_spelled() {
        let names = ["A", "KeyA", "Digit1", " ", "space", "left", "ENTER", "É"].map(|text| Key::parse(text).unwrap());
        assert_eq!(names.map(|key| key.to_string()), ["a", "a", "1", "Space", "Space", "ArrowLeft", "Enter", "é"]);
        assert!(Key::parse("Spcae").unwrap_err().ends_with("did you mean \"Space\"?"));
    }
}
