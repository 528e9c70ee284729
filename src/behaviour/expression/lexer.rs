//! Splits an expression into tokens.

use super::ExpressionError;
use crate::scene::quoted;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum TokenKind {
    Number(f64),
    Text(String),
    Name,
    Symbol,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: TokenKind,
    /// As it is written.
    pub(super) text: &'a str,
    pub(super) offset: usize,
}

/// A symbol comes before those that it starts with.
const SYMBOLS: &[&str] = &[
    "===", "!==", "==", "!=", "<=", ">=", "&&", "||", "<", ">", "+", "-", "*", "/", "%", "!", "?", ":", "(", ")", ",",
];

/// The last token is [`TokenKind::End`].
pub(super) fn tokenize(source: &str) -> Result<Vec<Token<'_>>, ExpressionError> {
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while let Some(first) = rest.chars().next() {
        let offset = source.len() - rest.len();
        let (kind, length) = read_token(first, rest).map_err(|message| ExpressionError::new(offset, message))?;
        tokens.push(Token { kind, text: &rest[..length], offset });
        rest = rest[length..].trim_start();
    }
    tokens.push(Token { kind: TokenKind::End, text: "", offset: source.trim_end().len() });
    Ok(tokens)
}

/// The token that `rest` starts with, and its length in bytes.
fn read_token(first: char, rest: &str) -> Result<(TokenKind, usize), String> {
    let is_fraction = first == '.' && rest[1..].starts_with(|next: char| next.is_ascii_digit());
    if first.is_ascii_digit() || is_fraction {
        return read_number(rest);
    }
    if first.is_alphabetic() || first == '_' {
        return Ok((TokenKind::Name, rest.find(|c| !is_name_character(c)).unwrap_or(rest.len())));
    }
    if first == '\'' || first == '"' {
        return read_string(first, rest);
    }
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
        return Ok((TokenKind::Symbol, symbol.len()));
    }

    let hint = match first {
        '=' => "; compare with ==",
        '&' => "; \"and\" is &&",
        '|' => "; \"or\" is ||",
        '{' | '}' | '$' => "; a variable is written by its bare name",
        '‘' | '’' | '“' | '”' => "; a string needs plain quotation marks",
        _ => "",
    };
    Err(format!("{} has no meaning in an expression{hint}", quoted(&first.to_string())))
}

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Takes any letters that follow too, so that `2x` is one bad number.
fn read_number(rest: &str) -> Result<(TokenKind, usize), String> {
    let is_exponent_sign = |index: usize, c: char| matches!(c, '+' | '-') && rest[..index].ends_with(['e', 'E']);
    let end = rest.char_indices().find(|&(index, c)| !(is_name_character(c) || c == '.' || is_exponent_sign(index, c)));
    let text = &rest[..end.map_or(rest.len(), |(index, _)| index)];

    match text.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok((TokenKind::Number(number), text.len())),
        Ok(_) => Err(format!("the number {} is too large", quoted(text))),
        Err(_) => Err(format!("{} is not a number", quoted(text))),
    }
}

/// `\n` is a line break, and a backslash before any other character stands for that character.
fn read_string(quote: char, rest: &str) -> Result<(TokenKind, usize), String> {
    let mut text = String::new();
    let mut characters = rest.char_indices().skip(1);
    while let Some((index, character)) = characters.next() {
        match character {
            '\\' => text.extend(characters.next().map(|(_, escaped)| if escaped == 'n' { '\n' } else { escaped })),
            _ if character == quote => return Ok((TokenKind::Text(text), index + 1)),
            _ => text.push(character),
        }
    }
    Err("the string is not closed".to_owned())
}
