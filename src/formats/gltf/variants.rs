//! `KHR_materials_variants`: named sets of materials, of which a viewer chooses one.

use super::material::{MaterialUse, Materials};
use crate::{
    formats::json::Field,
    scene::{Code, Material, MaterialId, Scene},
};

pub(super) const EXTENSION: &str = "KHR_materials_variants";

fn variant_list(root: Field<'_>) -> Field<'_> {
    root.get("extensions").get(EXTENSION).get("variants")
}

/// A variant without a name is called by its index.
pub(super) fn read_names(root: Field) -> Vec<String> {
    let name = |(index, variant): (usize, Field)| variant.get("name").text().unwrap_or_else(|| index.to_string());
    variant_list(root).items().enumerate().map(name).collect()
}

/// The materials that one primitive can be drawn with.
pub(super) struct PrimitiveMaterials {
    /// Its `tex_coords` serve the variants' materials too.
    pub(super) default: MaterialUse,
    pub(super) variants: Vec<(usize, MaterialId)>,
}

pub(super) fn read_materials<'a>(
    root: Field<'a>,
    primitive: Field<'a>,
    materials: &mut Materials<'a, '_>,
    scene: &mut Scene,
) -> PrimitiveMaterials {
    let mut default = materials.get(primitive.get("material"), scene);
    let mut is_sampled = sampled_uv_sets(&scene[default.id]);
    let mut variants = Vec::new();

    for mapping in primitive.get("extensions").get(EXTENSION).get("mappings").items() {
        let material = materials.get(mapping.require("material", "the default material is used"), scene);
        for (set, is_needed) in sampled_uv_sets(&scene[material.id]).into_iter().enumerate() {
            if is_needed && !is_sampled[set] {
                default.tex_coords[set] = material.tex_coords[set];
                is_sampled[set] = true;
            } else if is_needed && default.tex_coords[set] != material.tex_coords[set] {
                let message = "a primitive's variants share two sets of texture coordinates, and this needs a third";
                mapping.warn(Code::Unsupported, message);
            }
        }

        for reference in mapping.require("variants", "the mapping is never used").items() {
            variants.extend(variant_list(root).lookup(reference, "variant").map(|(index, _)| (index, material.id)));
        }
    }
    PrimitiveMaterials { default, variants }
}

fn sampled_uv_sets(material: &Material) -> [bool; 2] {
    [0, 1].map(|set| material.textures.iter().any(|(_, texture)| texture.uv_set == set))
}
