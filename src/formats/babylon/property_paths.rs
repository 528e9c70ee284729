//! Resolves the paths by which animations and actions name a value, such as `material.diffuseTexture.uOffset`.

use glam::{Vec3, Vec4};

use super::{Reader, materials::TEXTURE_KEYS, nodes::FileNode};
use crate::scene::{Factor, LightKind, MaterialId, NodeId, Property, PropertyPath, PropertyTarget, TextureSlot};

/// The object that a path starts from.
#[derive(Clone, Copy)]
pub(super) enum PathRoot<'a> {
    Node(FileNode<'a>),
    Bone(NodeId),
    /// A mesh's node, and the index of one of its morph targets.
    MorphTarget(NodeId, u8),
    Material(MaterialId),
    Texture(MaterialId, TextureSlot),
    Scene,
}

/// A property of the scene, and how to convert the file's values for it.
#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) path: PropertyPath,
    /// 1 or -1 for each component.
    pub(super) signs: Vec4,
    offset: Vec4,
}

impl Binding {
    fn new(target: PropertyTarget, property: Property) -> Self {
        Self { path: PropertyPath { target, property, component: None }, signs: Vec4::ONE, offset: Vec4::ZERO }
    }

    fn of_node(node: NodeId, property: Property) -> Self {
        Self::new(PropertyTarget::Node(node), property)
    }

    fn with_signs(self, signs: Vec3) -> Self {
        Self { signs: signs.extend(1.0), ..self }
    }

    /// Narrows the binding to one component, whose value is then the X of a vector.
    fn component(self, component: u8) -> Self {
        Self {
            path: PropertyPath { component: Some(component), ..self.path },
            signs: Vec4::X * self.signs[usize::from(component)],
            offset: Vec4::X * self.offset[usize::from(component)],
        }
    }

    /// Converts a value from the file. A difference or a tangent needs only [`Binding::signs`].
    pub(super) fn convert(&self, value: Vec4) -> Vec4 {
        value * self.signs + self.offset
    }
}

impl<'a> Reader<'a> {
    /// Returns `None` for a property that is not supported.
    pub(super) fn bind(&self, root: PathRoot<'a>, path: &str) -> Option<Binding> {
        let (name, rest) = path.split_once('.').unwrap_or((path, ""));
        let binding = match root {
            PathRoot::Node(file_node) if name == "material" => {
                let mesh = self.scene[file_node.node].mesh?;
                let material = self.scene[mesh].primitives.first()?.material;
                return self.bind(PathRoot::Material(material), rest);
            }
            PathRoot::Node(file_node) => self.bind_file_node(file_node, name)?,
            PathRoot::Bone(node) => self.bind_transform(node, name)?,
            PathRoot::MorphTarget(node, index) if name == "influence" => {
                let mut binding = Binding::of_node(node, Property::Weights);
                binding.path.component = Some(index);
                binding
            }
            PathRoot::MorphTarget(..) => return None,
            PathRoot::Material(material) => match TEXTURE_KEYS.iter().find(|(_, keys)| keys.contains(&name)) {
                Some(&(slot, _)) => return self.bind(PathRoot::Texture(material, slot), rest),
                None => Binding::new(PropertyTarget::Material(material), material_property(name)?),
            },
            PathRoot::Texture(material, slot) => bind_texture(material, slot, name)?,
            PathRoot::Scene => bind_scene(name)?,
        };

        let component = match rest {
            "" => return Some(binding),
            "x" | "r" => 0,
            "y" | "g" => 1,
            "z" | "b" => 2,
            _ => return None,
        };
        let has_components = binding.path.component.is_none() && binding.path.property != Property::Rotation;
        has_components.then(|| binding.component(component))
    }

    fn bind_transform(&self, node: NodeId, name: &str) -> Option<Binding> {
        let position_signs = self.space.point(Vec3::ONE);
        let rotation_signs = self.space.angles(Vec3::ONE);
        Some(match name {
            "position" => Binding::of_node(node, Property::Position).with_signs(position_signs),
            "rotation" => Binding::of_node(node, Property::EulerYxz).with_signs(rotation_signs),
            "rotationQuaternion" => Binding::of_node(node, Property::Rotation).with_signs(rotation_signs),
            "scaling" => Binding::of_node(node, Property::Scale),
            _ => return None,
        })
    }

