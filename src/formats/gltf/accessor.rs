//! Typed arrays in buffers: every component type, interleaved, normalised and sparse.

use bytes::Bytes;

use super::buffers::Buffers;
use crate::{
    formats::{json::Field, little_endian},
    scene::Code,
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
            5120 => Self::I8,
            5121 => Self::U8,
            5122 => Self::I16,
            5123 => Self::U16,
            5125 => Self::U32,
            5126 => Self::F32,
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
}

const SHAPES: &[(&str, usize)] =
    &[("SCALAR", 1), ("VEC2", 2), ("VEC3", 3), ("VEC4", 4), ("MAT2", 4), ("MAT3", 9), ("MAT4", 16)];

/// An array whose every element has been checked to lie within its bytes.
pub(super) struct Accessor<'a> {
    pub(super) field: Field<'a>,
    pub(super) count: usize,
    /// Components in an element.
    pub(super) width: usize,
    bytes: Bytes,
    stride: usize,
    component: Component,
    normalized: bool,
}

impl<'a> Accessor<'a> {
    /// The accessor that `reference` names. If it cannot be read, a warning has said why.
    pub(super) fn new(buffers: &Buffers<'a>, reference: Field) -> Option<Self> {
        let (_, field) = buffers.root.get("accessors").lookup(reference, "accessor")?;
        let unusable = "the accessor cannot be read";
        let component = Component::read(field.require("componentType", unusable))?;
        let width = field.require("type", unusable).choice("accessor type", SHAPES, unusable)?;
        let count = field.require("count", unusable).index()?;
        let mut accessor = Self::in_view(buffers, field, component, width, count)?;
        accessor.normalized = field.get("normalized").bool().unwrap_or(false);
        if field.get("sparse").exists() {
            accessor.apply_sparse(buffers, field.get("sparse"))?;
        }
        Some(accessor)
    }

    /// Numbers that a decoder has produced, to be read as the accessor says: perhaps as shares of a whole type.
    pub(super) fn of_numbers(field: Field<'a>, mut numbers: Vec<f32>, width: usize) -> Option<Self> {
        let greatest = match Component::read(field.get("componentType"))
            .filter(|_| field.get("normalized").bool() == Some(true))
        {
            Some(Component::I8) => Some(127.0),
            Some(Component::U8) => Some(255.0),
            Some(Component::I16) => Some(32767.0),
            Some(Component::U16) => Some(65535.0),
            _ => None,
        };
        if let Some(greatest) = greatest {
            numbers.iter_mut().for_each(|number| *number = (*number / greatest).max(-1.0));
        }
        let (count, bytes) = (
            numbers.len().checked_div(width)?,
            numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>().into(),
        );
        Some(Self { field, count, width, bytes, stride: width * 4, component: Component::F32, normalized: false })
    }

    /// The elements at a field's `bufferView` and `byteOffset`, or zeros if it has no view.
    fn in_view(buffers: &Buffers, field: Field<'a>, component: Component, width: usize, count: usize) -> Option<Self> {
        let size = component.size() * width;
        if !field.get("bufferView").exists() {
            buffers.spend(field, count.saturating_mul(width * 4))?;
            return Some(Self {
                field,
                count,
                width,
                bytes: vec![0; size].into(),
                stride: 0,
                component,
                normalized: false,
            });
        }
        let view = buffers.view(field.get("bufferView"))?;
        let (start, stride) = (field.get("byteOffset").index().unwrap_or(0), view.stride.unwrap_or(size));
        let end = count
            .checked_sub(1)
            .map_or(0, |last| last.saturating_mul(stride).saturating_add(size))
            .saturating_add(start);
        if end > view.bytes.len() {
            field.warn(
                Code::OutOfRange,
                format_args!("the accessor ends at byte {end}, but its view has only {}", view.bytes.len()),
            );
            return None;
        }
        Some(Self { field, count, width, bytes: view.bytes.slice(start..end), stride, component, normalized: false })
    }

    fn element(&self, index: usize) -> &[u8] {
        &self.bytes[index * self.stride..][..self.component.size() * self.width]
    }

