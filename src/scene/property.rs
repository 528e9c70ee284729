//! Paths to the values in a scene that animations and actions can change.

use glam::{Affine2, Vec3, Vec4};

use super::{
    AimTarget, Camera, CameraProjection, Constraint, Environment, Factor, FogMode, Material, MaterialId, NodeFlags,
    NodeId, Texture, TextureSlot,
    color::{to_linear, to_srgb},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum PropertyTarget {
    Node(NodeId),
    Material(MaterialId),
    Environment,
}

/// A value of a node, a material or the environment. All but `Text` are a few numbers, and booleans are 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Property {
    Position,
    /// A quaternion.
    Rotation,
    /// The rotation as intrinsic angles about X, then Y, then Z.
    EulerXyz,
    /// The rotation as yaw, pitch and roll: angles about Z, then X, then Y.
    EulerYxz,
    /// The rotation as the direction of the node's -Z.
    Direction,
    /// The point that a node looks at, or orbits.
    AimPoint,
    Scale,
    /// One number for each morph target.
    Weights,
    /// A node's visibility, which hides its descendants too.
    Visible,
    /// The visibility of a node's own mesh.
    MeshVisible,
    /// A node's opacity, which its descendants inherit.
    ElementOpacity,
    /// The opacity of a node's own mesh, or a material's alpha.
    Opacity,
    /// A number that only actions and their conditions give a meaning to.
    State,
    /// An orbit's longitude, polar angle and distance.
    Orbit,
    Fov,
    Intensity,
    Range,
    /// A label's text.
    Text,
    /// Whether a sound or video plays.
    Playing,
    Volume,
    /// Of a light, a material, a label's background or an image's tint; the last two have alpha. The environment's is
    /// its background, as sRGB.
    Color,
    /// What replaces the base colour of all materials of a node's own mesh, with a factor on their alpha.
    BaseColor,
    Specular,
    Emissive,
    Ambient,
    Shininess,
    Factor(Factor),
    TextureLevel(TextureSlot),
    UvOffset(TextureSlot),
    UvScale(TextureSlot),
    UvRotation(TextureSlot),
    /// sRGB.
    FogColor,
    /// The fog's density, or its start and end.
    FogFalloff,
}

/// A property of one target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PropertyPath {
    pub(crate) target: PropertyTarget,
    pub(crate) property: Property,
    /// One of the property's numbers, or with none all of them.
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
    /// At once, or over the step's duration.
    Set(Vec4),
    Add(Vec4),
    /// Toggles a boolean.
    Switch,
    /// Reparents the path's node, keeping its world transform.
    Parent(Option<NodeId>),
}

/// Compares a property with a value, component by component. The flags say which outcomes count as true.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Condition {
    pub(crate) path: PropertyPath,
    pub(crate) value: Vec4,
    pub(crate) less: bool,
    pub(crate) equal: bool,
    pub(crate) greater: bool,
}

impl Condition {
    /// The first component that differs decides.
    pub(crate) fn holds_for(&self, numbers: &[f32]) -> bool {
        for (&found, wanted) in numbers.iter().zip(self.value.to_array()) {
            let tolerance = wanted.abs().max(1.0) * 1e-6;
            if (found - wanted).abs() > tolerance {
                return if found < wanted { self.less } else { self.greater };
            }
        }
        self.equal
    }
}

/// Is shown a property's numbers, and may change them. It is not called if the target lacks the property.
pub(crate) type Visitor<'a> = &'a mut dyn FnMut(&mut [f32]);

pub(crate) fn visit_f32(number: &mut f32, visit: Visitor) {
    visit(std::slice::from_mut(number));
}

pub(crate) fn visit_bool(flag: &mut bool, visit: Visitor) {
    let mut number = f32::from(*flag);
    visit_f32(&mut number, visit);
    *flag = number >= 0.5;
}

fn visit_as_srgb(linear: &mut Vec3, visit: Visitor) {
    let mut srgb = linear.map(to_srgb);
    visit(srgb.as_mut());
    *linear = srgb.map(to_linear);
}

