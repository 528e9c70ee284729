//! The groups of materials, colours and texture coordinates that triangles index.

use std::collections::HashMap;

use glam::{Vec3, Vec4};
use roxmltree::Node;

use super::{
    Package, Part, attribute, children, number,
    textures::{Layer, Textures},
};
use crate::{
    formats::import::{Importer, linear_color, srgb_bytes},
    scene::{AlphaMode, Code, Material, MaterialId, Texture, TextureSlot, Topology, quoted},
};

const WHITE: [u8; 4] = [255; 4];
/// How many layers of a multi-property group are drawn.
const MAX_LAYERS: usize = 8;

/// How a triangle is drawn.
pub(super) struct Surface {
    pub(super) material: MaterialId,
    /// sRGB with alpha.
    pub(super) colors: Option<[[u8; 4]; 3]>,
    pub(super) uvs: Option<[[f32; 2]; 3]>,
}

impl Surface {
    pub(super) fn of(material: MaterialId) -> Self {
        Self { material, colors: None, uvs: None }
    }

    /// For a triangle with no colour of its own. A filament's may take its place.
    pub(super) fn plain(importer: &mut Importer) -> Self {
        Self::of(importer.opaque_material(Topology::Triangles, false))
    }
}

/// The metallic and roughness factors, in 255ths.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Shine {
    metallic: u8,
    roughness: u8,
}

const PLASTIC: Shine = Shine { metallic: 0, roughness: 153 };

#[derive(Clone, Copy)]
struct Paint {
    color: [u8; 4],
    shine: Shine,
}

enum Group<'a> {
    Paints(Vec<Paint>),
    Coordinates {
        texture: &'a str,
        uvs: Vec<[f32; 2]>,
    },
    /// Each entry has an index into each layer's group.
    Layers {
        layers: Vec<(&'a str, bool)>,
        entries: Vec<Vec<usize>>,
    },
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct MaterialKey<'a> {
    /// White where the vertices have the colour.
    color: [u8; 4],
    is_translucent: bool,
    shine: Shine,
    textures: Vec<Layer<'a>>,
}

/// The property groups of one model part, by id.
pub(super) struct Properties<'a> {
    groups: HashMap<&'a str, Group<'a>>,
    textures: Textures<'a>,
    materials: HashMap<MaterialKey<'a>, MaterialId>,
}

impl<'a> Properties<'a> {
    pub(super) fn read(resources: &[Node<'a, '_>], part: &Part, package: &mut Package) -> Self {
        let id_of = |element: Node<'a, '_>| attribute(element, "id").unwrap_or_default();
        let display_groups =
            resources.iter().filter(|element| element.tag_name().name() == "pbmetallicdisplayproperties");
        let shines = display_groups
            .map(|&group| (id_of(group), children(group, "pbmetallic").map(read_shine).collect()))
            .collect();

        let mut properties = Self { groups: HashMap::new(), textures: Textures::default(), materials: HashMap::new() };
        for &element in resources {
            let group = match element.tag_name().name() {
                "basematerials" | "colorgroup" => read_paints(element, &shines, part, &package.importer),
                "compositematerials" => properties.read_composites(element),
                "texture2dgroup" => read_coordinates(element),
                "multiproperties" => read_layers(element),
                "texture2d" => {
                    properties.textures.add(id_of(element), element, part, package);
                    continue;
                }
                "object" | "metadata" | "pbmetallicdisplayproperties" => continue,
                other => {
                    let message = format!("{} is not supported, and is ignored", quoted(other));
                    package.importer.warn(part.location(element), Code::Unsupported, message);
                    continue;
                }
            };
            properties.groups.entry(id_of(element)).or_insert(group);
        }
        properties
    }

    /// A composite is drawn in the mean of its materials' colours.
    fn read_composites(&self, group: Node) -> Group<'a> {
        let paints = match attribute(group, "matid").and_then(|id| self.groups.get(id)) {
            Some(Group::Paints(paints)) => &paints[..],
            _ => &[],
        };
        let indices = integers(attribute(group, "matindices"));

