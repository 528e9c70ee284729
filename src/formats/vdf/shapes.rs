//! Shapes: vertices and facets, which become a mesh for each table of materials that they are shown with.

use std::collections::{BTreeMap, HashMap};

use glam::Vec3;

use super::{
    materials::{Mode, Paint},
    tag::Tag,
};
use crate::scene::{Code, Material, Mesh, Primitive, Scene, TextureSlot, Topology, color::to_linear};

const VERTEX_TAGS: &str = "point3d normal3d color texture_point2d opacity_point2d bump_point2d";
const FACET_TAGS: &str = "vertex_count vertex_index_list is_doublesided is_double_sided is_interior base_facet front_material back_material normal3d";

struct Vertex {
    position: Vec3,
    normal: Option<Vec3>,
    /// sRGB.
    color: Option<Vec3>,
    /// For the texture, the opacity map and the bump map.
    uvs: [Option<[f32; 2]>; 3],
}

/// One side of a facet.
struct Side<'a> {
    facet: Tag<'a>,
    /// Counter-clockwise.
    corners: Vec<u32>,
    material: Option<u32>,
    is_back: bool,
    decal: bool,
}

pub(super) struct Shape<'a> {
    pub(super) tag: Tag<'a>,
    table: Option<Vec<u32>>,
    vertices: Vec<Vertex>,
    sides: Vec<Side<'a>>,
}

/// A shape's or an object's own numbering of the materials.
pub(super) fn table(owner: Tag) -> Option<Vec<u32>> {
    let table = owner.get("material_table")?.only("count entries");
    let entries = table.get("entries")?.numbers()?;
    table.check_count("count", entries.len());
    Some(entries)
}

fn vertex(tag: Tag) -> Vertex {
    if tag.only(VERTEX_TAGS).get("point3d").is_none() {
        tag.warn(Code::MissingField, "the vertex has no Point3D, and is put at the origin");
    }
    Vertex {
        position: tag.vector("point3d").unwrap_or_default(),
        normal: tag.vector("normal3d").and_then(Vec3::try_normalize),
        color: tag.color("color"),
        uvs: ["texture_point2d", "opacity_point2d", "bump_point2d"]
            .map(|name| tag.reals(name).map(|[u, v]| [u, 1.0 - v])),
    }
}

