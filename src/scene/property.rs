//! Paths to the values in a scene that animations and actions can change.

use std::ops::RangeInclusive;

use glam::{Affine2, Vec3, Vec4};

use super::{
    AimTarget, AlphaMode, Camera, CameraProjection, Constraint, EmitterProperty, Environment, Factor, FogMode,
    LightKind, Material, MaterialId, Node, NodeFlags, NodeId, Scene, Texture, TextureSlot,
    attachments::Attachments,
    color::{to_linear, to_srgb},
    unit_quat,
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
    /// Whether clicks, and whether hovering rays, stop at a node and its descendants.
    Selectable,
    Hoverable,
    /// A node's opacity, which its descendants inherit.
    ElementOpacity,
    /// The opacity of a node's own mesh, or a material's alpha.
    Opacity,
    /// A number that only actions and their conditions give a meaning to.
    State,
    /// An orbit's longitude, polar angle and distance.
    Orbit,
    Fov,
    /// A camera's width over its height.
    AspectRatio,
    NearPlane,
    FarPlane,
    /// Half the width and half the height of an orthographic view.
    OrthoHalfSize,
    Intensity,
    Range,
    /// A spot light's inner and outer angle, from its axis.
    SpotAngles,
    /// A label's text.
    Text,
    /// Whether a sound or video plays.
    Playing,
    Looping,
    Volume,
    /// A setting of a glTF audio emitter.
    Emitter(EmitterProperty),
    /// Of a light, a material, a label's background or an image's tint; the last two have alpha. The environment's is
    /// its background, as sRGB.
    Color,
    /// What replaces the base colour of all materials of a node's own mesh, with a factor on their alpha.
    BaseColor,
    Specular,
    Emissive,
    /// The two factors of a glTF material's emissive colour.
    EmissiveColor,
    EmissiveStrength,
    /// Only a masked material has one.
    AlphaCutoff,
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

    /// Those of the property's numbers that the path names.
    pub(crate) fn select(self, numbers: &mut [f32]) -> &mut [f32] {
        match self.component.map(usize::from) {
            Some(index) => numbers.get_mut(index..=index).unwrap_or_default(),
            None => numbers,
        }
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

/// Visits a number if there is one, and keeps it in its range.
fn visit_within(number: &mut Option<f32>, range: RangeInclusive<f32>, visit: Visitor) {
    if let Some(number) = number {
        visit_f32(number, visit);
        *number = number.max(*range.start()).min(*range.end());
    }
}

fn visit_as_srgb(linear: &mut Vec3, visit: Visitor) {
    let mut srgb = linear.map(to_srgb);
    visit(srgb.as_mut());
    *linear = srgb.map(to_linear);
}

impl Scene {
    /// The value that the file gives a property which glTF can name. It is empty if the target lacks the property.
    pub(crate) fn authored_value(&self, path: PropertyPath) -> Vec<f32> {
        let mut value = Vec::new();
        let visit = &mut |numbers: &mut [f32]| value = path.select(numbers).to_vec();
        match path.target {
            PropertyTarget::Node(node) => self[node].clone().visit(path.property, visit),
            PropertyTarget::Material(material) => self[material].clone().visit(path.property, visit),
            PropertyTarget::Environment => self.environment.clone().visit(path.property, visit),
        }
        value
    }
}

impl Node {
    /// Visits the properties that glTF can name. A sound counts as playing if it starts by itself.
    pub(crate) fn visit(&mut self, property: Property, visit: Visitor) {
        let mut nothing = Attachments::default();
        let Attachments { light, camera, media, weights, .. } = self.attachments.as_deref_mut().unwrap_or(&mut nothing);
        match (property, light, media) {
            (Property::Position, ..) => visit(self.transform.position.as_mut()),
            (Property::Scale, ..) => visit(self.transform.scale.as_mut()),
            (Property::Rotation, ..) => {
                let mut parts = self.transform.rotation.to_array();
                visit(&mut parts);
                if parts != self.transform.rotation.to_array() {
                    self.transform.rotation = unit_quat(parts).unwrap_or(self.transform.rotation);
                }
            }
            (Property::Weights, ..) => visit(weights),
            (Property::Visible, ..) => visit_bool(&mut self.visible, visit),
            (Property::Color, Some(light), _) => visit(light.color.as_mut()),
            (Property::Intensity, Some(light), _) => visit_f32(&mut light.intensity, visit),
            (Property::Range, Some(light), _) => {
                let mut range = light.range.unwrap_or(f32::MAX);
                visit_f32(&mut range, visit);
                light.range = (range < f32::MAX).then_some(range);
            }
            (Property::SpotAngles, Some(light), _) => {
                if let LightKind::Spot { inner, outer } = &mut light.kind {
                    let mut angles = [*inner, *outer];
                    visit(&mut angles);
                    [*inner, *outer] = angles;
                }
            }
            (Property::Playing, _, Some(media)) => visit_bool(&mut media.autoplay, visit),
            (Property::Looping, _, Some(media)) => visit_bool(&mut media.looping, visit),
            _ => {
                if let Some(camera) = camera {
                    camera.visit(property, visit);
                }
                self.flags_mut().visit(property, visit);
            }
        }
    }
}

impl NodeFlags {
    pub(crate) fn visit(&mut self, property: Property, visit: Visitor) {
        match (property, &mut self.constraint) {
            (Property::MeshVisible, _) => visit_bool(&mut self.mesh_visible, visit),
            (Property::Selectable, _) => visit_bool(&mut self.selectable, visit),
            (Property::Hoverable, _) => visit_bool(&mut self.hoverable, visit),
            (Property::Emitter(setting), _) => {
                if let Some(emitter) = &mut self.emitter {
                    visit_f32(&mut emitter.numbers[setting as usize], visit);
                }
            }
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
        let is_orthographic = matches!(self.projection, CameraProjection::Orthographic(_));
        match (property, &mut self.projection) {
            (Property::Fov, CameraProjection::Perspective(fov) | CameraProjection::PerspectiveHorizontal(fov)) => {
                visit_f32(fov, visit);
                *fov = fov.clamp(1e-3, 3.1);
            }
            (Property::OrthoHalfSize, CameraProjection::Orthographic(height)) => {
                let before = [*height / 2.0 * self.aspect.unwrap_or(1.0), *height / 2.0];
                let mut half_size = before;
                visit(&mut half_size);
                if half_size != before {
                    let [half_width, half_height] = half_size.map(|half| half.abs().clamp(1e-9, 1e30));
                    *height = half_height * 2.0;
                    self.aspect = Some((half_width / half_height).clamp(1e-3, 1e3));
                }
            }
            (Property::AspectRatio, _) => visit_within(&mut self.aspect, 1e-3..=1e3, visit),
            (Property::NearPlane, _) => {
                let nearest = if is_orthographic { f32::MIN } else { 1e-9 };
                let farthest = self.far.map_or(f32::MAX, f32::next_down);
                visit_within(&mut self.near, nearest..=farthest, visit);
            }
            (Property::FarPlane, _) => {
                visit_within(&mut self.far, self.near.unwrap_or(0.0).next_up()..=f32::MAX, visit)
            }
            _ => {}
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
            (Property::EmissiveColor | Property::EmissiveStrength, _) => {
                if let Some(factors) = &mut self.emissive_factors {
                    let (color, strength) = factors.as_mut().split_at_mut(3);
                    visit(if property == Property::EmissiveColor { color } else { strength });
                    self.emissive = (factors.truncate() * factors.w).clamp(Vec3::ZERO, Vec3::splat(1e15));
                }
            }
            (Property::AlphaCutoff, _) => {
                if let AlphaMode::Mask(cutoff) = &mut self.alpha {
                    visit_f32(cutoff, visit);
                }
            }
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

        if let Some(transform) = &mut self.gltf_transform {
            match property {
                Property::UvOffset(_) => visit(transform.offset.as_mut()),
                Property::UvScale(_) => visit(transform.scale.as_mut()),
                _ => visit_f32(&mut transform.rotation, visit),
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
