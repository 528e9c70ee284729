//! Typed arrays in buffers: every component type, interleaved, normalised and sparse.

use super::{buffers::Buffers, gl};
use crate::{
    formats::{json::Field, little_endian},
    scene::Code,
    source::content::Content,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Component {
    I8,
    U8,
    I16,
    U16,
    U32,
    F32,
}

impl Component {
    fn read(field: Field) -> Option<Self> {
        Some(match field.index()? {
            gl::BYTE => Self::I8,
            gl::UNSIGNED_BYTE => Self::U8,
            gl::SHORT => Self::I16,
            gl::UNSIGNED_SHORT => Self::U16,
            gl::UNSIGNED_INT => Self::U32,
            gl::FLOAT => Self::F32,
            other => {
                field.warn(Code::UnknownType, format_args!("{other} is not a component type"));
                return None;
            }
        })
    }

    fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
        }
    }

    /// The integer that stands for 1 in a normalised accessor.
    fn normalized_max(self) -> Option<f32> {
        match self {
            Self::I8 => Some(i8::MAX.into()),
            Self::U8 => Some(u8::MAX.into()),
            Self::I16 => Some(i16::MAX.into()),
            Self::U16 => Some(u16::MAX.into()),
            Self::U32 | Self::F32 => None,
        }
    }
}

/// Each accessor type with its number of components.
const TYPES: &[(&str, usize)] =
    &[("SCALAR", 1), ("VEC2", 2), ("VEC3", 3), ("VEC4", 4), ("MAT2", 4), ("MAT3", 9), ("MAT4", 16)];
const UNUSABLE: &str = "the accessor cannot be read";

/// An array whose every element has been checked to lie within its bytes.
pub(super) struct Accessor<'a> {
    pub(super) field: Field<'a>,
    pub(super) count: usize,
    /// Components in an element.
    pub(super) width: usize,
    content: Content,
    stride: usize,
    component: Component,
    /// For normalised integers, the one that stands for 1.
    normalized_max: Option<f32>,
}

impl<'a> Accessor<'a> {
    /// The accessor whose index `reference` holds. If it cannot be read, a warning has said why.
    pub(super) fn new(buffers: &Buffers<'a>, reference: Field) -> Option<Self> {
        let (_, field) = buffers.root.get("accessors").lookup(reference, "accessor")?;
        field.skip_if_none(Self::read(buffers, field))
    }

    fn read(buffers: &Buffers<'a>, field: Field<'a>) -> Option<Self> {
        let component = Component::read(field.require("componentType", UNUSABLE))?;
        let width = field.require("type", UNUSABLE).choice("accessor type", TYPES, UNUSABLE)?;
        let count = field.require("count", UNUSABLE).index()?;

        let mut accessor = Self::in_view(buffers, field, component, width, count)?;
        accessor.normalized_max = normalized_max(field, component);
        let sparse = field.get("sparse");
        if sparse.exists() {
            accessor.apply_sparse(buffers, sparse)?;
        }
        Some(accessor)
    }

    /// Numbers that Draco has decoded, normalised if the accessor in `field` says so.
    pub(super) fn from_decoded(field: Field<'a>, numbers: &[f32], width: usize) -> Option<Self> {
        // The decoded data has its own count and width, and any view is a fallback for readers without Draco.
        for key in ["type", "count", "bufferView", "byteOffset"] {
            field.get(key).skip();
        }

        let declared = Component::read(field.get("componentType"));
        let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
        Some(Self {
            field,
            count: numbers.len().checked_div(width)?,
            width,
            content: Content::Memory(bytes.into()),
            stride: width * size_of::<f32>(),
            component: Component::F32,
            normalized_max: declared.and_then(|component| normalized_max(field, component)),
        })
    }

    /// The elements at a field's `bufferView` and `byteOffset`, or zeros if it has no view.
    fn in_view(buffers: &Buffers, field: Field<'a>, component: Component, width: usize, count: usize) -> Option<Self> {
        let element_size = component.size() * width;
        let with_content =
            |content, stride| Self { field, count, width, content, stride, component, normalized_max: None };
        if !field.get("bufferView").exists() {
            buffers.spend(field, count.saturating_mul(width * size_of::<f32>()))?;
            return Some(with_content(Content::Memory(vec![0; element_size].into()), 0));
        }

        let view = buffers.view(field.get("bufferView"))?;
        let stride = view.stride.unwrap_or(element_size);
        let start = field.get("byteOffset").index().unwrap_or(0);
        let length = count.checked_sub(1).map_or(0, |last| last.saturating_mul(stride).saturating_add(element_size));
        let end = start.saturating_add(length);
        if end > view.content.len() {
            let message = format!("the accessor ends at byte {end}, but its view has only {}", view.content.len());
            field.warn(Code::OutOfRange, message);
            return None;
        }
        Some(with_content(view.content.part(start..end), stride))
    }

    fn element_size(&self) -> usize {
        self.component.size() * self.width
    }