impl NodeFlags {
    pub(crate) fn visit(&mut self, property: Property, visit: Visitor) {
        match (property, &mut self.constraint) {
            (Property::MeshVisible, _) => visit_bool(&mut self.mesh_visible, visit),
            (Property::Opacity, _) => visit_f32(&mut self.mesh_opacity, visit),
            (Property::State, _) => visit_f32(&mut self.state, visit),
            (Property::AimPoint, Some(Constraint::Orbit(AimTarget::Point(point), _))) => visit(point.as_mut()),
            (Property::Orbit, Some(Constraint::Orbit(_, orbit))) => visit(orbit.as_mut()),
            _ => {}
        }
    }
}

impl Camera {
    pub(crate) fn visit(&mut self, property: Property, visit: Visitor) {
        if let CameraProjection::Perspective(fov) | CameraProjection::PerspectiveHorizontal(fov) = &mut self.projection
            && property == Property::Fov
        {
            visit_f32(fov, visit);
            *fov = fov.clamp(1e-3, 3.1);
        }
    }
}

impl Material {
    /// Applies [`NodeFlags::base_color`].
    pub(crate) fn replace_base_color(&mut self, color: Vec4) {
        self.color = color.with_w(self.color.w * color.w);
        if let Some(blinn_phong) = &mut self.blinn_phong {
            blinn_phong.diffuse = color.truncate().map(to_srgb);
        }
    }

    pub(crate) fn visit(&mut self, property: Property, visit: Visitor) {
        match (property, self.blinn_phong.as_deref_mut()) {
            (Property::Opacity, _) => visit(&mut self.color.as_mut()[3..]),
            (Property::Color, Some(blinn_phong)) => visit(blinn_phong.diffuse.as_mut()),
            (Property::Color, None) => visit(&mut self.color.as_mut()[..3]),
            (Property::Emissive, Some(blinn_phong)) => visit(blinn_phong.emissive.as_mut()),
            (Property::Emissive, None) => visit(self.emissive.as_mut()),
            (Property::Specular, Some(blinn_phong)) => visit(blinn_phong.specular.as_mut()),
            (Property::Shininess, Some(blinn_phong)) => visit_f32(&mut blinn_phong.shininess, visit),
            (Property::Ambient, _) => visit(self.light_response.ambient.as_mut()),
            (Property::Factor(factor), _) => visit(self.factor_mut(factor)),
            (
                Property::TextureLevel(slot)
                | Property::UvOffset(slot)
                | Property::UvScale(slot)
                | Property::UvRotation(slot),
                _,
            ) => {
                if let Some((_, texture)) = self.textures.iter_mut().find(|(other, _)| *other == slot) {
                    texture.visit(property, visit);
                }
            }
            _ => {}
        }
    }
}

impl Texture {
    fn visit(&mut self, property: Property, visit: Visitor) {
        if let Property::TextureLevel(_) = property {
            return visit_f32(&mut self.level, visit);
        }

        if let Some(transform) = &mut self.uv_transform {
            match property {
                Property::UvOffset(_) => visit(transform.offset.as_mut()),
                Property::UvScale(_) => visit(transform.scale.as_mut()),
                _ => visit(transform.rotation.as_mut()),
            }
            self.image_from_uv = transform.image_from_uv();
            return;
        }

        // Otherwise the parts are those of KHR_texture_transform, whose angle runs the other way from glam's.
        if let Property::UvOffset(_) = property {
            return visit(self.image_from_uv.translation.as_mut());
        }
        let (mut scale, angle, offset) = self.image_from_uv.to_scale_angle_translation();
        let mut rotation = -angle;
        match property {
            Property::UvScale(_) => visit(scale.as_mut()),
            _ => visit_f32(&mut rotation, visit),
        }
        self.image_from_uv = Affine2::from_scale_angle_translation(scale, -rotation, offset);
    }
}

impl Environment {
    pub(crate) fn visit(&mut self, property: Property, visit: Visitor) {
        match (property, &mut self.fog) {
            (Property::Color, _) => visit_as_srgb(self.sky.get_or_insert_default(), visit),
            (Property::Ambient, _) => visit(self.per_mesh_ambient.as_mut().unwrap_or(&mut self.ambient).as_mut()),
            (Property::FogColor, Some(fog)) => visit_as_srgb(&mut fog.color, visit),
            (Property::FogFalloff, Some(fog)) => match &mut fog.mode {
                FogMode::Linear(range) => visit(range),
                FogMode::Exponential(density) | FogMode::Squared(density) => visit_f32(density, visit),
            },
            _ => {}
        }
    }
}
