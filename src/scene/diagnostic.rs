//! Problems found in a file, and how to show text from a file safely.

use std::{
    cmp::Reverse,
    fmt::{self, Write},
};

use serde::Serialize;

use super::Code;

/// How much a [`Diagnostic`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Severity {
    /// Worth knowing, but nothing is wrong.
    Note,
    /// The scene plays, but not quite as written.
    Warning,
    /// The scene cannot be used.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Error => "error",
        })
    }
}

/// One problem, with its location and its cause. It displays as one line that is safe to print on a terminal.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, thiserror::Error)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How much it matters.
    pub severity: Severity,
    /// A stable name for the kind of problem, such as `unknown-asset`.
    pub code: &'static str,
    /// The cause, and what was done about it.
    pub message: String,
    #[serde(skip)]
    kind: Code,
    #[serde(flatten)]
    pub(crate) location: Box<SourceLocation>,
}

impl Diagnostic {
    /// The kind of problem, which `code` names.
    pub fn kind(&self) -> Code {
        self.kind
    }

    /// The file that has the problem: the scene's, or one that it refers to.
    pub fn file(&self) -> &str {
        &self.location.file
    }

    /// A JSON pointer to the value, or the path of an XML element.
    pub fn path(&self) -> Option<&str> {
        self.location.path.as_deref()
    }

    /// The line and the column, counted from 1 in characters. Binary files have none.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.location.line.zip(self.location.column)
    }

    /// The location and the cause without severity or code, to quote inside another message.
    pub(crate) fn cause(&self) -> String {
        format!("{}: {}", self.location, self.message)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line = format!("{}: {}[{}]: {}", self.location, self.severity, self.code, self.message);
        if let Some(path) = self.path().filter(|path| !path.is_empty()) {
            write!(line, " (at {path})")?;
        }
        f.write_str(&printable(&line))
    }
}

/// A location in a file, as exactly as its format allows.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize)]
pub(crate) struct SourceLocation {
    pub(crate) file: String,
    /// A JSON pointer, or the path of an XML element.
    pub(crate) path: Option<String>,
    pub(crate) line: Option<usize>,
    pub(crate) column: Option<usize>,
    /// The byte, in a binary file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) offset: Option<usize>,
}

impl SourceLocation {
    /// A file as a whole.
    pub(crate) fn file(file: impl fmt::Display) -> Self {
        Self { file: file.to_string(), ..Self::default() }
    }

    /// A byte of a binary file.
    pub(crate) fn byte(file: impl fmt::Display, offset: usize) -> Self {
        Self { offset: Some(offset), ..Self::file(file) }
    }

    pub(crate) fn diagnostic(self, severity: Severity, code: Code, message: impl fmt::Display) -> Diagnostic {
        Diagnostic { severity, code: code.as_str(), kind: code, message: message.to_string(), location: Box::new(self) }
    }

    pub(crate) fn warning(self, code: Code, message: impl fmt::Display) -> Diagnostic {
        self.diagnostic(Severity::Warning, code, message)
    }

    pub(crate) fn error(self, code: Code, message: impl fmt::Display) -> Diagnostic {
        self.diagnostic(Severity::Error, code, message)
    }
}

impl fmt::Display for SourceLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.line, self.column, self.offset) {
            (Some(line), Some(column), _) => write!(f, "{}:{line}:{column}", self.file),
            (Some(line), None, _) => write!(f, "{}:{line}", self.file),
            (None, _, Some(offset)) => write!(f, "{}, byte {offset}", self.file),
            (None, _, None) => f.write_str(&self.file),
        }
    }
}

/// Escapes the characters that a terminal would obey or that would reorder the rest of the line.
///
/// The escapes are JSON's, so compact JSON stays valid and keeps its meaning.
pub(crate) fn printable(text: &str) -> String {
    // Most text is plain ASCII. Without a branch for each byte, this test is vectorised.
    if text.bytes().fold(true, |is_plain, byte| is_plain & (b' '..=b'~').contains(&byte)) {
        return text.to_owned();
    }

    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        let is_separator_or_bidi_control = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || is_separator_or_bidi_control {
            safe += &format!("\\u{:04x}", u32::from(c));
        } else {
            safe.push(c);
        }
    }
    safe
}

/// A value from a file as a message quotes it: in quotation marks, and cut if it is long.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("\"{}…\"", &text[..end]),
        None => format!("\"{text}\""),
    }
}

/// The end of a message that suggests the known name most like `name`, or nothing if none is close.
pub(crate) fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    // A comparison costs the product of the two lengths, and a file controls both the lengths and the count.
    const MAX_LENGTH: usize = 100;
    const MAX_CANDIDATES: usize = 2000;
    const MIN_SIMILARITY: f64 = 0.5;
    if name.len() > MAX_LENGTH {
        return String::new();
    }

    let name = name.to_lowercase();
    let mut best: Option<(f64, Reverse<&str>)> = None;
    for candidate in known.into_iter().take(MAX_CANDIDATES).filter(|candidate| candidate.len() <= MAX_LENGTH) {
        let similarity = strsim::normalized_damerau_levenshtein(&name, &candidate.to_lowercase());
        // Of equally similar names the alphabetically first wins, whatever order they come in.
        let ranked = Some((similarity, Reverse(candidate)));
        if similarity >= MIN_SIMILARITY && ranked > best {
            best = ranked;
        }
    }
    best.map_or_else(String::new, |(_, Reverse(candidate))| format!("; did you mean {}?", quoted(candidate)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_cannot_steer_the_terminal() {
        let shown = SourceLocation::file("a\n.oxf").warning(Code::Syntax, "\u{1b}[2J \u{9b} \u{202e} é").to_string();
        assert_eq!(shown, r"a\u000a.oxf: warning[syntax]: \u001b[2J \u009b \u202e é");
    }

    #[test]
    fn only_a_close_name_is_suggested() {
        assert_eq!(did_you_mean("Modle", ["Image", "Model"]), "; did you mean \"Model\"?");
        assert_eq!(did_you_mean("Hologram", ["Image", "Model"]), "");
    }
}
