//! Splits a VDF text into words, strings and braces.

#[derive(Debug, PartialEq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    /// Without its quotation marks, but with its escapes.
    String(&'a str),
    Open,
    Close,
}

/// Yields each token with its byte offset. Commas are white space, and `//` starts a comment.
pub(super) struct Tokens<'a> {
    text: &'a str,
    remaining: &'a str,
    /// No string that starts before this offset is closed. Knowing that keeps a line of stray quotation marks linear.
    unclosed_until: usize,
}

/// How the search for a string's closing quotation mark ended. Offsets count from the opening one.
enum StringEnd {
    Closed(usize),
    EndOfLine(usize),
}

impl<'a> Tokens<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, remaining: text, unclosed_until: 0 }
    }

    fn offset(&self) -> usize {
        self.text.len() - self.remaining.len()
    }

    fn skip_space_and_comments(&mut self) {
        self.remaining = self.remaining.trim_start_matches(is_space);
        while self.remaining.starts_with("//") {
            let after_comment = self.remaining.trim_start_matches(|character| !matches!(character, '\n' | '\r'));
            self.remaining = after_comment.trim_start_matches(is_space);
        }
    }

    /// The token that starts with a quotation mark, and its length.
    fn string(&mut self) -> (Token<'a>, usize) {
        if self.offset() >= self.unclosed_until {
            match find_string_end(self.remaining) {
                StringEnd::Closed(end) => return (Token::String(&self.remaining[1..end]), end + 1),
                StringEnd::EndOfLine(end) => self.unclosed_until = self.offset() + end,
            }
        }
        // A quotation mark that is not closed is only a character, such as a sign for inches.
        (Token::Word("\""), 1)
    }

    /// The next word, and its length.
    fn word(&self) -> (Token<'a>, usize) {
        let ends_word = |character| is_space(character) || matches!(character, '{' | '}' | '"');
        let length = self.remaining.find(ends_word).unwrap_or(self.remaining.len());
        (Token::Word(&self.remaining[..length]), length)
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = (usize, Token<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        self.skip_space_and_comments();
        let offset = self.offset();

        let (token, length) = match self.remaining.chars().next()? {
            '{' => (Token::Open, 1),
            '}' => (Token::Close, 1),
            '"' => self.string(),
            _ => self.word(),
        };
        self.remaining = &self.remaining[length..];
        Some((offset, token))
    }
}

/// Ctrl-Z and NUL pad the end of DOS files.
fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, ',' | '\u{1a}' | '\0')
}

fn find_string_end(text: &str) -> StringEnd {
    let mut is_escaped = false;
    for (offset, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\\' => is_escaped = true,
            b'"' => return StringEnd::Closed(offset),
            b'\n' | b'\r' => return StringEnd::EndOfLine(offset),
            _ => {}
        }
    }
    StringEnd::EndOfLine(text.len())
}

/// Resolves the two escapes that a string may have, `\\` and `\"`.
pub(super) fn unescape(string: &str) -> String {
    let pieces: Vec<String> = string.split(r"\\").map(|piece| piece.replace("\\\"", "\"")).collect();
    pieces.join(r"\")
}
