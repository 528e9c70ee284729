//! Turns bytes into an XML tree, once it is clear that doing so takes bounded time, memory and stack.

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
    let (_, tag) = tags(text).find(|(_, tag)| !tag.starts_with("<!")).filter(|_| text.starts_with('<'))?;
    tag[1..].split(|c: char| c.is_whitespace() || matches!(c, '>' | '/')).next()?.rsplit(':').next()
}

/// Decodes by the byte-order mark or the declared encoding.
pub(super) fn decode(source: &Source, report: &Report) -> Text {
    let start = opening(&source.bytes, 512);
    let declaration = start.strip_prefix("<?xml").and_then(|rest| rest.split("?>").next());
    let label = declaration.and_then(|fields| fields.split_once("encoding")?.1.split(['"', '\'']).nth(1));
    let declared = label.and_then(|label| Encoding::for_label(label.as_bytes()));
    let (text, guess) = Text::new(source.name.clone(), &source.bytes, declared);
    report.extend(guess);
    if let Some(label) = label.filter(|label| declared.is_none() && !label.to_lowercase().starts_with("utf-32")) {
        let message = format!("the encoding {} is not known, so the content decides", quoted(label));
        report.extend([text.place(0).warning(Code::Encoding, message)]);
    }
    text
}

pub(super) fn parse(text: &Text) -> Result<Document<'_>, Diagnostic> {
    let xml = text.as_str();
    check_cost(xml).map_err(|(at, code, message)| text.place(at).error(code, message))?;
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(xml, options).map_err(|error| match error {
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream | Error::NoRootNode => {
            text.place(xml.len()).error(Code::Syntax, "the XML ends too early; the file may have been cut off")
        }
        _ => {
            let at = error.pos();
            let place = SourceLocation { line: Some(at.row as usize), column: Some(at.col as usize), ..text.place(0) };
            let cause: String = error.to_string().replace(&format!(" at {at}"), "").chars().take(200).collect();
            place.error(Code::Syntax, format!("the XML is malformed: {cause}"))
        }
    })
}

/// The parser recurses into elements, compares each attribute with every other, and expands entities unasked.
fn check_cost(xml: &str) -> Result<(), (usize, Code, String)> {
    /// How many further references the parser follows from one.
    const NESTED_REFERENCES: usize = 256;
    let references = xml.matches('&').count();
    let (mut depth, mut entity_bytes, mut factor) = (0_usize, 0, 1);
    for (at, tag) in tags(xml) {
        if tag[1..].contains('<') {
            let message = "this tag holds a \"<\": a quotation mark or \">\" is missing, or an entity holds markup";
            return Err((at, Code::Syntax, message.into()));
        }
        if tag.starts_with("<!ENTITY") {
            entity_bytes += tag.len();
            factor = if tag.contains('&') { NESTED_REFERENCES } else { factor };
            if entity_bytes.saturating_mul(references).saturating_mul(factor) > limits::ENTITY_BYTES {
                let most = limits::ENTITY_BYTES >> 20;
                return Err((at, Code::Limit, format!("the entities could expand to more than {most} MiB")));
            }
        } else if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with("<!") && !tag.ends_with("/>") {
            depth += 1;
        }
        if depth > limits::DOCUMENT_DEPTH {
            return Err((at, Code::Limit, format!("elements are nested more than {} deep", limits::DOCUMENT_DEPTH)));
        }
        if tag.matches(['"', '\'']).count() > 2 * limits::XML_ATTRIBUTES {
            return Err((at, Code::Limit, format!("the element has more than {} attributes", limits::XML_ATTRIBUTES)));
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
            let at = next + xml[next..].find('<')?;
            let rest = &xml[at..];
            if let Some((open, close)) = SKIPPED.iter().find(|(open, _)| rest.starts_with(open)) {
                next = at + open.len() + rest[open.len()..].find(close)? + close.len();
                continue;
            }
            let mut quote = None;
            let end = rest.bytes().position(|byte| {
                match quote {
                    None if matches!(byte, b'"' | b'\'') => quote = Some(byte),
                    Some(open) if open == byte => quote = None,
                    _ => {}
                }
                quote.is_none() && matches!(byte, b'>' | b'[')
            });
            next = end.map_or(xml.len(), |end| at + end + 1);
            return Some((at, &xml[at..next]));
        }
    })
}
