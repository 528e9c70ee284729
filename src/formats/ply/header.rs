//! A PLY file's header, which lists its elements and their properties.

use crate::{
    formats::import::scanner::Scanner,
    scene::{Code, Diagnostic, SourceLocation, quoted},
    source::{
        content::{Content, WINDOW_BYTES},
        limits,
    },
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "char" | "int8" => Self::I8,
            "uchar" | "uint8" => Self::U8,
            "short" | "int16" => Self::I16,
            "ushort" | "uint16" => Self::U16,
            "int" | "int32" => Self::I32,
            "uint" | "uint32" => Self::U32,
            "int64" => Self::I64,
            "uint64" => Self::U64,
            "float" | "float32" => Self::F32,
            "double" | "float64" => Self::F64,
            _ => return None,
        })
    }

    #[inline]
    pub(super) fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }
}

pub(super) struct Property {
    /// In lower case.
    pub(super) name: String,
    pub(super) scalar: Scalar,
    /// The type of a list's length. `None` for a single value.
    pub(super) length: Option<Scalar>,
}

pub(super) struct Element {
    /// In lower case.
    pub(super) name: String,
    /// As stated. The file may have fewer rows.
    pub(super) count: u64,
    pub(super) properties: Vec<Property>,
    pub(super) location: SourceLocation,
}

impl Element {
    /// The number of the single-valued property that has one of these names.
    pub(super) fn scalar(&self, names: &[&str]) -> Option<usize> {
        self.properties.iter().position(|property| property.length.is_none() && names.contains(&&*property.name))
    }

    pub(super) fn list(&self, names: &[&str]) -> Option<usize> {
        self.properties.iter().position(|property| property.length.is_some() && names.contains(&&*property.name))
    }
}

pub(super) struct Header {
    pub(super) encoding: Encoding,
    pub(super) elements: Vec<Element>,
    /// The images that `comment TextureFile` lines name.
    pub(super) textures: Vec<(String, SourceLocation)>,
    /// The offset at which the rows start.
    pub(super) end: usize,
}

impl Header {
    /// Reads the header that starts at an offset, from a window that is widened until it holds all of it.
    pub(super) fn find(content: &Content, start: usize, file: &str) -> Result<Self, Diagnostic> {
        let mut end = WINDOW_BYTES;
        loop {
            let result = Self::read(&content.slice(start..end), file);
            let header = result.map(|header| Self { end: start + header.end, ..header });
            if end >= content.len() || header.as_ref().is_ok_and(|header| header.end < end) {
                return header;
            }
            end = end.saturating_mul(8);
        }
    }

    fn read(bytes: &[u8], file: &str) -> Result<Self, Diagnostic> {
        let mut header = Self { encoding: Encoding::Text, elements: Vec::new(), textures: Vec::new(), end: 0 };
        let mut scanner = Scanner::whole(bytes);
        let mut has_line_feeds = false;
        let mut declarations = 0;

        for line in 1.. {
            let location = || SourceLocation { line: Some(line), column: Some(1), ..SourceLocation::file(file) };
            if scanner.is_done() {
                return Err(location().error(Code::CutOff, "the file ends before \"end_header\""));
            }

            let keyword = scanner.word().to_ascii_lowercase();
            let arguments = scanner.rest_of_line();
            let line_end = scanner.offset;
            scanner.next_line();
            if keyword == b"end_header" {
                // Where lines end in a lone carriage return, a line feed after the last one is data.
                header.end = if has_line_feeds { scanner.offset } else { bytes.len().min(line_end + 1) };
                break;
            }

            has_line_feeds |= bytes[..scanner.offset].ends_with(b"\n");
            declarations += usize::from(matches!(&*keyword, b"element" | b"property"));
            if declarations + header.textures.len() > limits::PLY_DECLARATIONS {
                let message = format!(
                    "the header declares more than {} elements, properties and textures",
                    limits::PLY_DECLARATIONS
                );
                return Err(location().error(Code::Limit, message));
            }
            header.add_line(&keyword, arguments, location).map_err(|cause| location().error(Code::Syntax, cause))?;
        }
        Ok(header)
    }

    /// Any line that is not known is a comment, as exporters write them with no keyword too.
    fn add_line(
        &mut self,
        keyword: &[u8],
        arguments: &str,
        location: impl Fn() -> SourceLocation,
    ) -> Result<(), String> {
        let lower_case = arguments.to_lowercase();
        let words: Vec<&str> = lower_case.split_whitespace().collect();
        let scalar = |name: &str| Scalar::named(name).ok_or_else(|| format!("{} is not a type of PLY", quoted(name)));

        match (keyword, &words[..]) {
            (b"format", ["ascii", ..]) => self.encoding = Encoding::Text,
            (b"format", ["binary_little_endian", ..]) => self.encoding = Encoding::LittleEndian,
            (b"format", ["binary_big_endian", ..]) => self.encoding = Encoding::BigEndian,
            (b"element", [name, count, ..]) => {
                let count = count.parse().map_err(|_| format!("{} is not a count", quoted(count)))?;
                self.elements.push(Element {
                    name: (*name).into(),
                    count,
                    properties: Vec::new(),
                    location: location(),
                });
            }
            (b"property", ["list", length, item, name, ..]) => {
                self.add_property(Property {
                    name: (*name).into(),
                    scalar: scalar(item)?,
                    length: Some(scalar(length)?),
                })?;
            }
            (b"property", [kind, name, ..]) => {
                self.add_property(Property { name: (*name).into(), scalar: scalar(kind)?, length: None })?;
            }
            (b"format" | b"element" | b"property", _) => {
                return Err(format!("{} is not a valid {}", quoted(arguments), String::from_utf8_lossy(keyword)));
            }
            (b"comment", ["texturefile", _, ..]) => {
                let name = arguments.split_once(char::is_whitespace).unwrap_or_default().1;
                self.textures.push((name.trim().trim_matches('"').to_owned(), location()));
            }
            _ => {}
        }
        Ok(())
    }

    fn add_property(&mut self, property: Property) -> Result<(), String> {
        let element = self.elements.last_mut().ok_or("the property comes before any element")?;
        element.properties.push(property);
        Ok(())
    }
}
