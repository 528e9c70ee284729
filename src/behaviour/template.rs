//! A label's text with `{name}` in place of a variable.

use std::ops::Range;

use super::variables::Variables;
use crate::{
    scene::{Declarations, VariableId},
    source::limits::LABEL_CHARACTERS,
};

/// The byte range of each `{…}` that holds no other brace, with the text between the two.
pub(crate) fn braces(template: &str) -> impl Iterator<Item = (Range<usize>, &str)> {
    template.match_indices('{').filter_map(|(start, _)| {
        let rest = &template[start + 1..];
        let length = rest.find(['{', '}']).filter(|&length| rest[length..].starts_with('}'))?;
        Some((start..start + length + 2, &rest[..length]))
    })
}

/// Those of the [`braces`] that name a variable.
pub(crate) fn placeholders<'a>(
    template: &'a str,
    declarations: &'a Declarations,
) -> impl Iterator<Item = (Range<usize>, VariableId)> {
    braces(template).filter_map(|(range, name)| Some((range, declarations.find(name)?)))
}

/// Puts in the variables' values. Braces inside a value stay as they are.
pub(crate) fn expand(template: &str, variables: &Variables) -> String {
    // A label shows no more than this, however long each character is.
    const MAX_BYTES: usize = LABEL_CHARACTERS * 4;

    let mut text = String::new();
    let mut copied = 0;
    for (range, id) in placeholders(template, variables.declarations()) {
        if text.len() > MAX_BYTES {
            break;
        }
        text.push_str(&template[copied..range.start]);
        text.push_str(&variables.get(id).to_string());
        copied = range.end;
    }
    text.push_str(&template[copied..]);

    truncate(&mut text);
    text
}

/// Cuts a text to what a label can show. Returns whether it was longer.
pub(crate) fn truncate(text: &mut String) -> bool {
    let Some((end, _)) = text.char_indices().nth(LABEL_CHARACTERS) else { return false };
    text.truncate(end);
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_declared_names_are_replaced_and_only_once() {
        let mut declarations = Declarations::default();
        declarations.declare("score", 2.0.into());
        declarations.declare("name", "{score}".into());
        let variables = Variables::new(declarations.into());

        let expanded = expand("{score}/{total} {{score}} { score } {name} {score", &variables);
        assert_eq!(expanded, "2/{total} {2} { score } {score} {score");
    }
}
