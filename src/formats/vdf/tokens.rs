//! Splits a VDF text into words, strings and braces. Line ends are plain white space, and so are commas.

/// Its bytes are UTF-8.
#[derive(Clone, Copy)]
pub(super) enum Token<'a> {
    Word(&'a [u8]),
    /// Without its quotation marks, but with its escapes.
    String(&'a [u8]),
    Open,
    Close,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum ByteClass {
    Word,
    Space,
    Brace,
    /// A part of a character of several bytes, which may be white space.
    NotAscii,
}

static CLASSES: [ByteClass; 256] = {
    let mut classes = [ByteClass::Word; 256];
    let mut byte = 0;
    while byte < classes.len() {
        classes[byte] = match byte as u8 {
            // Ctrl-Z and NUL pad the end of DOS files.
            b'\t'..=b'\r' | b' ' | b',' | 0x1a | 0 => ByteClass::Space,
            b'{' | b'}' => ByteClass::Brace,
            0x80.. => ByteClass::NotAscii,
            _ => ByteClass::Word,
        };
        byte += 1;
    }
    classes
};

pub(super) struct Tokens<'a> {
    text: &'a [u8],
    /// The offset of the last token.
    pub(super) start: usize,
    /// The offset just past it.
    end: usize,
}

impl<'a> Tokens<'a> {
    /// The tokens of a UTF-8 text, from an offset on.
    #[inline(always)]
    pub(super) fn new(text: &'a [u8], offset: usize) -> Self {
        Self { text, start: offset, end: offset }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Token<'a>> {
        let text = self.text;
        let start = skip_space(text, self.end);
        if start >= text.len() {
            return None;
        }

        let (token, end) = match text[start] {
            b'{' => (Token::Open, start + 1),
            b'}' => (Token::Close, start + 1),
            b'"' if let Some(quote) = find_string_end(text, start) => {
                (Token::String(&text[start + 1..quote]), quote + 1)
            }
            // A quotation mark within a word, or one that is never closed, is only a character: a sign for inches, say.
            _ => {
                let end = find_word_end(text, start);
                (Token::Word(&text[start..end]), end)
            }
        };

        self.start = start;
        self.end = end;
        Some(token)
    }
}

#[inline(always)]
fn skip_space(text: &[u8], mut offset: usize) -> usize {
    while offset < text.len() {
        match CLASSES[text[offset] as usize] {
            ByteClass::Space => offset += 1,
            ByteClass::NotAscii if let Some(length) = wide_space_length(&text[offset..]) => offset += length,
            ByteClass::Word | ByteClass::Brace | ByteClass::NotAscii => break,
        }
    }
    offset
}

#[inline(always)]
fn find_word_end(text: &[u8], mut offset: usize) -> usize {
    while offset < text.len() {
        match CLASSES[text[offset] as usize] {
            ByteClass::Word => offset += 1,
            ByteClass::NotAscii if wide_space_length(&text[offset..]).is_none() => offset += 1,
            ByteClass::Space | ByteClass::Brace | ByteClass::NotAscii => break,
        }
    }
    offset
}

/// The length of the character that starts these bytes, if it is white space.
#[cold]
fn wide_space_length(bytes: &[u8]) -> Option<usize> {
    let first = bytes[..bytes.len().min(4)].utf8_chunks().next()?.valid().chars().next()?;
    first.is_whitespace().then(|| first.len_utf8())
}

/// The offset of the quotation mark that closes the string at `start`.
fn find_string_end(text: &[u8], start: usize) -> Option<usize> {
    let end = start + find_unescaped_quote(&text[start..])?;

    // On a later line, a mark that runs straight into a word opens another string, so this one was never closed.
    let spans_lines = text[start..end].iter().any(|byte| matches!(byte, b'\n' | b'\r'));
    let opens_another = spans_lines && find_word_end(text, end + 1) > end + 1;
    (!opens_another).then_some(end)
}

/// Searches after the first character.
fn find_unescaped_quote(text: &[u8]) -> Option<usize> {
    let mut is_escaped = false;
    for (offset, &byte) in text.iter().enumerate().skip(1) {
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
