//! The paths by which animations and actions name a value, such as `material.diffuseTexture.uOffset`.

use glam::{Vec3, Vec4};

use super::{Reader, materials::TEXTURES, nodes::Placed};
use crate::scene::{LightKind, MaterialId, NodeId, Property, PropertyPath, PropertyTarget, TextureSlot};

/// What a path starts from.
#[derive(Clone, Copy)]
pub(super) enum Subject<'a> {
    Node(Placed<'a>),
    Bone(NodeId),
    /// A node, and the number of one of its targets.
    Morph(NodeId, u8),
    Material(MaterialId),
    Texture(MaterialId, TextureSlot),
    Scene,
}

/// A value, and how its numbers in the file become the scene's: times `signs`, plus `offset`.
#[derive(Clone, Copy)]
pub(super) struct Located {
    pub(super) address: PropertyPath,
    pub(super) signs: Vec4,
    pub(super) offset: Vec4,
}

impl Located {
    fn new(target: PropertyTarget, property: Property, signs: Vec3) -> Self {
        Self {
            address: PropertyPath { target, property, component: None },
            signs: signs.extend(1.0),
            offset: Vec4::ZERO,
        }
    }

    fn part(self, part: u8) -> Self {
        let [signs, offset] = [self.signs, self.offset].map(|vector| Vec4::X * vector[usize::from(part)]);
        Self { address: PropertyPath { component: Some(part), ..self.address }, signs, offset }
    }
}

impl<'a> Reader<'a> {
    pub(super) fn locate(&self, subject: Subject<'a>, path: &str) -> Option<Located> {
        let (head, rest) = path.split_once('.').unwrap_or((path, ""));
        let located = match subject {
            Subject::Node(placed) if head == "material" => {
                return self.locate(
                    Subject::Material(self.scene[self.scene[placed.node].mesh?].primitives.first()?.material),
                    rest,
                );
            }
            Subject::Node(placed) => self
                .of_pose(placed.mover, placed.offset, placed.turner, head)
                .or_else(|| self.of_node(placed.node, head))?,
            Subject::Bone(node) => self.of_pose(node, Vec3::ZERO, node, head)?,
            Subject::Morph(node, number) => {
                let weights = Located::new(PropertyTarget::Node(node), Property::Weights, Vec3::ONE);
                (head == "influence").then_some(Located {
                    address: PropertyPath { component: Some(number), ..weights.address },
                    ..weights
                })?
            }
            Subject::Material(material) => match TEXTURES.iter().find(|(keys, _)| keys.contains(&head)) {
                Some(&(_, slot)) => return self.locate(Subject::Texture(material, slot), rest),
                None => Located::new(PropertyTarget::Material(material), of_material(head)?, Vec3::ONE),
            },
            Subject::Texture(material, slot) => {
                let of = |property| Located::new(PropertyTarget::Material(material), property, Vec3::ONE);
                let axis = "uvw".find(head.get(..1)?).map(|axis| axis as u8);
                match (&head[1..], axis) {
                    _ if head == "level" => of(Property::TextureLevel(slot)),
                    ("Offset", Some(axis @ 0..2)) => of(Property::UvOffset(slot)).part(axis),
                    ("Scale", Some(axis @ 0..2)) => of(Property::UvScale(slot)).part(axis),
                    ("Ang", Some(axis)) => of(Property::UvRotation(slot)).part(axis),
                    _ => return None,
                }
            }
            Subject::Scene => {
                let of = |property| Located::new(PropertyTarget::Environment, property, Vec3::ONE);
                match head {
                    "clearColor" => of(Property::Color),
                    "ambientColor" => of(Property::Ambient),
                    "fogColor" => of(Property::FogColor),
                    "fogDensity" | "fogStart" => of(Property::FogFalloff).part(0),
                    "fogEnd" => of(Property::FogFalloff).part(1),
                    _ => return None,
                }
            }
        };
        match ["x", "y", "z", "r", "g", "b"].iter().position(|name| *name == rest) {
            Some(part) if located.address.component.is_none() && located.address.property != Property::Rotation => {
                Some(located.part(part as u8 % 3))
            }
            _ => rest.is_empty().then_some(located),
        }
    }

    fn of_pose(&self, mover: NodeId, offset: Vec3, turner: NodeId, name: &str) -> Option<Located> {
        let turned = |property| Located::new(PropertyTarget::Node(turner), property, self.space.angles(Vec3::ONE));
        Some(match name {
            "position" => Located {
                offset: offset.extend(0.0),
                ..Located::new(PropertyTarget::Node(mover), Property::Position, self.space.point(Vec3::ONE))
            },
            "rotation" => turned(Property::EulerYxz),
            "rotationQuaternion" => turned(Property::Rotation),
            "scaling" => Located::new(PropertyTarget::Node(turner), Property::Scale, Vec3::ONE),
            _ => return None,
        })
    }

    fn of_node(&self, node: NodeId, name: &str) -> Option<Located> {
        let (of, point) =
            (|property| Located::new(PropertyTarget::Node(node), property, Vec3::ONE), self.space.point(Vec3::ONE));
        let orbit = Located::new(PropertyTarget::Node(node), Property::Orbit, Vec3::new(self.space.sign(), 1.0, 1.0));
        Some(match (name, self.scene[node].light, self.scene[node].camera) {
            ("isVisible", ..) => of(Property::MeshVisible),
            ("visibility", ..) => of(Property::Opacity),
            ("isEnabled" | "_isEnabled", ..) => of(Property::Visible),
            ("state", ..) => of(Property::State),
            ("intensity", Some(_), _) => of(Property::Intensity),
            ("range", Some(_), _) => of(Property::Range),
            ("diffuse", Some(_), _) => of(Property::Color),
            ("specular", Some(_), _) => of(Property::Specular),
            ("direction", Some(light), _) => Located::new(
                PropertyTarget::Node(node),
                Property::Direction,
                if light.kind == LightKind::Hemisphere { -point } else { point },
            ),
            ("fov", _, Some(_)) => of(Property::Fov),
            ("target", _, Some(_)) => Located::new(PropertyTarget::Node(node), Property::AimPoint, point),
            ("alpha", _, Some(_)) => orbit.part(0),
            ("beta", _, Some(_)) => orbit.part(1),
            ("radius", _, Some(_)) => orbit.part(2),
            _ => return None,
        })
    }
}

fn of_material(name: &str) -> Option<Property> {
    Some(match name {
        "alpha" => Property::Opacity,
        "diffuseColor" | "albedoColor" | "baseColor" => Property::Color,
        "specularColor" => Property::Specular,
        "emissiveColor" => Property::Emissive,
        "ambientColor" => Property::Ambient,
        "specularPower" => Property::Shininess,
        "metallic" => Property::Factor(crate::scene::Factor::Metallic),
        "roughness" => Property::Factor(crate::scene::Factor::Roughness),
        _ => return None,
    })
}
