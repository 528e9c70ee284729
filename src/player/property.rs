//! Reads and writes any of a scene's values by its path. Actions, animation, conditions and the inspector all go
//! through [`Properties`], which changes the same components as an app would.

use std::borrow::Cow;

use bevy::{
    ecs::{query::QueryData, system::SystemParam},
    mesh::morph::MorphWeights,
    prelude::*,
};

use super::{
    ElementImage, ElementLabel, ElementLight, ElementLightKind, ElementOpacity, MediaPlayback,
    elements::{EulerAngles, Flags, MaterialOverrides, NodeCamera, NodeMesh, SceneEnvironment, visibility},
    instance::ModelInstance,
};
use crate::scene::{
    Constraint, Material, MaterialId, NodeFlags, Property, PropertyPath, PropertyTarget, Visitor, from_euler_xyz,
    from_euler_yxz, to_euler_yxz, unit_quat, visit_bool, visit_f32,
};

/// A [`PropertyPath`] that has been resolved to an entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EntityPath {
    target: EntityTarget,
    property: Property,
    /// One of the property's numbers, or with none all of them.
    component: Option<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum EntityTarget {
    Node(Entity),
    /// A material of the model whose root this is.
    Material(Entity, MaterialId),
    /// The environment of this scene instance.
    Environment(Entity),
}

impl EntityPath {
    pub(crate) fn of(node: Entity, property: Property) -> Self {
        Self { target: EntityTarget::Node(node), property, component: None }
    }

    /// The entity whose position or rotation this path leads to, if it does.
    pub(super) fn moved_entity(&self) -> Option<Entity> {
        let is_pose =
            matches!(self.property, Property::Position | Property::Rotation | Property::EulerXyz | Property::EulerYxz);
        match self.target {
            EntityTarget::Node(entity) if is_pose => Some(entity),
            EntityTarget::Node(_) | EntityTarget::Material(..) | EntityTarget::Environment(_) => None,
        }
    }
}

impl ModelInstance {
    pub(super) fn resolve(&self, path: PropertyPath) -> EntityPath {
        let target = match path.target {
            PropertyTarget::Node(node) => EntityTarget::Node(self.nodes[node.0]),
            PropertyTarget::Material(material) => EntityTarget::Material(self.root, material),
            PropertyTarget::Environment => EntityTarget::Environment(self.root),
        };
        EntityPath { target, property: path.property, component: path.component }
    }
}

/// A property's value. Booleans are 0 and 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value<'a> {
    Numbers(Cow<'a, [f32]>),
    Text(Cow<'a, str>),
}

impl<'a> From<&'a [f32]> for Value<'a> {
    fn from(numbers: &'a [f32]) -> Self {
        Self::Numbers(numbers.into())
    }
}

impl From<bool> for Value<'_> {
    fn from(flag: bool) -> Self {
        Self::Numbers(Cow::Borrowed(if flag { &[1.0] } else { &[0.0] }))
    }
}

#[derive(QueryData)]
#[query_data(mutable)]
struct NodeComponents {
    transform: &'static mut Transform,
    visibility: &'static mut Visibility,
    flags: &'static mut Flags,
    angles: &'static mut EulerAngles,
    opacity: &'static mut ElementOpacity,
    mesh: Option<&'static NodeMesh>,
    weights: Option<&'static mut MorphWeights>,
    light: Option<&'static mut ElementLight>,
    camera: Option<&'static mut NodeCamera>,
    label: Option<&'static mut ElementLabel>,
    image: Option<&'static mut ElementImage>,
    playback: Option<&'static mut MediaPlayback>,
}

#[derive(SystemParam)]
pub(crate) struct Properties<'w, 's> {
    nodes: Query<'w, 's, NodeComponents>,
    materials: Query<'w, 's, &'static mut MaterialOverrides>,
    environments: Query<'w, 's, &'static mut SceneEnvironment>,
    /// The copy that a material's property is visited on. It is kept for its buffers.
    scratch: Local<'s, Material>,
}

/// Whether what a visitor leaves in a property's numbers is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    Read,
    Write,
}

