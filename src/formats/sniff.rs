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

/// What a file is, for a message that says it is not what was wanted.
pub(crate) fn describe(bytes: &[u8]) -> &'static str {
    const VALVE: &str = "in Valve's KeyValues format, which shares only its extension with VDF";
    const SIGNATURES: &[(usize, &[u8], &str)] = &[
        (0, b"glTF", "a GLB model"),
        (0, b"\x89PNG", "a PNG image"),
        (0, b"\xff\xd8\xff", "a JPEG image"),
        (0, b"GIF8", "a GIF image"),
        (8, b"WEBP", "a WebP image"),
        (0, b"#?RADIANCE", "an HDR image"),
        (0, b"v/1\x01", "an OpenEXR image"),
        (0, b"II*\0", "a TIFF image"),
        (0, b"MM\0*", "a TIFF image"),
        (4, b"ftypheic", "a HEIC image"),
        (4, b"ftypavif", "an AVIF image"),
        (4, b"ftyp", "an MP4 file"),
        (0, b"\x1a\x45\xdf\xa3", "a Matroska or WebM file"),
        (0, b"ID3", "an MP3 sound"),
        (8, b"WAVE", "a WAV sound"),
        (0, b"OggS", "an Ogg file"),
        (0, b"#EXTM3U", "a playlist"),
        (0, b"ffconcat", "a playlist"),
        (0, b"PK\x03\x04", "a ZIP archive"),
        (0, b"\x1f\x8b", "a gzip archive"),
        (0, b"%PDF", "a PDF document"),
        (0, b"Kaydara FBX", "an FBX model"),
        (0, b"BLENDER", "a Blender file"),
        (0, b"\0shortcuts\0", VALVE),
        (0, b"version https://git-lfs", "a Git LFS pointer (run `git lfs pull`)"),
    ];
    let matches =
        |(at, signature, _): &&(usize, &[u8], &str)| bytes.get(*at..).is_some_and(|rest| rest.starts_with(signature));
    if let Some((_, _, name)) = SIGNATURES.iter().find(matches) {
        return name;
    }
    let start = opening(bytes, 1024).to_lowercase();
    match start.chars().next() {
        None => "empty",
        Some('<') if start.contains("<html") || start.contains("<!doctype html") => "a web page",
        Some('<') if start.contains("<svg") => "an SVG image",
        Some('<') => "an XML document",
        Some('{' | '[') => "a JSON document",
        _ if super::vdf::is_valves(&start) => VALVE,
        _ if start.chars().all(|c| !c.is_control() || c.is_whitespace()) => "plain text",
        _ => "of an unknown kind",
    }
}
