//! Reads and writes an element's position, rotation and scale, in the fields that the reader takes them from.

use glam::{Quat, Vec3};
use serde_json::{Value, json};

use super::{EditError, elements::Element, patch::Patch};
use crate::{
    formats::{
        json::{self, Field},
        oxf::values,
    },
    scene::{LightKind, NodeKind, NodeTransform, from_euler_xyz},
};

const AXES: [&str; 3] = ["x", "y", "z"];

/// Where an element has, or would have, one of its vectors.
#[derive(Clone, Copy)]
pub(super) struct VectorField<'a> {
    /// The key of the element's member that holds it.
    pub(super) parent: &'static str,
    pub(super) key: &'static str,
    field: Field<'a>,
}

impl<'a> VectorField<'a> {
    fn new(element: Element<'a>, parent: &'static str, key: &'static str) -> Self {
        Self { parent, key, field: element.field.get(parent).get(key) }
    }

    /// The vector in `params` if that may override the one in `transform` and is usable, else the one in `transform`.
    fn overridable(element: Element<'a>, key: &'static str, may_override: bool) -> Self {
        let in_params = Self::new(element, "params", key);
        let overrides = may_override && values::vector(in_params.field, 0.0).is_some();
        if overrides { in_params } else { Self::new(element, "transform", key) }
    }

    pub(super) fn position(element: Element<'a>) -> Self {
        let is_positional = element.field.get("params").get("positional").bool() == Some(true);
        let is_positional_audio = element.kind() == NodeKind::Audio && is_positional;
        Self::overridable(element, "position", is_positional_audio || element.light_kind().is_some())
    }

    pub(super) fn rotation(element: Element<'a>) -> Self {
        Self::overridable(element, "rotation", element.light_kind().is_some())
    }

    pub(super) fn scale(element: Element<'a>) -> Self {
        Self::new(element, "transform", "scale")
    }

    /// Towards the source of a directional light.
    pub(super) fn direction(element: Element<'a>) -> Self {
        Self::new(element, "params", "direction")
    }

    fn is_scale(self) -> bool {
        self.key == "scale"
    }

    /// The value, unless it is missing or no vector.
    fn written(self) -> Option<Vec3> {
        if self.is_scale() { values::scale(self.field) } else { values::vector(self.field, 0.0) }
    }

    /// The value as the reader takes it.
    pub(super) fn read(self) -> Vec3 {
        self.written().unwrap_or(if self.is_scale() { Vec3::ONE } else { Vec3::ZERO })
    }

    /// Sets the components that differ, in the form that the vector has: an object, a list or one number.
    ///
    /// A list is changed in the patch. For the other forms, this returns what is to be merged into the field.
    pub(super) fn change(self, patch: &mut Patch, new: Vec3) -> Result<Option<Value>, EditError> {
        if !new.is_finite() {
            return Err(EditError::NotFinite);
        }
        let old = self.read();
        if new == old {
            return Ok(None);
        }

        let changed_axes = (0..3).filter(|&axis| new[axis] != old[axis]);
        Ok(match self.written().and(self.field.value()) {
            Some(json::Value::Object(_)) => Some(changed_axes.map(|axis| (AXES[axis], new[axis])).collect()),
            Some(json::Value::Array(_)) => {
                let items: Vec<Field> = self.field.items().collect();
                for axis in changed_axes {
                    patch.replace_scalar(items[axis], &new[axis].into());
                }
                None
            }
            Some(_) if new == Vec3::splat(new.x) => Some(new.x.into()),
            Some(_) | None => Some(vector_json(new)),
        })
    }
}

/// An element's transform, as the reader gives it to the node.
pub(super) fn read(element: Element) -> NodeTransform {
    let rotation = match light_direction(element) {
        Some(to_source) => Quat::from_rotation_arc(Vec3::Z, to_source),
        None => from_euler_xyz(VectorField::rotation(element).read()),
    };
    let position = VectorField::position(element).read();
    NodeTransform { position, rotation, scale: VectorField::scale(element).read() }
}

/// The unit vector towards the source, if the element is a directional light.
pub(super) fn light_direction(element: Element) -> Option<Vec3> {
    if element.light_kind() != Some(LightKind::Directional) {
        return None;
    }
    let direction = VectorField::direction(element).read().try_normalize();
    Some(direction.or(VectorField::position(element).read().try_normalize()).unwrap_or(Vec3::Y))
}

/// The `transform` of a new element. A rotation or scale that does nothing is left out.
pub(super) fn new_transform(transform: NodeTransform) -> Result<Value, EditError> {
    let angles = rounded(values::to_euler(transform.rotation));
    if !(transform.position.is_finite() && transform.rotation.is_finite() && transform.scale.is_finite()) {
        return Err(EditError::NotFinite);
    }

    let mut members = json!({ "position": vector_json(transform.position) });
    if angles != Vec3::ZERO {
        members["rotation"] = vector_json(angles);
    }
    if transform.scale != Vec3::ONE {
        members["scale"] = vector_json(transform.scale);
    }
    Ok(members)
}

/// A computed vector to six decimals, which drops the rounding errors that would be written as `4.371139e-8`.
pub(super) fn rounded(vector: Vec3) -> Vec3 {
    ((vector.as_dvec3() * 1e6).round() / 1e6).as_vec3()
}

/// A computed vector, [`rounded`], with the old components where they differ only by rounding errors.
pub(super) fn settled(new: Vec3, old: Vec3) -> Vec3 {
    let is_same = (new - old).abs().cmplt(Vec3::splat(2e-6) * old.abs().max(Vec3::ONE));
    Vec3::select(is_same, old, rounded(new))
}

fn vector_json(vector: Vec3) -> Value {
    json!({ "x": vector.x, "y": vector.y, "z": vector.z })
}
