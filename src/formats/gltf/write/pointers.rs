//! The JSON pointers to what has been written, for `KHR_animation_pointer` and for graphs.

use std::f32::consts::PI;

use serde_json::{Value, json};

use super::{Writer, glb::GlbBuilder, nodes::Instance};
use crate::{
    formats::gltf::{
        audio::{self, POSITIONAL_SETTINGS},
        material_table::{
            EMISSIVE_STRENGTH, EXTENSIONS, MATERIAL, METALLIC_ROUGHNESS, PropertyGroup, SPECULAR_GLOSSINESS,
        },
    },
    scene::{EmitterProperty, Factor, NodeId, Property, PropertyPath, PropertyTarget, Scene, TextureSlot},
};

/// A boolean of a node that an extension holds. It is true by default, and descendants inherit a false.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NodeFlag {
    Visible,
    Selectable,
    Hoverable,
}

impl NodeFlag {
    pub(super) const ALL: [Self; 3] = [Self::Visible, Self::Selectable, Self::Hoverable];

    fn extension_and_key(self) -> (&'static str, &'static str) {
        match self {
            Self::Visible => ("KHR_node_visibility", "visible"),
            Self::Selectable => ("KHR_node_selectability", "selectable"),
            Self::Hoverable => ("KHR_node_hoverability", "hoverable"),
        }
    }

    /// `node` is an index, or a template's parameter.
    pub(super) fn pointer(self, node: impl std::fmt::Display) -> String {
        let (extension, key) = self.extension_and_key();
        format!("/nodes/{node}/extensions/{extension}/{key}")
    }

    pub(super) fn switch_off(self, glb: &mut GlbBuilder, node: &mut Value) {
        let (extension, key) = self.extension_and_key();
        glb.add_extension(node, extension, json!({ key: false }));
    }

    /// Gives a node that has been written the extension's object, without which the pointer leads nowhere.
    pub(super) fn declare(self, glb: &mut GlbBuilder, node: usize) {
        glb.ensure_extension("nodes", node, "", self.extension_and_key().0);
    }
}

/// A property in the file that stands for one in the scene.
pub(super) struct FileProperty {
    pub(super) pointer: String,
    pub(super) is_boolean: bool,
    /// The file's numbers are the scene's times these, component by component.
    pub(super) scale: [f32; 4],
}

impl FileProperty {
    fn numbers(pointer: String) -> Self {
        Self { pointer, is_boolean: false, scale: [1.0; 4] }
    }

    fn boolean(pointer: String) -> Self {
        Self { is_boolean: true, ..Self::numbers(pointer) }
    }

    /// Converts any number of values, each of which has `width` components.
    pub(super) fn to_file(&self, numbers: &[f32], width: usize) -> Vec<f32> {
        let scales = self.scale.iter().take(width).cycle();
        numbers.iter().zip(scales).map(|(number, scale)| number * scale).collect()
    }
}

impl Writer<'_> {
    /// What stands for a property of a glTF model: nothing if its object was not written, and one for each copy of a
    /// material. `None` if glTF has no such property.
    pub(super) fn file_properties(&mut self, instance: &Instance, path: PropertyPath) -> Option<Vec<FileProperty>> {
        match path.target {
            PropertyTarget::Node(node) => {
                let mut properties = Vec::from_iter(self.node_property(instance, node, path)?);
                if path.property == Property::Visible && self.plan.has_graph() {
                    for flag in flags_that_follow_visibility(instance.scene, node) {
                        properties.extend(self.node_property(instance, node, PropertyPath::of(node, flag))?);
                    }
                }
                Some(properties)
            }
            PropertyTarget::Material(material) => {
                let mut properties = Vec::new();
                for (&index, &opacity) in instance.materials.get(&material).into_iter().flatten() {
                    let mut property = FileProperty::numbers(material_pointer(&mut self.glb, index, path.property)?);
                    if path.property == Property::Factor(Factor::Color) {
                        property.scale[3] = opacity;
                    }
                    properties.push(property);
                }
                Some(properties)
            }
            PropertyTarget::Environment => None,
        }
    }

    /// The inner `None` is for an object that was not written.
    fn node_property(&mut self, instance: &Instance, node: NodeId, path: PropertyPath) -> Option<Option<FileProperty>> {
        let mut flag = |flag: NodeFlag| {
            let &index = instance.indices.get(&node)?;
            flag.declare(&mut self.glb, index);
            Some(FileProperty::boolean(flag.pointer(index)))
        };
        let light = |key: &str| Some(FileProperty::numbers(light_pointer(*instance.lights.get(&node)?, key)));
        let sound = instance.sounds.get(&node);
        let source = |key: &str| sound.map(|sound| source_pointer(sound.source, key));
        let emitter = |key: &str| Some(format!("/extensions/{}/emitters/{}/{key}", audio::EXTENSION, sound?.emitter));

        Some(match (path.property, path.component) {
            (Property::Visible, _) => flag(NodeFlag::Visible),
            (Property::Selectable, _) => flag(NodeFlag::Selectable),
            (Property::Hoverable, _) => flag(NodeFlag::Hoverable),
            (Property::Color, _) => light("color"),
            (Property::Intensity, _) => light("intensity").map(|property| FileProperty { scale: [PI; 4], ..property }),
            (Property::Range, _) => light("range"),
            (Property::SpotAngles, Some(0)) => light("spot/innerConeAngle"),
            (Property::SpotAngles, Some(1)) => light("spot/outerConeAngle"),
            (Property::Playing, _) => source("autoplay").map(FileProperty::boolean),
            (Property::Looping, _) => source("loop").map(FileProperty::boolean),
            (Property::Emitter(EmitterProperty::SourceGain), _) => source("gain").map(FileProperty::numbers),
            (Property::Emitter(EmitterProperty::EmitterGain), _) => emitter("gain").map(FileProperty::numbers),
            (Property::Emitter(setting), _) => {
                let (key, ..) = POSITIONAL_SETTINGS.iter().find(|(_, other, _)| *other == setting)?;
                emitter(&format!("positional/{key}")).map(FileProperty::numbers)
            }
            _ => return None,
        })
    }
}

