//! The values in a scene that animations and actions can change, each as a few numbers.

use glam::{Vec3, Vec4};

use super::{
    AimTarget, CameraProjection, Constraint, Environment, FogMode, Material, MaterialId, Node, NodeId, TextureSlot,
};
use crate::scene::color::{to_linear, to_srgb};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PropertyTarget {
    Node(NodeId),
    Material(MaterialId),
    Environment,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Property {
    Position,
    /// A quaternion.
    Rotation,
    /// The rotation as [`Traits::heading`](super::Traits) has it.
    EulerYxz,
    /// The rotation as the way that -Z points.
    Direction,
    /// The point that a node looks at, or orbits.
    AimPoint,
    Scale,
    /// One number for each morph target.
    Weights,
    /// A node's visibility, which hides its children too. As with `Shown`, 0 is false.
    Visible,
    MeshVisible,
    State,
    Orbit,
    Fov,
    Intensity,
    Range,
    /// Of a node's own mesh, or of a material.
    Opacity,
    /// Of a light, a material, or the background as sRGB.
    Color,
    Specular,
    Emissive,
    Ambient,
    Shininess,
    Factor(super::Factor),
    TextureLevel(TextureSlot),
    UvOffset(TextureSlot),
    UvScale(TextureSlot),
    UvRotation(TextureSlot),
    /// sRGB.
    FogColor,
    /// Its density, or its start and end.
    FogFalloff,
}

/// A property, or one of its numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PropertyPath {
    pub(crate) target: PropertyTarget,
    pub(crate) property: Property,
    pub(crate) component: Option<u8>,
}

impl PropertyPath {
    pub(crate) fn of(node: NodeId, property: Property) -> Self {
        Self { target: PropertyTarget::Node(node), property, component: None }
    }
}

/// A change that a file's own action makes to one of its scene's values. Only that scene can run it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    pub(crate) path: PropertyPath,
    pub(crate) edit: Edit,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Edit {
    /// At once, or over the step's time.
    Set(Vec4),
    Add(Vec4),
    Switch,
    /// The addressed node stays where it is, and moves with this one from now on.
    Parent(Option<NodeId>),
}

/// Holds if the first of the address's numbers that differs from `value` does so in one of these ways.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Condition {
    pub(crate) path: PropertyPath,
    pub(crate) value: Vec4,
    pub(crate) less: bool,
    pub(crate) equal: bool,
    pub(crate) greater: bool,
}

impl Condition {
    pub(crate) fn holds_for(&self, numbers: &[f32]) -> bool {
        match numbers
            .iter()
            .zip(self.value.to_array())
            .find(|(found, wanted)| (*found - wanted).abs() > wanted.abs().max(1.0) * 1e-6)
        {
            Some((&found, wanted)) if found < wanted => self.less,
            Some(_) => self.greater,
            None => self.equal,
        }
    }
}

/// Sees a property's numbers, and may change them. It is not called for a property that the thing lacks.
pub(crate) type Visitor<'a> = &'a mut dyn FnMut(&mut [f32]);

fn one(number: &mut f32, visit: Visitor) {
    visit(std::slice::from_mut(number));
}

fn three(vector: &mut Vec3, visit: Visitor) {
    visit(vector.as_mut());
}

fn as_srgb(color: &mut Vec3, visit: Visitor) {
    let mut srgb = color.map(to_srgb);
    three(&mut srgb, visit);
    *color = srgb.map(to_linear);
}

pub(crate) fn as_number(flag: &mut bool, visit: Visitor) {
    let mut number = f32::from(*flag);
    one(&mut number, visit);
    *flag = number >= 0.5;
}

impl Node {
    /// For the properties other than the pose, the weights and `Enabled`, which the player keeps.
    pub(crate) fn visit(&mut self, property: Property, visit: Visitor) {
        match (property, &mut self.light, self.camera.as_mut().map(|camera| &mut camera.projection)) {
            (Property::MeshVisible, ..) => as_number(&mut self.flags_mut().mesh_visible, visit),
            (Property::Opacity, ..) => one(&mut self.flags_mut().mesh_opacity, visit),
            (Property::State, ..) => one(&mut self.flags_mut().state, visit),
            (Property::AimPoint | Property::Orbit, ..) => match (property, &mut self.flags_mut().constraint) {
                (Property::AimPoint, Some(Constraint::Orbit(AimTarget::Point(vector), _)))
                | (Property::Orbit, Some(Constraint::Orbit(_, vector))) => three(vector, visit),
                _ => {}
            },
            (
                Property::Fov,
                _,
                Some(CameraProjection::Perspective(fov) | CameraProjection::PerspectiveHorizontal(fov)),
            ) => {
                one(fov, visit);
                *fov = fov.clamp(1e-3, 3.1);
            }
            (Property::Intensity, Some(light), _) => one(&mut light.intensity, visit),
            (Property::Range, Some(light), _) => one(light.range.get_or_insert(f32::MAX), visit),
            (Property::Color, Some(light), _) => three(&mut light.color, visit),
            (Property::Specular, Some(light), _) => three(&mut light.per_mesh.get_or_insert_default().specular, visit),
            _ => {}
        }
    }
}

impl Material {
    pub(crate) fn visit(&mut self, property: Property, visit: Visitor) {
        match (property, self.blinn_phong.as_deref_mut()) {
            (Property::Opacity, _) => visit(&mut self.color.as_mut()[3..]),
            (Property::Color, Some(classic)) => three(&mut classic.diffuse, visit),
            (Property::Color, None) => visit(&mut self.color.as_mut()[..3]),
            (Property::Emissive, Some(classic)) => three(&mut classic.emissive, visit),
            (Property::Emissive, None) => three(&mut self.emissive, visit),
            (Property::Specular, Some(classic)) => three(&mut classic.specular, visit),
            (Property::Shininess, Some(classic)) => one(&mut classic.shininess, visit),
            (Property::Ambient, _) => three(&mut self.light_response.ambient, visit),
            (Property::Factor(factor), _) => visit(self.factor_mut(factor)),
            (
                Property::TextureLevel(slot)
                | Property::UvOffset(slot)
                | Property::UvScale(slot)
                | Property::UvRotation(slot),
                _,
            ) => {
                let Some((_, texture)) = self.textures.iter_mut().find(|(other, _)| *other == slot) else { return };
                match (property, &mut texture.uv_transform) {
                    (Property::TextureLevel(_), _) => one(&mut texture.level, visit),
                    (Property::UvOffset(_), Some(tiling)) => visit(tiling.offset.as_mut()),
                    (Property::UvScale(_), Some(tiling)) => visit(tiling.scale.as_mut()),
                    (_, Some(tiling)) => three(&mut tiling.rotation, visit),
                    (_, None) => {}
                }
                texture.image_from_uv =
                    texture.uv_transform.map_or(texture.image_from_uv, |tiling| tiling.image_from_uv());
            }
            _ => {}
        }
    }
}

impl Environment {
    pub(crate) fn visit(&mut self, property: Property, visit: Visitor) {
        match (property, &mut self.fog) {
            (Property::Color, _) => as_srgb(self.sky.get_or_insert_default(), visit),
            (Property::Ambient, _) => three(self.per_mesh_ambient.get_or_insert_default(), visit),
            (Property::FogColor, Some(fog)) => as_srgb(&mut fog.color, visit),
            (Property::FogFalloff, Some(fog)) => match &mut fog.mode {
                FogMode::Linear(range) => visit(range),
                FogMode::Exponential(density) | FogMode::Squared(density) => one(density, visit),
            },
            _ => {}
        }
    }
}
