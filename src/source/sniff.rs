//! Tells what kind of file some bytes are, by their content.

use super::text::opening;

/// What a kind of file can be used as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Category {
    Image,
    /// An image in linear light, which suits an environment map.
    HdrImage,
    Sound,
    Video,
    Other,
}

/// Declares [`FileKind`] from a table of each kind's category, usual extension and description.
macro_rules! file_kinds {
    ($($kind:ident: $category:ident, $extension:literal, $description:literal;)*) => {
        /// A kind of file that can be recognised, whether or not it can be read.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum FileKind {
            $($kind,)*
        }

        impl FileKind {
            pub(crate) fn category(self) -> Category {
                match self {
                    $(Self::$kind => Category::$category,)*
                }
            }

            /// The extension for a file of this kind that has no name, without the dot.
            pub(crate) fn extension(self) -> &'static str {
                match self {
                    $(Self::$kind => $extension,)*
                }
            }

            /// The words that complete "the file is …" in a message.
            pub(crate) fn description(self) -> &'static str {
                match self {
                    $(Self::$kind => $description,)*
                }
            }
        }
    };
}

file_kinds! {
    Png: Image, "png", "a PNG image";
    Jpeg: Image, "jpeg", "a JPEG image";
    Gif: Image, "gif", "a GIF image";
    WebP: Image, "webp", "a WebP image";
    Svg: Image, "svg", "an SVG image";
    Avif: Image, "avif", "an AVIF image";
    Heic: Image, "heic", "a HEIC image";
    Tiff: Image, "tiff", "a TIFF image";
    RadianceHdr: HdrImage, "hdr", "an HDR image";
    OpenExr: HdrImage, "exr", "an OpenEXR image";
    Mp3: Sound, "mp3", "an MP3 sound";
    Wav: Sound, "wav", "a WAV sound";
    Ogg: Sound, "ogg", "an Ogg file";
    Flac: Sound, "flac", "a FLAC sound";
    M4a: Sound, "m4a", "an M4A sound";
    Aac: Sound, "aac", "an AAC sound";
    Mp4: Video, "mp4", "an MP4 file";
    Matroska: Video, "mkv", "a Matroska or WebM file";
    Glb: Other, "glb", "a GLB model";
    Fbx: Other, "fbx", "an FBX model";
    Usd: Other, "usdc", "a USD layer";
    Blender: Other, "blend", "a Blender file";
    Playlist: Other, "bin", "a playlist";
    Zip: Other, "zip", "a ZIP archive";
    Gzip: Other, "gz", "a gzip archive";
    Pdf: Other, "pdf", "a PDF document";
    ValveKeyValues: Other, "bin", "in Valve's KeyValues format, which shares only its extension with VDF";
    GitLfsPointer: Other, "bin", "a Git LFS pointer (run `git lfs pull`)";
    Html: Other, "bin", "a web page";
    Xml: Other, "xml", "an XML document";
    Json: Other, "json", "a JSON document";
    PlainText: Other, "bin", "plain text";
    Empty: Other, "bin", "empty";
    Unknown: Other, "bin", "of an unknown kind";
}

/// The bytes that a kind of file has at a fixed offset.
struct Signature {
    offset: usize,
    bytes: &'static [u8],
    kind: FileKind,
}

const fn signature(offset: usize, bytes: &'static [u8], kind: FileKind) -> Signature {
    Signature { offset, bytes, kind }
}