impl Properties<'_, '_> {
    /// None if the entity has gone, or has no such property.
    pub(crate) fn get(&mut self, path: EntityPath) -> Option<Value<'static>> {
        if path.property == Property::Text {
            return self.label(path).map(|label| Value::Text(label.text.clone().into()));
        }
        let mut found = None;
        self.visit(path, Access::Read, &mut |numbers| found = Some(numbers.to_vec()));
        found.map(|numbers| Value::Numbers(numbers.into()))
    }

    /// The property's numbers, which are none where [`Self::get`] has none.
    pub(crate) fn numbers(&mut self, path: EntityPath) -> Vec<f32> {
        match self.get(path) {
            Some(Value::Numbers(numbers)) => numbers.into_owned(),
            Some(Value::Text(_)) | None => Vec::new(),
        }
    }

    /// Fills `out` with the property's first numbers, without allocating. Returns false if it has too few.
    pub(super) fn read(&mut self, path: EntityPath, out: &mut [f32]) -> bool {
        let mut is_filled = false;
        self.visit(path, Access::Read, &mut |numbers| {
            if let Some(first) = numbers.get(..out.len()) {
                out.copy_from_slice(first);
                is_filled = true;
            }
        });
        is_filled
    }

    /// The identity for a node that has been despawned.
    pub(super) fn transform(&self, node: Entity) -> Transform {
        self.nodes.get(node).map_or(Transform::IDENTITY, |node| *node.transform)
    }

    pub(crate) fn is_true(&mut self, path: EntityPath) -> bool {
        self.numbers(path).first().is_some_and(|&number| number != 0.0)
    }

    /// Changes nothing if a number is not finite. Surplus numbers are ignored.
    pub(crate) fn set<'a>(&mut self, path: EntityPath, value: impl Into<Value<'a>>) {
        match value.into() {
            Value::Text(text) => {
                if let Some(label) = self.label(path).filter(|_| path.property == Property::Text) {
                    label.map_unchanged(|label| &mut label.text).set_if_neq(text.into_owned());
                }
            }
            Value::Numbers(new) if new.iter().all(|number| number.is_finite()) => {
                self.visit(path, Access::Write, &mut |numbers| {
                    let count = numbers.len().min(new.len());
                    numbers[..count].copy_from_slice(&new[..count]);
                });
            }
            Value::Numbers(_) => {}
        }
    }

    fn label(&mut self, path: EntityPath) -> Option<Mut<'_, ElementLabel>> {
        let EntityTarget::Node(entity) = path.target else { return None };
        self.nodes.get_mut(entity).ok()?.label
    }

    fn visit(&mut self, path: EntityPath, access: Access, visit_selected: Visitor) {
        let visit = &mut |numbers: &mut [f32]| match path.component.map(usize::from) {
            Some(index) => visit_selected(numbers.get_mut(index..=index).unwrap_or_default()),
            None => visit_selected(numbers),
        };

        match path.target {
            EntityTarget::Node(entity) => {
                if let Ok(node) = self.nodes.get_mut(entity) {
                    visit_node(node, path.property, access, visit);
                }
            }
            EntityTarget::Material(root, id) => {
                let Ok(mut overrides) = self.materials.get_mut(root) else { return };
                self.scratch.copy_from(overrides.get(id));
                self.scratch.visit(path.property, visit);
                if access == Access::Write && *self.scratch != *overrides.get(id) {
                    overrides.changed.entry(id).or_default().copy_from(&self.scratch);
                }
            }
            EntityTarget::Environment(instance) => {
                let environment = self.environments.get_mut(instance).ok();
                access.edit(environment, |environment| environment.0.visit(path.property, visit));
            }
        }
    }
}

impl Access {
    /// Works on a copy, so that a component counts as changed only if it really has.
    fn edit<'a, T: Clone + PartialEq + 'a>(self, component: impl Into<Option<Mut<'a, T>>>, edit: impl FnOnce(&mut T)) {
        let Some(mut component) = component.into() else { return };
        let mut copy = T::clone(&component);
        edit(&mut copy);
        if self == Self::Write {
            component.set_if_neq(copy);
        }
    }

    /// As [`Self::edit`], with the copy on the stack.
    fn edit_flags(self, mut flags: Mut<Flags>, edit: impl FnOnce(&mut NodeFlags)) {
        let mut copy = NodeFlags::clone(&flags);
        edit(&mut copy);
        if self == Self::Write && copy != **flags {
            flags.assign(copy);
        }
    }
}

