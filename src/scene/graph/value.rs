//! The types of a graph's values, and how each is held as `f64`.

use std::{fmt, ops::Range};

/// The index of a value's first number in a graph's memory.
pub(crate) type Slot = usize;

/// Booleans are held as 0 and 1, integers exactly, and matrices column by column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum ValueType {
    Bool,
    Int,
    Float,
    Float2,
    Float3,
    Float4,
    Float2x2,
    Float3x3,
    Float4x4,
    /// See [`Reference::encode`].
    Ref,
    /// A type that another extension defines, by its index in `types`. Its values are opaque.
    Custom(u32),
}

impl ValueType {
    pub(crate) const STANDARD: [Self; 10] = [
        Self::Bool,
        Self::Int,
        Self::Float,
        Self::Float2,
        Self::Float3,
        Self::Float4,
        Self::Float2x2,
        Self::Float3x3,
        Self::Float4x4,
        Self::Ref,
    ];

    /// The type's name in a file.
    pub(crate) fn signature(self) -> &'static str {
        match self {
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Float => "float",
            Self::Float2 => "float2",
            Self::Float3 => "float3",
            Self::Float4 => "float4",
            Self::Float2x2 => "float2x2",
            Self::Float3x3 => "float3x3",
            Self::Float4x4 => "float4x4",
            Self::Ref => "ref",
            Self::Custom(_) => "custom",
        }
    }

    /// The number of components.
    #[inline]
    pub(crate) fn width(self) -> usize {
        match self {
            Self::Bool | Self::Int | Self::Float | Self::Ref | Self::Custom(_) => 1,
            Self::Float2 => 2,
            Self::Float3 => 3,
            Self::Float4 | Self::Float2x2 => 4,
            Self::Float3x3 => 9,
            Self::Float4x4 => 16,
        }
    }

    /// Whether it is a floating-point scalar, vector or matrix.
    pub(crate) fn is_float(self) -> bool {
        !matches!(self, Self::Bool | Self::Int | Self::Ref | Self::Custom(_))
    }

    /// Every component of the type's default value.
    pub(crate) fn default_component(self) -> f64 {
        if self.is_float() { f64::NAN } else { 0.0 }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.signature())
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct TypedSlot {
    pub(crate) slot: Slot,
    pub(crate) kind: ValueType,
}

impl TypedSlot {
    pub(crate) fn range(self) -> Range<Slot> {
        self.slot..self.slot + self.kind.width()
    }
}

/// Declares [`ObjectKind`], with the JSON pointer of the list that holds the objects of each kind.
macro_rules! object_kinds {
    ($($variant:ident = $list:literal,)*) => {
        /// What a `ref` can refer to.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum ObjectKind {
            $($variant,)*
        }

        impl ObjectKind {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The JSON pointer of the list of such objects.
            pub(crate) fn list(self) -> &'static str {
                match self {
                    $(Self::$variant => $list,)*
                }
            }
        }
    };
}

object_kinds! {
    Node = "/nodes",
    Material = "/materials",
    Mesh = "/meshes",
    Animation = "/animations",
    Camera = "/cameras",
    Scene = "/scenes",
    Skin = "/skins",
    Texture = "/textures",
    Image = "/images",
    Sampler = "/samplers",
    Accessor = "/accessors",
    BufferView = "/bufferViews",
    Buffer = "/buffers",
    Light = "/extensions/KHR_lights_punctual/lights",
    AudioEmitter = "/extensions/KHR_audio_emitter/emitters",
    AudioSource = "/extensions/KHR_audio_emitter/sources",
    Audio = "/extensions/KHR_audio_emitter/audio",
    Delay = "/extensions/KHR_interactivity/delays",
    Event = "/extensions/KHR_interactivity/events",
}

impl ObjectKind {
    pub(crate) fn of_list(pointer: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.list() == pointer)
    }
}

/// A `ref` that is not null.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reference {
    pub(crate) kind: ObjectKind,
    /// The index in the file, or the serial number of a delay or an event.
    pub(crate) index: usize,
}

impl Reference {
    pub(crate) const NULL: f64 = 0.0;
    const INDEX_BITS: u32 = 44;
    const INDEX_MASK: u64 = (1 << Self::INDEX_BITS) - 1;

    /// A whole number above 0, which is equal for equal references.
    pub(crate) fn encode(self) -> f64 {
        let kind = self.kind as u64 + 1;
        ((kind << Self::INDEX_BITS) | (self.index as u64 & Self::INDEX_MASK)) as f64
    }

    /// `None` for the null reference.
    pub(crate) fn decode(number: f64) -> Option<Self> {
        let bits = number as u64;
        let kind = (bits >> Self::INDEX_BITS).checked_sub(1)?;
        Some(Self { kind: *ObjectKind::ALL.get(kind as usize)?, index: (bits & Self::INDEX_MASK) as usize })
    }

    /// Reads a JSON pointer such as `/nodes/2`. Some exporters end it with a slash.
    pub(crate) fn parse(pointer: &str) -> Option<Self> {
        let (list, index) = pointer.strip_suffix('/').unwrap_or(pointer).rsplit_once('/')?;
        Some(Self { kind: ObjectKind::of_list(list)?, index: Self::parse_index(index)? })
    }

    /// Reads a segment of a JSON pointer as an array index: digits, with no leading zero.
    pub(crate) fn parse_index(segment: &str) -> Option<usize> {
        let is_canonical = segment == "0" || !segment.starts_with(['0', '+']);
        segment.parse().ok().filter(|_| is_canonical)
    }
}

impl fmt::Display for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.kind.list(), self.index)
    }
}