    fn bind_file_node(&self, file_node: FileNode, name: &str) -> Option<Binding> {
        let node = file_node.node;
        match name {
            "position" => {
                let binding = self.bind_transform(file_node.position_node, name)?;
                Some(Binding { offset: file_node.position_offset.extend(0.0), ..binding })
            }
            "rotation" | "rotationQuaternion" | "scaling" => self.bind_transform(file_node.rotation_node, name),
            "isVisible" => Some(Binding::of_node(node, Property::MeshVisible)),
            "visibility" => Some(Binding::of_node(node, Property::Opacity)),
            "isEnabled" | "_isEnabled" => Some(Binding::of_node(node, Property::Visible)),
            "state" => Some(Binding::of_node(node, Property::State)),
            _ if self.scene[node].camera().is_some() => self.bind_camera(node, name),
            _ => self.bind_light(node, name),
        }
    }

    fn bind_light(&self, node: NodeId, name: &str) -> Option<Binding> {
        let light = self.scene[node].light()?;
        Some(match name {
            "intensity" => Binding::of_node(node, Property::Intensity),
            "range" => Binding::of_node(node, Property::Range),
            "diffuse" => Binding::of_node(node, Property::Color),
            "specular" => Binding::of_node(node, Property::Specular),
            "direction" => {
                // A hemispheric light's direction points at the sky, against the light.
                let sign = if light.kind == LightKind::Hemisphere { -1.0 } else { 1.0 };
                Binding::of_node(node, Property::Direction).with_signs(self.space.point(Vec3::splat(sign)))
            }
            _ => return None,
        })
    }

    fn bind_camera(&self, node: NodeId, name: &str) -> Option<Binding> {
        let orbit = Binding::of_node(node, Property::Orbit).with_signs(Vec3::new(self.space.z_sign(), 1.0, 1.0));
        Some(match name {
            "fov" => Binding::of_node(node, Property::Fov),
            "target" => Binding::of_node(node, Property::AimPoint).with_signs(self.space.point(Vec3::ONE)),
            "alpha" => orbit.component(0),
            "beta" => orbit.component(1),
            "radius" => orbit.component(2),
            _ => return None,
        })
    }
}

fn material_property(name: &str) -> Option<Property> {
    Some(match name {
        "alpha" => Property::Opacity,
        "diffuseColor" | "albedoColor" | "baseColor" => Property::Color,
        "specularColor" => Property::Specular,
        "emissiveColor" => Property::Emissive,
        "ambientColor" => Property::Ambient,
        "specularPower" => Property::Shininess,
        "metallic" => Property::Factor(Factor::Metallic),
        "roughness" => Property::Factor(Factor::Roughness),
        _ => return None,
    })
}

fn bind_texture(material: MaterialId, slot: TextureSlot, name: &str) -> Option<Binding> {
    let binding = |property| Binding::new(PropertyTarget::Material(material), property);
    Some(match name {
        "level" => binding(Property::TextureLevel(slot)),
        "uOffset" => binding(Property::UvOffset(slot)).component(0),
        "vOffset" => binding(Property::UvOffset(slot)).component(1),
        "uScale" => binding(Property::UvScale(slot)).component(0),
        "vScale" => binding(Property::UvScale(slot)).component(1),
        "uAng" => binding(Property::UvRotation(slot)).component(0),
        "vAng" => binding(Property::UvRotation(slot)).component(1),
        "wAng" => binding(Property::UvRotation(slot)).component(2),
        _ => return None,
    })
}

fn bind_scene(name: &str) -> Option<Binding> {
    let binding = |property| Binding::new(PropertyTarget::Environment, property);
    Some(match name {
        "clearColor" => binding(Property::Color),
        "ambientColor" => binding(Property::Ambient),
        "fogColor" => binding(Property::FogColor),
        "fogDensity" | "fogStart" => binding(Property::FogFalloff).component(0),
        "fogEnd" => binding(Property::FogFalloff).component(1),
        _ => return None,
    })
}