    fn apply_sparse(&mut self, buffers: &Buffers, sparse: Field<'a>) -> Option<()> {
        let unusable = "the accessor cannot be read";
        let (count, indices) = (sparse.require("count", unusable).index()?, sparse.get("indices"));
        let places =
            Self::in_view(buffers, indices, Component::read(indices.require("componentType", unusable))?, 1, count)?;
        let values = Self::in_view(buffers, sparse.get("values"), self.component, self.width, count)?;
        let size = self.component.size() * self.width;
        buffers.spend(sparse, self.count * size)?;
        let mut dense: Vec<u8> = (0..self.count).flat_map(|index| self.element(index)).copied().collect();
        for (index, place) in places.integers().into_iter().enumerate() {
            let Some(element) = dense.chunks_exact_mut(size).nth(place as usize) else {
                indices.warn(
                    Code::OutOfRange,
                    format_args!("the sparse index {place} is beyond the accessor's {} elements", self.count),
                );
                return None;
            };
            element.copy_from_slice(values.element(index));
        }
        (self.bytes, self.stride) = (dense.into(), size);
        Some(())
    }

    /// The first component of every element, as a whole number.
    pub(super) fn integers(&self) -> Vec<u32> {
        let (bytes, starts) = (&self.bytes[..], (0..self.count).map(|index| index * self.stride));
        match self.component {
            Component::I8 | Component::U8 => starts.map(|at| bytes[at].into()).collect(),
            Component::I16 | Component::U16 => {
                starts.map(|at| u16::from_le_bytes([bytes[at], bytes[at + 1]]).into()).collect()
            }
            Component::U32 if self.stride == 4 => little_endian::read_array(&bytes[..self.count * 4]),
            Component::U32 => {
                starts.map(|at| bytemuck::pod_read_unaligned(&bytes[at..at + 4])).map(u32::from_le).collect()
            }
            Component::F32 => self.floats::<1>(None).into_iter().map(|[number]| number as u32).collect(),
        }
    }

    /// Every element, or those at the positions in `chosen`, which must be below `count`.
    ///
    /// A missing component is 1, which makes an RGB colour opaque. A number that is not finite becomes 0.
    pub(super) fn floats<const N: usize>(&self, chosen: Option<&[u32]>) -> Vec<[f32; N]> {
        let scaled =
            |greatest: f32| move |number: f32| if self.normalized { (number / greatest).max(-1.0) } else { number };
        let mut elements = match self.component {
            Component::I8 => self.gather(chosen, |bytes| scaled(127.0)(i8::from_le_bytes(bytes).into())),
            Component::U8 => self.gather(chosen, |bytes| scaled(255.0)(u8::from_le_bytes(bytes).into())),
            Component::I16 => self.gather(chosen, |bytes| scaled(32767.0)(i16::from_le_bytes(bytes).into())),
            Component::U16 => self.gather(chosen, |bytes| scaled(65535.0)(u16::from_le_bytes(bytes).into())),
            Component::U32 => self.gather(chosen, |bytes| u32::from_le_bytes(bytes) as f32),
            Component::F32 if chosen.is_none() && self.width == N && self.stride == N * 4 => {
                little_endian::read_array(&self.bytes)
            }
            Component::F32 => self.gather(chosen, f32::from_le_bytes),
        };
        let broken = little_endian::zero_non_finite(elements.as_flattened_mut());
        if broken > 0 {
            self.field.warn(
                Code::NotFinite,
                format_args!("{broken} of the accessor's numbers are not finite, and are read as 0"),
            );
        }
        elements
    }

    fn gather<const N: usize, const SIZE: usize>(
        &self,
        chosen: Option<&[u32]>,
        read: impl Fn([u8; SIZE]) -> f32,
    ) -> Vec<[f32; N]> {
        let element = |index: usize| {
            let components = self.element(index).as_chunks().0;
            std::array::from_fn(|part| components.get(part).map_or(1.0, |&bytes| read(bytes)))
        };
        match chosen {
            Some(chosen) => chosen.iter().map(|&index| element(index as usize)).collect(),
            None => (0..self.count).map(element).collect(),
        }
    }

    /// All components, one after the other.
    pub(super) fn flat(&self) -> Vec<f32> {
        match self.width {
            1 => self.floats::<1>(None).into_flattened(),
            2 => self.floats::<2>(None).into_flattened(),
            3 => self.floats::<3>(None).into_flattened(),
            _ => self.floats::<4>(None).into_flattened(),
        }
    }
}