fn visit_node(mut node: NodeComponentsItem, property: Property, access: Access, visit: Visitor) {
    let orbits = matches!(node.flags.constraint, Some(Constraint::Orbit(..)));
    match property {
        Property::Position => access.edit(node.transform, |own: &mut Transform| visit(own.translation.as_mut())),
        Property::Scale => access.edit(node.transform, |own: &mut Transform| visit(own.scale.as_mut())),
        Property::Rotation => access.edit(node.transform, |own: &mut Transform| {
            let mut parts = own.rotation.to_array();
            visit(&mut parts);
            own.rotation = unit_quat(parts).unwrap_or(own.rotation);
        }),
        Property::EulerXyz => access.edit(node.transform, |own: &mut Transform| {
            let mut angles = node.angles.xyz_of(own.rotation);
            visit(angles.as_mut());
            own.rotation = from_euler_xyz(angles);
            if access == Access::Write {
                node.angles.xyz = Some(angles);
            }
        }),
        Property::EulerYxz => access.edit(node.transform, |own: &mut Transform| {
            let mut angles = node.angles.yxz.unwrap_or_else(|| to_euler_yxz(own.rotation));
            visit(angles.as_mut());
            own.rotation = from_euler_yxz(angles);
            if access == Access::Write {
                node.angles.yxz = Some(angles);
            }
        }),
        Property::Direction | Property::AimPoint if !orbits => access.edit(node.transform, |own: &mut Transform| {
            let origin = if property == Property::AimPoint { own.translation } else { Vec3::ZERO };
            let mut point = origin + *own.forward();
            visit(point.as_mut());
            own.rotation = node.flags.aim_rotation(point - origin);
        }),
        Property::Weights => match (node.weights, access) {
            (Some(mut weights), Access::Write) => visit(weights.weights_mut()),
            (Some(mut weights), Access::Read) => visit(weights.bypass_change_detection().weights_mut()),
            (None, _) => {}
        },
        Property::Visible => access.edit(node.visibility, |own: &mut Visibility| {
            let mut visible = *own != Visibility::Hidden;
            visit_bool(&mut visible, visit);
            *own = visibility(visible);
        }),
        Property::ElementOpacity => {
            access.edit(node.opacity, |own: &mut ElementOpacity| visit_f32(&mut own.value, visit));
        }
        Property::Direction
        | Property::AimPoint
        | Property::Orbit
        | Property::MeshVisible
        | Property::Opacity
        | Property::Selectable
        | Property::Hoverable
        | Property::Emitter(_)
        | Property::State => access.edit_flags(node.flags, |own| own.visit(property, visit)),
        Property::BaseColor => access.edit_flags(node.flags, |own| {
            let Some(authored) = node.mesh.and_then(|mesh| mesh.base_color(own.variant)) else { return };
            let mut color = own.base_color.unwrap_or(authored.extend(1.0));
            visit(color.as_mut());
            own.base_color = Some(color);
        }),
        Property::Fov | Property::AspectRatio | Property::NearPlane | Property::FarPlane | Property::OrthoHalfSize => {
            access.edit(node.camera, |own: &mut NodeCamera| own.0.visit(property, visit))
        }
        Property::Color if node.label.is_some() => {
            access.edit(node.label, |own: &mut ElementLabel| visit_rgba(&mut own.background, visit));
        }
        Property::Color if node.image.is_some() => {
            access.edit(node.image, |own: &mut ElementImage| visit_rgba(&mut own.tint, visit));
        }
        Property::Color | Property::Intensity | Property::Range | Property::SpotAngles | Property::Specular => {
            access.edit(node.light, |own: &mut ElementLight| visit_light(own, property, visit));
        }
        Property::Playing => access.edit(node.playback, |own: &mut MediaPlayback| visit_bool(&mut own.playing, visit)),
        Property::Looping => access.edit(node.playback, |own: &mut MediaPlayback| visit_bool(&mut own.looping, visit)),
        Property::Volume => access.edit(node.playback, |own: &mut MediaPlayback| visit_f32(&mut own.volume, visit)),
        // Text is not numbers, and the rest belong to materials and to the environment.
        Property::Text
        | Property::Emissive
        | Property::EmissiveColor
        | Property::EmissiveStrength
        | Property::AlphaCutoff
        | Property::Ambient
        | Property::Shininess
        | Property::Factor(_)
        | Property::TextureLevel(_)
        | Property::UvOffset(_)
        | Property::UvScale(_)
        | Property::UvRotation(_)
        | Property::FogColor
        | Property::FogFalloff => {}
    }
}

fn visit_light(light: &mut ElementLight, property: Property, visit: Visitor) {
    match property {
        Property::Color => visit_color(&mut light.color, visit),
        Property::Intensity => visit_f32(&mut light.intensity, visit),
        Property::Range => visit_f32(light.range.get_or_insert(f32::MAX), visit),
        Property::SpotAngles => {
            if let ElementLightKind::Spot { inner_angle, outer_angle } = &mut light.kind {
                let mut angles = [*inner_angle, *outer_angle];
                visit(&mut angles);
                [*inner_angle, *outer_angle] = angles;
            }
        }
        _ => {
            if let Some(per_mesh) = &mut light.per_mesh {
                visit(per_mesh.specular.as_mut());
            }
        }
    }
}

/// As linear red, green and blue.
fn visit_color(color: &mut Color, visit: Visitor) {
    let mut linear = color.to_linear().to_vec3();
    visit(linear.as_mut());
    *color = LinearRgba::from_vec3(linear).with_alpha(color.alpha()).into();
}

/// As linear red, green and blue, and alpha.
fn visit_rgba(color: &mut Color, visit: Visitor) {
    let mut linear = color.to_linear().to_vec4();
    visit(linear.as_mut());
    *color = LinearRgba::from_vec4(linear).into();
}
