//! The kinds of problem that a [`Diagnostic`](super::Diagnostic) can report. `docs/diagnostics.md` lists them.

use std::fmt;

/// Declares [`Code`] with the string that stands for each variant in output.
macro_rules! codes {
    ($($(#[doc = $doc:literal])* $variant:ident = $name:literal,)*) => {
        /// The kind of a [`Diagnostic`](super::Diagnostic).
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $($(#[doc = $doc])* $variant,)*
        }

        impl Code {
            /// Every code.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The stable name that output uses, such as `unknown-asset`.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

codes! {
    /// approximated
    Approximated = "approximated",
    /// asset-type
    AssetType = "asset-type",
    /// bad-animation
    BadAnimation = "bad-animation",
    /// bad-asset
    BadAsset = "bad-asset",
    /// bad-attribute
    BadAttribute = "bad-attribute",
    /// bad-block
    BadBlock = "bad-block",
    /// bad-color
    BadColor = "bad-color",
    /// bad-compression
    BadCompression = "bad-compression",
    /// bad-index
    BadIndex = "bad-index",
    /// bad-link
    BadLink = "bad-link",
    /// bad-mass
    BadMass = "bad-mass",
    /// bad-normals
    BadNormals = "bad-normals",
    /// bad-number
    BadNumber = "bad-number",
    /// bad-reference
    BadReference = "bad-reference",
    /// bad-size
    BadSize = "bad-size",
    /// bad-skin
    BadSkin = "bad-skin",
    /// bad-target
    BadTarget = "bad-target",
    /// bad-transform
    BadTransform = "bad-transform",
    /// bad-url
    BadUrl = "bad-url",
    /// block-count
    BlockCount = "block-count",
    /// count
    Count = "count",
    /// cut-off
    CutOff = "cut-off",
    /// cycle
    Cycle = "cycle",
    /// degrees
    Degrees = "degrees",
    /// duplicate-element
    DuplicateElement = "duplicate-element",
    /// duplicate-field
    DuplicateField = "duplicate-field",
    /// duplicate-name
    DuplicateName = "duplicate-name",
    /// duplicate-oid
    DuplicateOid = "duplicate-oid",
    /// encoding
    Encoding = "encoding",
    /// expect
    Expect = "expect",
    /// host-physics
    HostPhysics = "host-physics",
    /// internal
    Internal = "internal",
    /// lenient-json
    LenientJson = "lenient-json",
    /// lenient-value
    LenientValue = "lenient-value",
    /// limit
    Limit = "limit",
    /// missing-asset
    MissingAsset = "missing-asset",
    /// missing-attribute
    MissingAttribute = "missing-attribute",
    /// missing-element
    MissingElement = "missing-element",
    /// missing-field
    MissingField = "missing-field",
    /// missing-font
    MissingFont = "missing-font",
    /// missing-glyph
    MissingGlyph = "missing-glyph",
    /// no-effect
    NoEffect = "no-effect",
    /// no-ffmpeg
    NoFfmpeg = "no-ffmpeg",
    /// no-sound-device
    NoSoundDevice = "no-sound-device",
    /// not-converted
    NotConverted = "not-converted",
    /// not-finite
    NotFinite = "not-finite",
    /// not-portable
    NotPortable = "not-portable",
    /// out-of-range
    OutOfRange = "out-of-range",
    /// parallel-axes
    ParallelAxes = "parallel-axes",
    /// scale
    Scale = "scale",
    /// script
    Script = "script",
    /// skew-axes
    SkewAxes = "skew-axes",
    /// syntax
    Syntax = "syntax",
    /// trailing-data
    TrailingData = "trailing-data",
    /// unknown-action-group
    UnknownActionGroup = "unknown-action-group",
    /// unknown-asset
    UnknownAsset = "unknown-asset",
    /// unknown-attribute
    UnknownAttribute = "unknown-attribute",
    /// unknown-body
    UnknownBody = "unknown-body",
    /// unknown-element
    UnknownElement = "unknown-element",
    /// unknown-field
    UnknownField = "unknown-field",
    /// unknown-format
    UnknownFormat = "unknown-format",
    /// unknown-joint
    UnknownJoint = "unknown-joint",
    /// unknown-scene
    UnknownScene = "unknown-scene",
    /// unknown-type
    UnknownType = "unknown-type",
    /// unreadable
    Unreadable = "unreadable",
    /// unsupported
    Unsupported = "unsupported",
    /// unsupported-extension
    UnsupportedExtension = "unsupported-extension",
    /// unsupported-version
    UnsupportedVersion = "unsupported-version",
    /// unused-action-group
    UnusedActionGroup = "unused-action-group",
    /// unused-asset
    UnusedAsset = "unused-asset",
    /// version
    Version = "version",
    /// wrong-type
    WrongType = "wrong-type",
    /// zero-axis
    ZeroAxis = "zero-axis",
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