        let mix = |composite: Node| {
            let shares = attribute(composite, "values").unwrap_or_default().split_whitespace().filter_map(number);
            let mut sum = Vec4::ZERO;
            let mut total = 0.0;
            for (share, paint) in shares.zip(indices.iter().map_while(|&index| paints.get(index))) {
                sum += Vec4::from(paint.color.map(f32::from)) * share as f32;
                total += share as f32;
            }
            Paint { color: if total > 0.0 { srgb_bytes((sum / total).into(), 255.0) } else { WHITE }, shine: PLASTIC }
        };
        Group::Paints(children(group, "composite").map(mix).collect())
    }

    /// The surface of a triangle whose corners have these entries of a group. `None` if there are no such entries.
    pub(super) fn surface(&mut self, group: &str, indices: [usize; 3], importer: &mut Importer) -> Option<Surface> {
        let mut stack =
            Stack { colors: None, shine: PLASTIC, uvs: None, textures: Vec::new(), has_lost_a_layer: false };
        match self.groups.get(group)? {
            Group::Layers { layers, entries } => {
                let [a, b, c] = [entries.get(indices[0])?, entries.get(indices[1])?, entries.get(indices[2])?];
                for (number, &(group, multiplies)) in layers.iter().enumerate() {
                    let indices = [a, b, c].map(|entry| entry.get(number).copied().unwrap_or(0));
                    stack.add(self.groups.get(group)?, indices, multiplies)?;
                }
            }
            single => stack.add(single, indices, false)?,
        }
        if stack.has_lost_a_layer {
            let message = "some layers of a multi-property group cannot be combined, so only the upper ones are drawn";
            let file = importer.file();
            importer.report.first("layers", || file.warning(Code::Approximated, message));
        }

        // A texture is laid over the first corner's colour, in a new image.
        let colors = stack.colors.filter(|_| stack.textures.is_empty());
        let key = MaterialKey {
            color: stack.colors.filter(|_| colors.is_none()).map_or(WHITE, |colors| colors[0]),
            is_translucent: stack.colors.is_some_and(|colors| colors.iter().any(|color| color[3] < 255)),
            shine: stack.shine,
            textures: stack.textures,
        };
        let material = *self.materials.entry(key).or_insert_with_key(|key| {
            let texture = self.textures.flatten(key.color, &key.textures, importer);
            importer.add_material(material_for(key, texture))
        });
        Some(Surface { material, colors, uvs: stack.uvs })
    }
}

/// The layers of one triangle, from the bottom up.
struct Stack<'a> {
    colors: Option<[[u8; 4]; 3]>,
    shine: Shine,
    uvs: Option<[[f32; 2]; 3]>,
    textures: Vec<Layer<'a>>,
    has_lost_a_layer: bool,
}

impl<'a> Stack<'a> {
    fn add(&mut self, group: &Group<'a>, [a, b, c]: [usize; 3], multiplies: bool) -> Option<()> {
        match group {
            Group::Paints(paints) => {
                let paints = [paints.get(a)?, paints.get(b)?, paints.get(c)?];
                if self.colors.is_none() {
                    self.shine = paints[0].shine;
                }
                self.has_lost_a_layer |= !std::mem::take(&mut self.textures).is_empty();
                self.colors = Some([0, 1, 2].map(|corner| match self.colors {
                    Some(below) => blend(below[corner], paints[corner].color, multiplies),
                    None => paints[corner].color,
                }));
            }
            Group::Coordinates { texture, uvs } => {
                let uvs = [*uvs.get(a)?, *uvs.get(b)?, *uvs.get(c)?];
                if self.uvs.replace(uvs).is_some_and(|below| below != uvs) {
                    self.has_lost_a_layer = true;
                    self.textures.clear();
                }
                self.textures.push(Layer { texture, multiplies });
            }
            Group::Layers { .. } => return None,
        }
        Some(())
    }
}

