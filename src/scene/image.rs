//! Images as a scene holds them: still encoded, or described. The `image` module turns them into pixels.

use std::{
    fmt::Display,
    hash::{Hash, Hasher},
    ops::RangeInclusive,
};

use bytes::Bytes;

use super::{Code, Diagnostic, SourceLocation};

#[derive(Clone, Debug)]
pub(crate) struct Image {
    pub(crate) source: ImageSource,
    /// Where the scene refers to the image, for a warning if decoding fails.
    pub(crate) location: SourceLocation,
}

impl Image {
    /// The warning for a fault that shows only when the image is decoded.
    pub(crate) fn failed(&self, cause: impl Display) -> Diagnostic {
        let name = self.source.file_name().unwrap_or("a picture");
        self.location.clone().warning(Code::BadAsset, format!("cannot use {name}: {cause}"))
    }
}

#[derive(Clone, Debug)]
pub(crate) enum ImageSource {
    /// The bytes of an image file. `upright` applies its orientation and its colour profile, both of which a model's
    /// textures ignore, as glTF specifies.
    File {
        name: String,
        bytes: Bytes,
        upright: bool,
    },
    /// A cube map, in six files or in one. It is decoded to an equirectangular panorama.
    Cube {
        name: String,
        files: Vec<Bytes>,
    },
    /// What a [`ReflectionProbe`](super::ReflectionProbe) renders.
    Probe,
    Label(Box<Label>),
    /// The frames of the video on the node that shows this image.
    Video,
    /// The pattern that marks an asset that could not be loaded.
    Placeholder,
}

impl ImageSource {
    pub(crate) fn file_name(&self) -> Option<&str> {
        match self {
            Self::File { name, .. } | Self::Cube { name, .. } => Some(name),
            Self::Probe | Self::Label(_) | Self::Video | Self::Placeholder => None,
        }
    }
}

/// Text on a rounded rectangle. Lengths are in pixels of text that is [`Label::FONT_SIZE`] high.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Label {
    pub(crate) text: String,
    /// A CSS list of families.
    pub(crate) family: String,
    /// From 100 to 900, as in CSS.
    pub(crate) weight: u16,
    pub(crate) italic: bool,
    pub(crate) small_caps: bool,
    /// Of the corners.
    pub(crate) radius: u16,
    pub(crate) padding: u16,
    /// sRGB with alpha.
    pub(crate) foreground: [u8; 4],
    pub(crate) background: [u8; 4],
    pub(crate) align: Align,
    /// The most characters on a line; 0 for no limit.
    pub(crate) wrap: usize,
    /// The shorter side is extended to the length of the longer.
    pub(crate) squared: bool,
    /// Without this, the label is scaled to be 1 wide.
    pub(crate) size: Option<LabelSize>,
}

/// The size of a label's text, in its element's units. Both lengths are above zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LabelSize {
    /// The em.
    pub(crate) font_size: f32,
    /// The width of the label with its padding, which the text is wrapped in.
    pub(crate) width: Option<f32>,
}

impl LabelSize {
    pub(crate) const DEFAULT_FONT_SIZE: f32 = 0.1;
    pub(crate) const RANGE: RangeInclusive<f32> = 1e-6..=1e6;

    /// `None` if neither length is given.
    pub(crate) fn new(font_size: Option<f32>, width: Option<f32>) -> Option<Self> {
        let [font_size, width] = [font_size, width].map(|length| length.filter(|length| Self::RANGE.contains(length)));
        font_size.or(width).map(|_| Self { font_size: font_size.unwrap_or(Self::DEFAULT_FONT_SIZE), width })
    }

    pub(crate) fn units_per_pixel(self) -> f32 {
        self.font_size / Label::FONT_SIZE
    }
}

impl Eq for LabelSize {}

impl Hash for LabelSize {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.font_size.to_bits().hash(state);
        self.width.map(f32::to_bits).hash(state);
    }
}

impl Label {
    pub(crate) const FONT_SIZE: f32 = 32.0;
}

impl Default for Label {
    fn default() -> Self {
        Self {
            text: String::new(),
            family: "Arial".into(),
            weight: 400,
            italic: false,
            small_caps: false,
            radius: 0,
            padding: 16,
            foreground: [255; 4],
            background: [0, 0, 0, 255],
            align: Align::Left,
            wrap: 20,
            squared: false,
            size: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Align {
    Left,
    Center,
    Right,
}
