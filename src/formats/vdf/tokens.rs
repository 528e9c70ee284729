//! Splits a VDF text into words, strings and braces. Line ends are plain white space, and so are commas.

#[derive(Debug, PartialEq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    /// Without its quotation marks, but with its escapes.
    String(&'a str),
    Open,
    Close,
}

/// Yields each token with its byte offset.
pub(super) struct Tokens<'a> {
    text: &'a str,
    remaining: &'a str,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, remaining: text }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = (usize, Token<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        let text = self.remaining.trim_start_matches(is_space);
        let (token, length) = match text.chars().next()? {
            '{' => (Token::Open, 1),
            '}' => (Token::Close, 1),
            '"' if let Some(end) = find_string_end(text) => (Token::String(&text[1..end]), end + 1),
            // A quotation mark within a word, or one that is never closed, is only a character: a sign for inches, say.
            _ => {
                let length = text.find(ends_word).unwrap_or(text.len());
                (Token::Word(&text[..length]), length)
            }
        };

        self.remaining = &text[length..];
        Some((self.text.len() - text.len(), token))
    }
}

/// Ctrl-Z and NUL pad the end of DOS files.
fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, ',' | '\u{1a}' | '\0')
}

fn ends_word(character: char) -> bool {
    is_space(character) || matches!(character, '{' | '}')
}

/// The offset of the quotation mark that closes the string at the start of `text`.
fn find_string_end(text: &str) -> Option<usize> {
    let end = find_unescaped_quote(text)?;

    // On a later line, a mark that runs straight into a word opens another string, so this one was never closed.
    let spans_lines = text[..end].contains(['\n', '\r']);
    let opens_another = spans_lines && text[end + 1..].starts_with(|next| !ends_word(next));
    (!opens_another).then_some(end)
}

/// Searches after the first character.
fn find_unescaped_quote(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    for (offset, byte) in text.bytes().enumerate().skip(1) {
        if byte == b'"' && !is_escaped {
            return Some(offset);
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    None
}

/// Resolves the two escapes that a string may have, `\\` and `\"`.
pub(super) fn unescape(string: &str) -> String {
    let pieces: Vec<String> = string.split(r"\\").map(|piece| piece.replace("\\\"", "\"")).collect();
    pieces.join(r"\")
}