/// One sRGB colour laid over another.
pub(super) fn blend(below: [u8; 4], above: [u8; 4], multiplies: bool) -> [u8; 4] {
    let [below, above] = [below, above].map(|color| Vec4::from(color.map(f32::from)) / 255.0);
    let blended = if multiplies { below * above } else { below.lerp(above.with_w(1.0), above.w) };
    srgb_bytes(blended.into(), 1.0)
}

/// The material of an opaque sRGB colour.
pub(super) fn plastic(color: [u8; 4]) -> Material {
    material_for(&MaterialKey { color, is_translucent: false, shine: PLASTIC, textures: Vec::new() }, None)
}

fn material_for(key: &MaterialKey, texture: Option<Texture>) -> Material {
    Material {
        color: if texture.is_some() { Vec3::ONE.extend(1.0) } else { linear_color(key.color).into() },
        metallic: f32::from(key.shine.metallic) / 255.0,
        roughness: f32::from(key.shine.roughness) / 255.0,
        alpha: if key.is_translucent { AlphaMode::Blend } else { AlphaMode::Opaque },
        double_sided: true,
        textures: Vec::from_iter(texture.map(|texture| (TextureSlot::Color, texture))),
        ..Material::default()
    }
}

fn integers(list: Option<&str>) -> Vec<usize> {
    list.unwrap_or_default().split_whitespace().map(|word| word.parse().unwrap_or(usize::MAX)).collect()
}

fn read_shine(element: Node) -> Shine {
    let byte =
        |name: &str, default: f64| (attribute(element, name).and_then(number).unwrap_or(default) * 255.0).round() as u8;
    Shine { metallic: byte("metallicness", 0.0), roughness: byte("roughness", 1.0) }
}

fn read_paints<'a>(group: Node, shines: &HashMap<&str, Vec<Shine>>, part: &Part, importer: &Importer) -> Group<'a> {
    let mut paints = Vec::new();
    for (index, entry) in group.children().filter(Node::is_element).enumerate() {
        let text = attribute(entry, "displaycolor").or(attribute(entry, "color")).unwrap_or_default();
        let mut color = csscolorparser::parse(text).map(|color| color.to_rgba8()).unwrap_or_else(|_| {
            importer.report.add(Code::WrongType, || {
                part.location(entry)
                    .warning(Code::WrongType, format!("{} is not a colour, so white is used", quoted(text)))
            });
            WHITE
        });
        // Some CAD programs write an alpha of 0 for every material, and nothing that is printed is invisible.
        if color[3] == 0 && entry.tag_name().name() == "base" {
            color[3] = 255;
        }

        let display_group = [entry, group].into_iter().find_map(|element| attribute(element, "displaypropertiesid"));
        let shine = display_group.and_then(|id| shines.get(id)?.get(index));
        paints.push(Paint { color, shine: shine.copied().unwrap_or(PLASTIC) });
    }
    Group::Paints(paints)
}

fn read_coordinates<'a>(group: Node<'a, '_>) -> Group<'a> {
    let read = |entry: Node| {
        let [u, v] = ["u", "v"].map(|name| attribute(entry, name).and_then(number).unwrap_or(0.0) as f32);
        [u, 1.0 - v]
    };
    Group::Coordinates {
        texture: attribute(group, "texid").unwrap_or_default(),
        uvs: children(group, "tex2coord").map(read).collect(),
    }
}

fn read_layers<'a>(group: Node<'a, '_>) -> Group<'a> {
    // The first layer has nothing to blend with, and so no method.
    let methods = attribute(group, "blendmethods").unwrap_or_default().split_whitespace();
    let multiplies =
        std::iter::once(false).chain(methods.map(|method| method == "multiply")).chain(std::iter::repeat(false));
    Group::Layers {
        layers: attribute(group, "pids")
            .unwrap_or_default()
            .split_whitespace()
            .zip(multiplies)
            .take(MAX_LAYERS)
            .collect(),
        entries: children(group, "multi").map(|entry| integers(attribute(entry, "pindices"))).collect(),
    }
}
