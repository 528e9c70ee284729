//! Makes an SVG self-contained, by embedding the images that it links to, and finds what in it cannot be drawn.

use std::ops::Range;

use base64::{Engine, prelude::BASE64_STANDARD};
use roxmltree::{Document, Node, ParsingOptions};

use super::{ImageError, aspect, decode, plain_media_type, png, svg, to_rgba8};
use crate::{
    scene::{Code, quoted},
    source::{Fetcher, Source, is_data, text::Text, threads::contained},
};

/// Something in a drawing that will be missing from its pixels.
pub(crate) struct Omission {
    pub(crate) code: Code,
    pub(crate) message: String,
}

/// Replaces each link to an image by a `data:` URI. The files are read by the access rules, as any other asset is.
///
/// A file that is not an SVG, or cannot be parsed, is left as it is.
pub(crate) fn embed(source: &mut Source, fetcher: &Fetcher) -> Vec<Omission> {
    if !svg::recognises(&source.bytes) {
        return Vec::new();
    }
    let (text, _) = Text::new(source.name.clone(), &source.bytes, None);
    let text = text.as_str().trim_start();
    let Some(document) = parse(text) else { return Vec::new() };

    let mut omissions = Vec::from_iter(html_omission(&document, &source.name));
    let links = links(&document);
    fetcher.anticipate(source, links.iter().map(|link| link.reference));

    let mut embedded = String::new();
    let mut copied_up_to = 0;
    for link in links {
        // An element that comes from an entity has its position in the entity's definition.
        let Some(text_before) = text.get(copied_up_to..link.range.start) else { continue };
        match data_uri(source, link.reference, fetcher, &mut omissions) {
            Ok(uri) => {
                embedded.push_str(text_before);
                embedded.push_str(&uri);
                copied_up_to = link.range.end;
            }
            Err(omission) => omissions.push(omission),
        }
    }

    if copied_up_to > 0 {
        embedded.push_str(&text[copied_up_to..]);
        source.bytes = embedded.into();
    }
    omissions
}

/// What a drawing lacks when it is drawn as it is. Any other kind of file lacks nothing.
pub(crate) fn omissions_if_not_embedded(name: &str, bytes: &[u8]) -> Vec<Omission> {
    if !svg::recognises(bytes) {
        return Vec::new();
    }
    let (text, _) = Text::new(name.to_owned(), &bytes::Bytes::copy_from_slice(bytes), None);
    let Some(document) = parse(text.as_str().trim_start()) else { return Vec::new() };

    let mut omissions = Vec::from_iter(html_omission(&document, name));
    if let Some(link) = links(&document).first() {
        let message = format!("{name} links to {}, which is left out; embed it", quoted(link.reference));
        omissions.push(Omission { code: Code::Unsupported, message });
    }
    omissions
}

fn parse(text: &str) -> Option<Document<'_>> {
    let may_omit_something = ["image", "feImage", "foreignObject"].iter().any(|name| text.contains(name));
    if !may_omit_something {
        return None;
    }
    Document::parse_with_options(text, ParsingOptions { allow_dtd: true, ..Default::default() }).ok()
}

struct Link<'a> {
    reference: &'a str,
    /// Of the attribute's value, in the document's text.
    range: Range<usize>,
}

fn links<'a>(document: &'a Document) -> Vec<Link<'a>> {
    let mut links = Vec::new();
    for element in document.descendants().filter(|node| matches!(node.tag_name().name(), "image" | "feImage")) {
        for attribute in element.attributes().filter(|attribute| attribute.name() == "href") {
            let reference = attribute.value().trim();
            if !reference.is_empty() && !reference.starts_with('#') && !is_data(reference) {
                links.push(Link { reference, range: attribute.range_value() });
            }
        }
    }
    links
}

/// Names the HTML in a drawing, unless a `switch` gives SVG to draw in its place.
fn html_omission(document: &Document, file_name: &str) -> Option<Omission> {
    let has_fallback = |node: &Node| {
        node.parent().is_some_and(|parent| parent.has_tag_name("switch")) && node.next_sibling_element().is_some()
    };
    let is_omitted = |node: &Node| node.has_tag_name("foreignObject") && node.has_children() && !has_fallback(node);
    let html = document.descendants().find(is_omitted)?;

    let texts = html.descendants().filter(Node::is_text).filter_map(|node| node.text());
    let words: Vec<&str> = texts.flat_map(str::split_whitespace).collect();
    let excerpt = if words.is_empty() { String::new() } else { format!(" ({})", quoted(&words.join(" "))) };
    let message = format!("{file_name} has HTML in a <foreignObject>{excerpt}, which is not drawn; use <text>");
    Some(Omission { code: Code::Unsupported, message })
}

/// Reads a linked image. What a linked drawing omits in turn is added to `omissions`.
fn data_uri(
    drawing: &Source,
    reference: &str,
    fetcher: &Fetcher,
    omissions: &mut Vec<Omission>,
) -> Result<String, Omission> {
    let omission = |code, cause: String| Omission {
        code,
        message: format!("{} links to an image that is left out: {cause}", drawing.name),
    };
    let opened = fetcher.locate(drawing, reference).and_then(|location| fetcher.open(location));
    let linked = opened.map_err(|error| omission(Code::MissingAsset, error.to_string()))?;
    let unusable = |cause: String| omission(Code::BadAsset, format!("cannot use {}: {cause}", linked.name));

    let encoded = contained(|| encode(&linked.bytes)).map_err(|bug| unusable(bug.to_owned()))?;
    let uri = encoded.map_err(|error| unusable(error.to_string()))?;
    fetcher.spend(uri.len()).map_err(|error| omission(Code::Limit, error.to_string()))?;
    // Only now that it is known to be an image may `convert` embed it.
    fetcher.references.add(drawing, reference);

    if svg::recognises(&linked.bytes) {
        omissions.extend(nested_omissions(&linked));
    }
    Ok(uri)
}

/// A drawing inside a drawing has no links followed, as in a browser.
fn nested_omissions(drawing: &Source) -> Vec<Omission> {
    let (text, _) = Text::new(drawing.name.clone(), &drawing.bytes, None);
    let Some(document) = parse(text.as_str().trim_start()) else { return Vec::new() };

    let mut omissions = Vec::from_iter(html_omission(&document, &drawing.name));
    if let Some(link) = links(&document).first() {
        let link = quoted(link.reference);
        let message = format!("{} is itself linked from an SVG, so its link to {link} is not followed", drawing.name);
        omissions.push(Omission { code: Code::Unsupported, message });
    }
    omissions
}

/// An image file as a `data:` URI, in a format that the SVG renderer reads.
fn encode(bytes: &[u8]) -> Result<String, ImageError> {
    // This refuses a file that is not an image, or is too large.
    aspect(bytes)?;

    let uri = |media_type: &str, bytes: &[u8]| format!("data:{media_type};base64,{}", BASE64_STANDARD.encode(bytes));
    if svg::recognises(bytes) {
        return Ok(uri("image/svg+xml", bytes));
    }
    Ok(match plain_media_type(bytes, true) {
        Some(media_type) => uri(media_type, bytes),
        None => uri("image/png", &png(&to_rgba8(decode(bytes, true)?).into())),
    })
}
