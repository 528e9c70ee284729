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
    /// Something is played as the nearest thing that is supported.
    Approximated = "approximated",
    /// An element uses an asset of another type than it needs.
    AssetType = "asset-type",
    /// An animation's keyframes are out of order or incomplete, so it is skipped.
    BadAnimation = "bad-animation",
    /// A ZIP archive is damaged, or has an entry whose name leads out of its folder.
    BadArchive = "bad-archive",
    /// A file that the scene refers to is damaged, or is not of the kind that is needed.
    BadAsset = "bad-asset",
    /// A vertex attribute or morph target has the wrong number of values.
    BadAttribute = "bad-attribute",
    /// A block of a REX file is damaged, and is skipped.
    BadBlock = "bad-block",
    /// A colour in a rig's PyBrain comment cannot be read.
    BadColor = "bad-color",
    /// Draco or meshopt data cannot be decompressed.
    BadCompression = "bad-compression",
    /// An expression has a syntax error or a type error, so its event or action never runs.
    BadExpression = "bad-expression",
    /// A behaviour graph breaks a rule of `KHR_interactivity`, so it does not run.
    BadGraph = "bad-graph",
    /// A triangle of a rig's mesh names a vertex that the mesh does not have.
    BadIndex = "bad-index",
    /// A joint links no body, or links a body to itself.
    BadLink = "bad-link",
    /// A body's mass or inertia is not positive, or is beyond the limits.
    BadMass = "bad-mass",
    /// A mesh's normals contradict its triangles, and are generated anew.
    BadNormals = "bad-normals",
    /// A number in a rig cannot be parsed, or is beyond the limit.
    BadNumber = "bad-number",
    /// An index or identifier leads to nothing in the file.
    BadReference = "bad-reference",
    /// A collision shape has no usable size.
    BadSize = "bad-size",
    /// A skin lacks joints or inverse bind matrices that its mesh uses, so the mesh stays rigid.
    BadSkin = "bad-skin",
    /// An action or event cannot apply to the element that it names.
    BadTarget = "bad-target",
    /// A transform is invalid in its format, or is beyond the limit.
    BadTransform = "bad-transform",
    /// The URL of a `launchURL` action is malformed, or has a scheme that is never opened.
    BadUrl = "bad-url",
    /// A REX file's header states another number of blocks than the file has.
    BlockCount = "block-count",
    /// A count in a VDF or .babylon file differs from the number of items that follow.
    Count = "count",
    /// The file ends before its content does.
    CutOff = "cut-off",
    /// A node is its own ancestor or has two parents, or a file refers to itself.
    Cycle = "cycle",
    /// An angle is so large that it is probably in degrees.
    Degrees = "degrees",
    /// An XML element appears twice where one is allowed; the later one is ignored.
    DuplicateElement = "duplicate-element",
    /// An object has the same field twice; the last one counts.
    DuplicateField = "duplicate-field",
    /// Two bodies of a rig have the same name; references go to the first.
    DuplicateName = "duplicate-name",
    /// Two objects have the same identifier; references go to the first.
    DuplicateOid = "duplicate-oid",
    /// The file's own camera or default scene would show nothing, or a rendered picture shows only background.
    EmptyView = "empty-view",
    /// A text file is not valid UTF-8, or names an encoding that is not known.
    Encoding = "encoding",
    /// An `expect` step of a script does not hold.
    Expect = "expect",
    /// A scene has models but no light or environment, so they look flat.
    FlatLighting = "flat-lighting",
    /// The host app's own Rapier settings keep a rig from running as written.
    HostPhysics = "host-physics",
    /// Reading or preparing the file ran into a bug in oxplay.
    Internal = "internal",
    /// The file has something that is read here but is not JSON, such as a comment or a trailing comma.
    LenientJson = "lenient-json",
    /// A value has the wrong type but a clear meaning, such as a number in quotation marks, and is used.
    LenientValue = "lenient-value",
    /// The file goes beyond one of the limits on size, depth or count.
    Limit = "limit",
    /// A file that the scene refers to cannot be found, or may not be read.
    MissingAsset = "missing-asset",
    /// An XML element lacks an attribute that it needs.
    MissingAttribute = "missing-attribute",
    /// An XML element lacks a child element that it needs.
    MissingElement = "missing-element",
    /// An object lacks a field that it needs.
    MissingField = "missing-field",
    /// No font family that a label names is installed, so the default is used.
    MissingFont = "missing-font",
    /// No installed font has some of a label's characters.
    MissingGlyph = "missing-glyph",
    /// A setting is valid, but changes nothing where it stands.
    NoEffect = "no-effect",
    /// A video or sound needs FFmpeg, which is not installed.
    NoFfmpeg = "no-ffmpeg",
    /// There is no sound device, so the scene plays in silence.
    NoSoundDevice = "no-sound-device",
    /// The target format cannot hold something that the source has.
    NotConverted = "not-converted",
    /// Some numbers are NaN, infinite or not numbers, and are read as 0.
    NotFinite = "not-finite",
    /// The scene uses one of oxplay's extensions, which other players may ignore.
    NotPortable = "not-portable",
    /// A value is outside its range, and is clamped or ignored.
    OutOfRange = "out-of-range",
    /// The two axes of a universal or hinge2 joint are parallel.
    ParallelAxes = "parallel-axes",
    /// A file is not where a model says, and was found nearby or under another spelling.
    Relocated = "relocated",
    /// A scale in a rig moves the parts under it, but changes no size or mass.
    Scale = "scale",
    /// A script's step cannot be parsed, names no element, or comes after the time is up.
    Script = "script",
    /// A universal joint's axes are not perpendicular; they keep the angle between them.
    SkewAxes = "skew-axes",
    /// The scene goes beyond one of the budgets for a headset's frame rate.
    SlowInHeadset = "slow-in-headset",
    /// A server cannot be reached, so a cached copy is used, which may be out of date.
    StaleCopy = "stale-copy",
    /// The file is not well-formed in its format.
    Syntax = "syntax",
    /// Bytes follow the end of the document, and are ignored.
    TrailingData = "trailing-data",
    /// An event names an action group that the scene does not have.
    UnknownActionGroup = "unknown-action-group",
    /// An element names an asset that the scene does not list.
    UnknownAsset = "unknown-asset",
    /// An XML attribute or a PyBrain parameter is not known, and has no effect.
    UnknownAttribute = "unknown-attribute",
    /// A rig names a body or geom that it does not have.
    UnknownBody = "unknown-body",
    /// A reference names a scene element that does not exist, or an XML element or section is not known.
    UnknownElement = "unknown-element",
    /// A field or tag is not known, and has no effect.
    UnknownField = "unknown-field",
    /// The file is not in a format that can be read.
    UnknownFormat = "unknown-format",
    /// An action names a joint that the rig does not have, or that has no axis to drive.
    UnknownJoint = "unknown-joint",
    /// An event or action names a part that its element's model does not have.
    UnknownPart = "unknown-part",
    /// A list of events names another scene than its own, and is used all the same.
    UnknownScene = "unknown-scene",
    /// A type, mode or other keyword is not one of those that are known.
    UnknownType = "unknown-type",
    /// A name is not among the scene's variables.
    UnknownVariable = "unknown-variable",
    /// A name is not among a model's material variants.
    UnknownVariant = "unknown-variant",
    /// The scene, script or rig that was asked for cannot be opened.
    Unreadable = "unreadable",
    /// The file uses a feature of its format that is not supported.
    Unsupported = "unsupported",
    /// A glTF file uses an extension that is not supported.
    UnsupportedExtension = "unsupported-extension",
    /// The file is VDF 1.0, which cannot be read.
    UnsupportedVersion = "unsupported-version",
    /// No event runs an action group.
    UnusedActionGroup = "unused-action-group",
    /// No element uses an asset.
    UnusedAsset = "unused-asset",
    /// No expression, label or event reads a variable.
    UnusedVariable = "unused-variable",
    /// The file states a version that is not known or cannot be read.
    Version = "version",
    /// A value has the wrong type, and is ignored.
    WrongType = "wrong-type",
    /// An axis or a plane's normal has no length.
    ZeroAxis = "zero-axis",
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_lists_every_code_and_no_other() {
        let page = include_str!("../../docs/diagnostics.md");
        let rows = page.lines().filter_map(|line| line.strip_prefix("| `"));
        let mut listed: Vec<&str> = rows.filter_map(|row| row.split('`').next()).collect();
        let mut codes: Vec<&str> = Code::ALL.iter().map(|code| code.as_str()).collect();
        listed.sort_unstable();
        codes.sort_unstable();
        assert_eq!(listed, codes);
    }
}