/// In an OXF, what a clip hides takes no clicks either. A flag that the model has a use of its own for is left to it.
fn flags_that_follow_visibility(model: &Scene, node: NodeId) -> impl Iterator<Item = Property> {
    let flags = model[node].flags();
    let authored = [(Property::Selectable, flags.selectable), (Property::Hoverable, flags.hoverable)];
    authored.into_iter().filter_map(move |(flag, is_on)| {
        let mut channels = model.clips.iter().flat_map(|clip| &clip.channels);
        (is_on && channels.all(|channel| channel.path != PropertyPath::of(node, flag))).then_some(flag)
    })
}

pub(super) fn light_pointer(light: usize, key: &str) -> String {
    format!("/extensions/KHR_lights_punctual/lights/{light}/{key}")
}

pub(super) fn source_pointer(source: usize, key: &str) -> String {
    format!("/extensions/{}/sources/{source}/{key}", audio::EXTENSION)
}

/// The pointer to a property of a material that has been written. Adds the extension objects that it leads through.
pub(super) fn material_pointer(glb: &mut GlbBuilder, material: usize, property: Property) -> Option<String> {
    let rest = match property {
        Property::AlphaCutoff => "/alphaCutoff".into(),
        Property::EmissiveColor => "/emissiveFactor".into(),
        Property::EmissiveStrength => {
            glb.ensure_extension("materials", material, "", EMISSIVE_STRENGTH);
            format!("/extensions/{EMISSIVE_STRENGTH}/emissiveStrength")
        }
        Property::Factor(factor) => factor_path(glb, material, factor)?,
        Property::UvOffset(slot) => transform_path(glb, material, slot)? + "/offset",
        Property::UvRotation(slot) => transform_path(glb, material, slot)? + "/rotation",
        Property::UvScale(slot) => transform_path(glb, material, slot)? + "/scale",
        _ => return None,
    };
    Some(format!("/materials/{material}{rest}"))
}

/// The objects that a material can have, each with its path. Specular-glossiness takes the place of the core's model.
fn groups_of(material: &Value) -> Vec<(String, &'static PropertyGroup)> {
    let has_glossiness = material["extensions"].get(SPECULAR_GLOSSINESS).is_some();
    let mut groups = vec![(String::new(), &MATERIAL)];
    if !has_glossiness {
        groups.push((format!("/{}", METALLIC_ROUGHNESS.name), &METALLIC_ROUGHNESS));
    }
    groups.extend(EXTENSIONS.iter().map(|group| (format!("/extensions/{}", group.name), group)));
    groups
}

fn factor_path(glb: &mut GlbBuilder, material: usize, factor: Factor) -> Option<String> {
    for (path, group) in groups_of(glb.list_mut("materials").get(material)?) {
        if let Some(property) = group.factors.iter().find(|property| property.factor == factor) {
            if path.starts_with("/extensions") {
                glb.ensure_extension("materials", material, "", group.name);
            }
            return Some(format!("{path}/{}", property.key));
        }

        for texture in group.textures {
            if let Some(property) = texture.factor.filter(|property| property.factor == factor) {
                let info = format!("{path}/{}", texture.key);
                glb.list_mut("materials").get(material)?.pointer(&info)?;
                return Some(format!("{info}/{}", property.key));
            }
        }
    }
    None
}

fn transform_path(glb: &mut GlbBuilder, material: usize, slot: TextureSlot) -> Option<String> {
    const EXTENSION: &str = "KHR_texture_transform";
    let entry = glb.list_mut("materials").get(material)?;
    let path_in = |(path, group): (String, &PropertyGroup)| {
        let texture = group.textures.iter().find(|texture| texture.slot == slot)?;
        Some(format!("{path}/{}", texture.key))
    };
    let info = groups_of(entry).into_iter().filter_map(path_in).find(|info| entry.pointer(info).is_some())?;

    glb.ensure_extension("materials", material, &info, EXTENSION);
    Some(format!("{info}/extensions/{EXTENSION}"))
}
