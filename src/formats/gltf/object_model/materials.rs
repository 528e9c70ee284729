//! The pointers into materials. They follow the same tables as the reader and the writer.

use glam::Vec4;

use super::{MutableProperty, ObjectModel, Target, descend, flag};
use crate::{
    formats::{
        gltf::{
            material::read_texture_transform,
            material_table::{
                EMISSIVE_STRENGTH, EXTENSIONS, FactorProperty, MATERIAL, METALLIC_ROUGHNESS, PropertyGroup,
                SPECULAR_GLOSSINESS, default_material,
            },
        },
        json::Field,
    },
    scene::{Factor, MaterialId, Property, PropertyPath, PropertyTarget, Scene, TextureSlot, graph::Pointee},
};

const TEXTURE_TRANSFORM: &str = "KHR_texture_transform";

/// One of the file's materials.
#[derive(Clone, Copy)]
struct FileMaterial<'a> {
    field: Field<'a>,
    /// `None` if nothing shows it.
    id: Option<MaterialId>,
}

impl ObjectModel<'_> {
    pub(super) fn material_property(
        &self,
        index: usize,
        field: Field,
        rest: &str,
        scene: &mut Scene,
    ) -> Option<Target> {
        let material = FileMaterial { field, id: self.objects.materials[index] };
        let value = descend(field, rest);

        let property = match rest {
            "/doubleSided" => return Some(Target::ReadOnly(Pointee::Bool(flag(value).unwrap_or(false)))),
            "/alphaCutoff" => MutableProperty::floats(value, &[0.5], material.paths(Property::AlphaCutoff)),
            "/emissiveFactor" => material.emissive(Property::EmissiveColor, scene),
            "/extensions/KHR_materials_emissive_strength/emissiveStrength" => {
                field.peek("extensions").peek(EMISSIVE_STRENGTH).value()?;
                material.emissive(Property::EmissiveStrength, scene)
            }
            _ => self.group_property(material, rest, scene)?,
        };
        Some(Target::Mutable(property))
    }

    fn group_property(&self, mut material: FileMaterial, rest: &str, scene: &mut Scene) -> Option<MutableProperty> {
        let extensions = material.field.peek("extensions");
        let (group, object, rest): (&PropertyGroup, _, _) = if let Some(rest) = rest.strip_prefix("/extensions/") {
            let (name, rest) = rest.split_once('/')?;
            let object = Some(extensions.peek(name)).filter(|object| object.exists())?;
            (EXTENSIONS.iter().find(|extension| extension.name == name)?, object, rest)
        } else if let Some(rest) = rest.strip_prefix("/pbrMetallicRoughness/") {
            // Beside specular-glossiness this is a fallback, which is not drawn.
            material.id = material.id.filter(|_| !extensions.peek(SPECULAR_GLOSSINESS).exists());
            (&METALLIC_ROUGHNESS, material.field.peek(METALLIC_ROUGHNESS.name), rest)
        } else {
            (&MATERIAL, material.field, rest.strip_prefix('/')?)
        };

        let Some((key, rest)) = rest.split_once('/') else {
            return Some(material.factor(*group.factors.iter().find(|factor| factor.key == rest)?, object));
        };
        let texture = group.textures.iter().find(|texture| texture.key == key)?;
        let info = Some(object.peek(key)).filter(|info| info.is_object())?;
        if let Some(factor) = texture.factor.filter(|factor| factor.key == rest) {
            return Some(material.factor(factor, info));
        }

        let key = rest.strip_prefix("extensions/KHR_texture_transform/")?;
        self.has_extension(info, TEXTURE_TRANSFORM).then(|| material.transform(texture.slot, info, key, scene))?
    }
}

impl FileMaterial<'_> {
    fn paths(self, property: Property) -> Vec<PropertyPath> {
        let path = |id| PropertyPath { target: PropertyTarget::Material(id), property, component: None };
        self.id.map(path).into_iter().collect()
    }

    fn factor(self, property: FactorProperty, object: Field) -> MutableProperty {
        // Going by way of the shortest decimal keeps 1.3 from becoming 1.2999999523.
        let widen = |number: &f32| number.to_string().parse().unwrap_or(f64::from(*number));
        let default: Vec<f64> = match property.factor {
            Factor::AttenuationDistance => vec![f64::INFINITY],
            factor => default_material().factor(factor).iter().map(widen).collect(),
        };
        MutableProperty::floats(object.peek(property.key), &default, self.paths(Property::Factor(property.factor)))
    }

    /// The emissive colour or strength. From now on the scene keeps the two apart.
    fn emissive(self, property: Property, scene: &mut Scene) -> MutableProperty {
        let strength = self.field.peek("extensions").peek(EMISSIVE_STRENGTH).peek("emissiveStrength");
        let strength = MutableProperty::floats(strength, &[1.0], self.paths(property));
        let color = MutableProperty::floats(self.field.peek("emissiveFactor"), &[0.0; 3], self.paths(property));

        if let Some(id) = self.id {
            let factors = [color.initial[0], color.initial[1], color.initial[2], strength.initial[0]];
            scene[id].emissive_factors = Some(Vec4::from(factors.map(|factor| factor.clamp(0.0, 1e9) as f32)));
        }
        if property == Property::EmissiveColor { color } else { strength }
    }

    /// A part of a texture's transform. From now on the scene keeps the parts.
    fn transform(self, slot: TextureSlot, info: Field, key: &str, scene: &mut Scene) -> Option<MutableProperty> {
        let (property, default): (_, &[f64]) = match key {
            "offset" => (Property::UvOffset(slot), &[0.0; 2]),
            "rotation" => (Property::UvRotation(slot), &[0.0]),
            "scale" => (Property::UvScale(slot), &[1.0; 2]),
            _ => return None,
        };
        let transform = info.peek("extensions").peek(TEXTURE_TRANSFORM);

        let texture = self.id.and_then(|id| scene[id].textures.iter_mut().find(|(other, _)| *other == slot));
        if let Some((_, texture)) = texture {
            texture.gltf_transform = Some(read_texture_transform(transform));
        }
        Some(MutableProperty::floats(transform.peek(key), default, self.paths(property)))
    }
}
