//! Recognises a file by its content. A name's extension is never trusted.

use crate::source::text::opening;

/// The outer form of a scene file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Json,
    Bson,
    Glb,
    Xode,
    Rex,
    Vdf,
}

pub(crate) fn form(bytes: &[u8]) -> Option<Form> {
    if bytes.starts_with(b"glTF") {
        return Some(Form::Glb);
    }
    if bytes.starts_with(super::rex::SIGNATURE) {
        return Some(Form::Rex);
    }
    // Before JSON, since the length that BSON starts with may look like a brace.
    if is_bson(bytes) {
        return Some(Form::Bson);
    }
    if super::xode::recognises(bytes) {
        return Some(Form::Xode);
    }
    let start = opening(bytes, 1 << 16);
    let uncommented = std::iter::successors(Some(start.as_str()), |text| match text.strip_prefix("//") {
        Some(comment) => Some(comment.split_once('\n')?.1.trim_start()),
        None => Some(text.strip_prefix("/*")?.split_once("*/")?.1.trim_start()),
    });
    if uncommented.last()?.starts_with('{') {
        return Some(Form::Json);
    }
    super::vdf::recognises(&start).then_some(Form::Vdf)
}

/// A length, then a type and a plain key. The length need not be the file's, which may be cut off.
fn is_bson(bytes: &[u8]) -> bool {
    let [_, _, _, 0..=0x7f, 0x01..=0x13, rest @ ..] = bytes else { return false };
    let key = rest.iter().take(64).take_while(|byte| byte.is_ascii_graphic()).count();
    key >= 2 && rest.get(key) == Some(&0)
}
