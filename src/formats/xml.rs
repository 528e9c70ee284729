//! Turns bytes into an XML tree, once it is clear that doing so takes bounded time, memory and stack.

use std::collections::BTreeSet;

use encoding_rs::Encoding;
use roxmltree::{Document, Error, ParsingOptions};

use crate::{
    formats::report::Report,
    scene::{Code, Diagnostic, SourceLocation, quoted},
    source::{
        Source, limits,
        text::{Text, opening},
    },
};

/// The name of the document's first element, without its prefix.
pub(super) fn root_name(text: &str) -> Option<&str> {
    if !text.starts_with('<') {
        return None;
    }
    let (_, tag) = tags(text).find(|(_, tag)| !tag.starts_with("<!"))?;
    let qualified_name = tag[1..].split(|letter: char| letter.is_whitespace() || matches!(letter, '>' | '/')).next()?;
    qualified_name.rsplit(':').next()
}

/// Decodes by the byte-order mark or the declared encoding.
pub(super) fn decode(source: &Source, report: &Report) -> Text {
    let start = opening(&source.bytes, 512);
    let declaration = start.strip_prefix("<?xml").and_then(|rest| rest.split("?>").next());
    let label = declaration.and_then(|fields| fields.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let declared = label.and_then(|label| Encoding::for_label(label.as_bytes()));

    let (text, warning) = Text::new(source.name.clone(), &source.bytes, declared);
    report.extend(warning);
    if let Some(label) = label.filter(|label| declared.is_none() && !label.to_lowercase().starts_with("utf-32")) {
        let message = format!("the encoding {} is not known, so the content decides", quoted(label));
        report.extend([text.location(0).warning(Code::Encoding, message)]);
    }
    text
}

pub(super) fn parse(text: &Text) -> Result<Document<'_>, Diagnostic> {
    check_limits(text)?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(text.as_str(), options).map_err(|error| syntax_error(text, &error))
}

/// The text with a namespace declared for each prefix that it uses without one. `None` if there is no such prefix.
pub(super) fn declare_missing_prefixes(text: &Text) -> Option<Text> {
    const MAX_PREFIXES: usize = 16;
    let xml = text.as_str();
    let (root_offset, root) = tags(xml).find(|(_, tag)| !tag.starts_with("<!"))?;

    let mut prefixes = BTreeSet::new();
    for (_, tag) in tags(xml) {
        // Every other piece lies outside the quotation marks.
        let names = tag[1..].split(['"', '\'']).step_by(2).flat_map(str::split_whitespace);
        let used = names.filter_map(|name| name.split_once(':')).map(|(prefix, _)| prefix);
        prefixes.extend(used.filter(|prefix| !prefix.starts_with("xml") && prefix.chars().all(char::is_alphanumeric)));
        if prefixes.len() > MAX_PREFIXES {
            return None;
        }
    }
    prefixes.retain(|prefix| !root.contains(&format!("xmlns:{prefix}=")));
    if prefixes.is_empty() {
        return None;
    }

    let declarations: String = prefixes.iter().map(|prefix| format!(" xmlns:{prefix}='undeclared:{prefix}'")).collect();
    let (before, after) = xml.split_at(root_offset + root.trim_end_matches(['/', '>']).len());
    let repaired = [before, &declarations, after].concat();
    Some(Text::new(text.location(0).file, &repaired.into(), None).0)
}

fn syntax_error(text: &Text, error: &Error) -> Diagnostic {
    if matches!(error, Error::UnclosedRootNode | Error::UnexpectedEndOfStream | Error::NoRootNode) {
        let end = text.location(text.as_str().len());
        return end.error(Code::Syntax, "the XML ends too early; the file may have been cut off");
    }

    let position = error.pos();
    let location =
        SourceLocation { line: Some(position.row as usize), column: Some(position.col as usize), ..text.location(0) };
    let cause: String = error.to_string().replace(&format!(" at {position}"), "").chars().take(200).collect();
    location.error(Code::Syntax, format!("the XML is malformed: {cause}"))
}

/// Refuses what would make the parser recurse too deep, compare too many attributes, or expand entities too far.
fn check_limits(text: &Text) -> Result<(), Diagnostic> {
    /// How many further references the parser follows from one.
    const NESTED_REFERENCES: usize = 256;

    let xml = text.as_str();
    let reference_count = xml.matches('&').count();
    let mut depth = 0_usize;
    let mut entity_bytes = 0;
    let mut expansions_per_reference = 1;

    for (offset, tag) in tags(xml) {
        let over_limit = |message: String| Err(text.location(offset).error(Code::Limit, message));
        if tag[1..].contains('<') {
            let message = "this tag holds a \"<\": a quotation mark or \">\" is missing, or an entity holds markup";
            return Err(text.location(offset).error(Code::Syntax, message));
        }

        if tag.starts_with("<!ENTITY") {
            entity_bytes += tag.len();
            if tag.contains('&') {
                expansions_per_reference = NESTED_REFERENCES;
            }
            let worst_case = entity_bytes.saturating_mul(reference_count).saturating_mul(expansions_per_reference);
            if worst_case > limits::ENTITY_BYTES {
                return over_limit(format!(
                    "the entities could expand to more than {} MiB",
                    limits::ENTITY_BYTES >> 20
                ));
            }
        } else if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with("<!") && !tag.ends_with("/>") {
            depth += 1;
        }

        if depth > limits::DOCUMENT_DEPTH {
            return over_limit(format!("elements are nested more than {} deep", limits::DOCUMENT_DEPTH));
        }
        if tag.matches(['"', '\'']).count() > 2 * limits::XML_ATTRIBUTES {
            return over_limit(format!("the element has more than {} attributes", limits::XML_ATTRIBUTES));
        }
    }
    Ok(())
}

/// Each tag and declaration with its offset, leaving out comments, character data and processing instructions.
fn tags(xml: &str) -> impl Iterator<Item = (usize, &str)> {
    const SKIPPED: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
    let mut next = 0;
    std::iter::from_fn(move || {
        loop {
            let start = next + xml[next..].find('<')?;
            let rest = &xml[start..];
            match SKIPPED.iter().find(|(open, _)| rest.starts_with(open)) {
                Some((open, close)) => next = start + open.len() + rest[open.len()..].find(close)? + close.len(),
                None => {
                    next = start + tag_length(rest);
                    return Some((start, &xml[start..next]));
                }
            }
        }
    })
}

/// The length of the tag that `text` starts with: up to its `>`, or to the `[` that opens a DOCTYPE's declarations.
fn tag_length(text: &str) -> usize {
    let mut open_quote = None;
    for (index, byte) in text.bytes().enumerate() {
        match (open_quote, byte) {
            (None, b'>' | b'[') => return index + 1,
            (None, b'"' | b'\'') => open_quote = Some(byte),
            (Some(quote), _) if quote == byte => open_quote = None,
            _ => {}
        }
    }
    text.len()
}
