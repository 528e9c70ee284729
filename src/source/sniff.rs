//! Tells what kind of file some bytes are.

use super::text::opening;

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
        _ if is_key_values(&start) => VALVE,
        _ if start.chars().all(|c| !c.is_control() || c.is_whitespace()) => "plain text",
        _ => "of an unknown kind",
    }
}

/// Whether text starts as Valve's KeyValues do: a key and a brace, with the key or the first field in quotation marks.
pub(crate) fn is_key_values(start: &str) -> bool {
    let mut lines = start.lines().map(str::trim).filter(|line| !line.starts_with("//"));
    let text = lines.by_ref().take(8).collect::<Vec<_>>().join(" ");
    let Some((key, body)) = text.split_once('{') else { return false };

    let key = key.trim();
    let key_is_quoted = key.len() >= 2 && key.starts_with('"') && key.ends_with('"');
    let key_is_word = !key.is_empty() && !key.contains(char::is_whitespace);
    key_is_quoted || key_is_word && body.trim_start().starts_with('"')
}