/// The first match counts.
const SIGNATURES: &[Signature] = &[
    signature(0, b"glTF", FileKind::Glb),
    signature(0, b"\x89PNG", FileKind::Png),
    signature(0, b"\xff\xd8\xff", FileKind::Jpeg),
    signature(0, b"GIF8", FileKind::Gif),
    signature(8, b"WEBP", FileKind::WebP),
    signature(0, b"#?RADIANCE", FileKind::RadianceHdr),
    signature(0, b"v/1\x01", FileKind::OpenExr),
    signature(0, b"II*\0", FileKind::Tiff),
    signature(0, b"MM\0*", FileKind::Tiff),
    signature(4, b"ftypheic", FileKind::Heic),
    signature(4, b"ftypavif", FileKind::Avif),
    signature(4, b"ftypavis", FileKind::Avif),
    signature(4, b"ftypM4A ", FileKind::M4a),
    signature(4, b"ftyp", FileKind::Mp4),
    signature(0, b"\x1a\x45\xdf\xa3", FileKind::Matroska),
    signature(0, b"ID3", FileKind::Mp3),
    signature(8, b"WAVE", FileKind::Wav),
    signature(0, b"OggS", FileKind::Ogg),
    signature(0, b"fLaC", FileKind::Flac),
    signature(0, b"\xff\xf1", FileKind::Aac),
    signature(0, b"\xff\xf9", FileKind::Aac),
    signature(0, b"#EXTM3U", FileKind::Playlist),
    signature(0, b"ffconcat", FileKind::Playlist),
    signature(0, b"PK\x03\x04", FileKind::Zip),
    signature(0, b"\x1f\x8b", FileKind::Gzip),
    signature(0, b"%PDF", FileKind::Pdf),
    signature(0, b"Kaydara FBX", FileKind::Fbx),
    signature(0, b"PXR-USDC", FileKind::Usd),
    signature(0, b"BLENDER", FileKind::Blender),
    signature(0, b"\0shortcuts\0", FileKind::ValveKeyValues),
    signature(0, b"version https://git-lfs", FileKind::GitLfsPointer),
];

/// The kind of file that starts with these bytes. The first kilobyte is enough.
pub(crate) fn kind(bytes: &[u8]) -> FileKind {
    for signature in SIGNATURES {
        if bytes.get(signature.offset..).is_some_and(|rest| rest.starts_with(signature.bytes)) {
            return signature.kind;
        }
    }

    let start = opening(bytes, 1024).to_lowercase();
    match start.chars().next() {
        None => FileKind::Empty,
        Some('<') if start.contains("<html") || start.contains("<!doctype html") => FileKind::Html,
        Some('<') if start.contains("<svg") => FileKind::Svg,
        Some('<') => FileKind::Xml,
        Some('{' | '[') => FileKind::Json,
        _ if is_key_values(&start) => FileKind::ValveKeyValues,
        _ if start.chars().all(|c| !c.is_control() || c.is_whitespace()) => FileKind::PlainText,
        _ => FileKind::Unknown,
    }
}

/// What a file is, for a message that says it is not what was wanted.
pub(crate) fn describe(bytes: &[u8]) -> &'static str {
    kind(bytes).description()
}

/// Whether text starts as Valve's KeyValues do: a key and a brace, with the key or the first field in quotation marks.
pub(crate) fn is_key_values(start: &str) -> bool {
    let lines = start.lines().map(str::trim).filter(|line| !line.starts_with("//"));
    let text = lines.take(8).collect::<Vec<_>>().join(" ");
    let Some((key, body)) = text.split_once('{') else { return false };

    let key = key.trim();
    let key_is_quoted = key.len() >= 2 && key.starts_with('"') && key.ends_with('"');
    let key_is_word = !key.is_empty() && !key.contains(char::is_whitespace);
    key_is_quoted || key_is_word && body.trim_start().starts_with('"')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_kind_has_a_category() {
        assert_eq!(kind(b"\x89PNG\r\n").category(), Category::Image);
        assert_eq!(kind(b"<?xml version='1.0'?><svg/>").category(), Category::Image);
        assert_eq!(kind(b"#?RADIANCE\n").category(), Category::HdrImage);
        assert_eq!(kind(b"\0\0\0\x20ftypM4A ").category(), Category::Sound);
        assert_eq!(kind(b"\0\0\0\x20ftypisom").category(), Category::Video);
        assert_eq!(kind(b"hello").category(), Category::Other);
    }

    #[test]
    fn valves_files_are_told_from_vdf_worlds() {
        assert_eq!(kind(b"\"libraryfolders\"\n{\n\t\"0\"\n\t{\n\t}\n}"), FileKind::ValveKeyValues);
        assert_eq!(kind(b"// Steam\nAppBuild { \"AppID\" \"1\" }"), FileKind::ValveKeyValues);
        assert_eq!(kind(b"World_information { Title { \"A room\" } }"), FileKind::PlainText);
    }
}