fn sides(facet: Tag<'_>, vertices: usize) -> Option<Vec<Side<'_>>> {
    let Some(list) = facet.only(FACET_TAGS).get("vertex_index_list") else {
        facet.warn(Code::MissingField, "the facet has no Vertex_index_list, and is skipped");
        return None;
    };
    let mut corners = list.numbers()?;
    facet.check_count("vertex_count", corners.len());
    if let Some(index) = corners.iter().find(|&&index| index as usize >= vertices) {
        list.warn(
            Code::OutOfRange,
            format_args!("the index {index} is beyond the shape's {vertices} vertices; the facet is skipped"),
        );
        return None;
    }
    let [front, back] = ["front_material", "back_material"].map(|name| facet.get(name).and_then(Tag::number));
    let (decal, two_sided) = (
        facet.get("base_facet").is_some(),
        facet.flag("is_doublesided").or(facet.flag("is_double_sided")) == Some(true),
    );
    // The file's order is clockwise from the front, which makes it the back's as it stands.
    let back = (two_sided && corners.len() > 2).then(|| Side {
        facet,
        corners: corners.clone(),
        material: back.or(front),
        is_back: true,
        decal,
    });
    corners.reverse();
    Some([Side { facet, corners, material: front, is_back: false, decal }].into_iter().chain(back).collect())
}

impl<'a> Shape<'a> {
    pub(super) fn read(tag: Tag<'a>) -> Self {
        tag.only("bounding_box material_table vertex_list facet_list");
        let vertices: Vec<Vertex> = tag.list("vertex_list", "vertex").into_iter().map(vertex).collect();
        let sides = tag
            .list("facet_list", "facet")
            .into_iter()
            .filter_map(|facet| sides(facet, vertices.len()))
            .flatten()
            .collect();
        Self { tag, table: table(tag), vertices, sides }
    }

    /// About how many bytes each of its meshes takes.
    pub(super) fn cost(&self) -> usize {
        self.sides.iter().map(|side| side.corners.len() * 256).sum()
    }

    /// The object's table counts, else the shape's, else the list itself.
    pub(super) fn mesh(&self, table: Option<&[u32]>, paints: &[Paint], scene: &mut Scene) -> Mesh {
        let (table, plain) = (table.or(self.table.as_deref()), Paint::default());
        let mut groups: BTreeMap<_, Vec<u32>> = BTreeMap::new();
        for side in &self.sides {
            let entry = side.material.unwrap_or(0) as usize;
            let paint = table
                .map_or(Some(entry), |table| table.get(entry).map(|&index| index as usize))
                .filter(|&index| index < paints.len());
            if paint.is_none() && side.material.is_some() {
                side.facet.warn(
                    Code::BadReference,
                    format_args!("the facet's material {entry} leads to none in the list; it is grey"),
                );
            }
            let (corners, is_wire) = (&side.corners, paint.is_some_and(|index| paints[index].mode == Mode::Wireframe));
            let (per_element, indices) = match corners.len() {
                count @ (0..=2) => (count, corners.clone()),
                count if is_wire => {
                    (2, (0..count).flat_map(|corner| [corners[corner], corners[(corner + 1) % count]]).collect())
                }
                count => {
                    let fan = (2..count).map(|corner| [corners[0], corners[corner - 1], corners[corner]]);
                    (3, fan.filter(|[a, b, c]| a != b && b != c && a != c).flatten().collect())
                }
            };
            groups.entry((paint, per_element, side.is_back, side.decal)).or_default().extend(indices);
        }
        groups.retain(|_, indices| !indices.is_empty());
        let primitives = groups.into_iter().map(|((paint, per_element, is_back, decal), indices)| {
            let (paint, topology) = (
                paint.map_or(&plain, |index| &paints[index]),
                [Topology::Points, Topology::Lines, Topology::Triangles][per_element - 1],
            );
            self.primitive(
                indices,
                topology,
                Paint { material: Material { decal, ..paint.material.clone() }, mode: paint.mode },
                is_back,
                scene,
            )
        });
        Mesh { primitives: primitives.collect() }
    }

    fn primitive(
        &self,
        mut indices: Vec<u32>,
        topology: Topology,
        Paint { mut material, mode }: Paint,
        is_back: bool,
        scene: &mut Scene,
    ) -> Primitive {
        let (mut used, mut numbers) = (Vec::new(), HashMap::new());
        for index in &mut indices {
            *index = *numbers.entry(*index).or_insert_with_key(|&index| {
                used.push(&self.vertices[index as usize]);
                used.len() as u32 - 1
            });
        }
        // Colours on the vertices are shading that has been worked out already.
        let colors: Option<Vec<[f32; 4]>> =
            used.iter().map(|vertex| Some(vertex.color?.map(to_linear).extend(1.0).into())).collect();
        if colors.is_some() {
            (material.color, material.unlit) = (Vec3::ONE.extend(material.color.w), true);
        }
        let (is_textured, second) =
            (!material.textures.is_empty(), if material.texture(TextureSlot::Opacity).is_some() { 1 } else { 2 });
        let is_smooth = mode == Mode::Smooth && topology == Topology::Triangles && !material.unlit;
        let mut primitive = Primitive::new(
            topology,
            scene.add_material(material),
            used.iter().map(|vertex| vertex.position.into()).collect(),
        );
        (primitive.indices, primitive.colors) = (Some(indices), colors.unwrap_or_default());
        if is_textured {
            primitive.uvs = [0, second]
                .map(|set| used.iter().map(|vertex| vertex.uvs[set].or(vertex.uvs[0]).unwrap_or_default()).collect());
        }
        match used.iter().map(|vertex| Some((vertex.normal? * if is_back { -1.0 } else { 1.0 }).into())).collect() {
            _ if !is_smooth => primitive,
            Some(normals) => Primitive { normals, ..primitive },
            None => primitive.with_creased_normals(),
        }
    }
}