    /// `bytes` are those of the content.
    fn element<'b>(&self, bytes: &'b [u8], index: usize) -> &'b [u8] {
        &bytes[index * self.stride..][..self.element_size()]
    }

    /// Replaces the bytes by a dense copy in which the sparse values are substituted.
    fn apply_sparse(&mut self, buffers: &Buffers, sparse: Field<'a>) -> Option<()> {
        let count = sparse.require("count", UNUSABLE).index()?;
        let index_component = Component::read(sparse.get("indices").require("componentType", UNUSABLE))?;
        let indices = Self::in_view(buffers, sparse.get("indices"), index_component, 1, count)?;
        let values = Self::in_view(buffers, sparse.get("values"), self.component, self.width, count)?;

        let size = self.element_size();
        buffers.spend(sparse, self.count * size)?;
        let own_bytes = self.content.bytes();
        let value_bytes = values.content.bytes();
        let mut dense: Vec<u8> = (0..self.count).flat_map(|index| self.element(&own_bytes, index)).copied().collect();
        for (value, target) in indices.integers().into_iter().enumerate() {
            let Some(element) = dense.chunks_exact_mut(size).nth(target as usize) else {
                let message = format!("the sparse index {target} is beyond the accessor's {} elements", self.count);
                indices.field.warn(Code::OutOfRange, message);
                return None;
            };
            element.copy_from_slice(values.element(&value_bytes, value));
        }

        self.content = Content::Memory(dense.into());
        self.stride = size;
        Some(())
    }

    /// The first component of every element, as an integer.
    pub(super) fn integers(&self) -> Vec<u32> {
        if self.component == Component::U32 && self.stride == 4 {
            return little_endian::load_array(&self.content.part(0..self.count * 4));
        }

        let bytes = &self.content.bytes()[..];
        let offsets = (0..self.count).map(|index| index * self.stride);
        match self.component {
            Component::I8 | Component::U8 => offsets.map(|offset| bytes[offset].into()).collect(),
            Component::I16 | Component::U16 => {
                offsets.map(|offset| u16::from_le_bytes([bytes[offset], bytes[offset + 1]]).into()).collect()
            }
            Component::U32 => {
                offsets.map(|offset| u32::from_le(bytemuck::pod_read_unaligned(&bytes[offset..][..4]))).collect()
            }
            Component::F32 => self.floats::<1>(None).into_iter().map(|[number]| number as u32).collect(),
        }
    }

    /// Every element, or those whose indices are in `subset`, which must be below `count`.
    ///
    /// A missing component is 1, which makes an RGB colour opaque. A number that is not finite becomes 0.
    pub(super) fn floats<const N: usize>(&self, subset: Option<&[u32]>) -> Vec<[f32; N]> {
        let is_packed = self.width == N && self.stride == size_of::<[f32; N]>() && self.normalized_max.is_none();
        let mut elements = match self.component {
            Component::I8 => self.gather(subset, |bytes| i8::from_le_bytes(bytes).into()),
            Component::U8 => self.gather(subset, |bytes| u8::from_le_bytes(bytes).into()),
            Component::I16 => self.gather(subset, |bytes| i16::from_le_bytes(bytes).into()),
            Component::U16 => self.gather(subset, |bytes| u16::from_le_bytes(bytes).into()),
            Component::U32 => self.gather(subset, |bytes| u32::from_le_bytes(bytes) as f32),
            Component::F32 if is_packed && subset.is_none() => little_endian::load_array(&self.content),
            Component::F32 => self.gather(subset, f32::from_le_bytes),
        };

        let bad_count = little_endian::zero_non_finite(elements.as_flattened_mut());
        if bad_count > 0 {
            let message = format!("{bad_count} of the accessor's numbers are not finite, and are read as 0");
            self.field.warn(Code::NotFinite, message);
        }
        elements
    }

    /// Decodes and normalises elements whose components are `SIZE` bytes each.
    fn gather<const N: usize, const SIZE: usize>(
        &self,
        subset: Option<&[u32]>,
        decode: impl Fn([u8; SIZE]) -> f32,
    ) -> Vec<[f32; N]> {
        let read_component = |&bytes: &[u8; SIZE]| match self.normalized_max {
            Some(max) => (decode(bytes) / max).max(-1.0),
            None => decode(bytes),
        };
        let bytes = self.content.bytes();
        let read_element = |index: usize| {
            let (components, _) = self.element(&bytes, index).as_chunks();
            std::array::from_fn(|component| components.get(component).map_or(1.0, read_component))
        };

        match subset {
            Some(subset) => subset.iter().map(|&index| read_element(index as usize)).collect(),
            None => (0..self.count).map(read_element).collect(),
        }
    }

    /// All components, one after the other.
    pub(super) fn flattened(&self) -> Vec<f32> {
        match self.width {
            1 => self.floats::<1>(None).into_flattened(),
            2 => self.floats::<2>(None).into_flattened(),
            3 => self.floats::<3>(None).into_flattened(),
            _ => self.floats::<4>(None).into_flattened(),
        }
    }
}

fn normalized_max(accessor: Field, component: Component) -> Option<f32> {
    let is_normalized = accessor.get("normalized").bool().unwrap_or(false);
    component.normalized_max().filter(|_| is_normalized)
}
