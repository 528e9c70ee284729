//! Puts a REX file's blocks together as a scene. They refer to each other by id, in any order.

use std::collections::{HashMap, HashSet};

use glam::{Vec3, Vec4};

use super::{
    Entry,
    blocks::{Block, path},
};
use crate::{
    formats::report::Report,
    image::{self, label::typeset},
    scene::{Code, color::to_linear, *},
    source::{Source, limits::LABEL_CHARACTERS},
};

/// The id of nothing.
const NONE: u64 = i64::MAX as u64;
const TRACK: Vec4 = Vec4::new(1.0, 0.75, 0.2, 1.0);
const DIRECTIONS: Vec4 = Vec4::new(0.35, 0.8, 1.0, 1.0);
/// Beyond this many triangles, a mesh without normals is shaded flat, which takes no memory.
const MOST_SMOOTHED: usize = 500_000;

struct Assembly<'a> {
    scene: Scene,
    source: &'a Source,
    report: &'a Report,
    /// The size of all geometry, which text and a track's directions are scaled to.
    size: f32,
}

pub(super) fn scene(entries: Vec<Entry>, source: &Source, report: &Report) -> Scene {
    let scene = Scene { environment: Environment { studio: true, ..Default::default() }, ..Scene::default() };
    let size = entries
        .iter()
        .filter_map(|entry| bounds(&entry.block))
        .reduce(Bounds::union)
        .map(|bounds| bounds.size().length());
    let mut assembly = Assembly { scene, source, report, size: size.filter(|size| size.is_normal()).unwrap_or(3.0) };
    let materials = assembly.materials(&entries);
    let finest = finest_meshes(&entries);

    let (mut things, mut instances, mut by_id) = (Vec::new(), Vec::new(), HashMap::new());
    for (index, Entry { at, id, block }) in entries.into_iter().enumerate() {
        let best = finest.get(&index).copied().unwrap_or(index);
        match block {
            Block::Node { geometry, name, pose } => instances.push((
                at,
                geometry,
                Node { id: format!("block:{index}"), name, transform: pose, ..Node::default() },
            )),
            _ if best != index => _ = by_id.entry(id).or_insert(best),
            block => {
                if let Some(nodes) = assembly.nodes(block, at, &materials) {
                    by_id.entry(id).or_insert(index);
                    things.push((index, nodes));
                }
            }
        }
    }
    // What scene nodes show is drawn through them alone.
    let shown: HashSet<usize> = instances.iter().filter_map(|(_, geometry, _)| by_id.get(geometry).copied()).collect();
    for (index, nodes) in things.iter().filter(|(index, _)| !shown.contains(index)) {
        assembly.add(nodes, &format!("block:{index}"), None);
    }
    for (at, geometry, node) in instances {
        let thing = by_id
            .get(&geometry)
            .and_then(|index| things.binary_search_by_key(index, |thing| thing.0).ok())
            .map(|found| &things[found].1[..]);
        if thing.is_none() && ![0, NONE].contains(&geometry) {
            assembly.warn(
                at,
                Code::BadReference,
                format!("the scene node shows nothing: no geometry has the id {geometry}"),
            );
        }
        if let Some([only]) = thing.filter(|nodes| nodes[0].transform == NodeTransform::default()) {
            assembly.scene.add_node(Node { kind: only.kind, mesh: only.mesh, ..node });
        } else {
            let (id, parent) = (format!("{}:shown", node.id), assembly.scene.add_node(node));
            assembly.add(thing.unwrap_or_default(), &id, Some(parent));
        }
    }
    assembly.scene
}

fn bounds(block: &Block) -> Option<Bounds> {
    match block {
        Block::Lines(_, primitive) | Block::Points(primitive) | Block::Mesh { primitive, .. } => primitive.bounds(),
        Block::Track(points) => Bounds::of(points.iter().map(|point| point[0])),
        Block::Text { position, .. } => Bounds::of([*position]),
        _ => None,
    }
}

/// For each mesh that has a finer version, the position of the finest. Versions share a name but for its number.
fn finest_meshes(entries: &[Entry]) -> HashMap<usize, usize> {
    let family = |name: &str| {
        name.to_lowercase()
            .trim_end_matches(|c: char| !c.is_alphabetic())
            .trim_end_matches("lod")
            .trim_end_matches(|c: char| !c.is_alphabetic())
            .to_owned()
    };
    let meshes = || {
        entries.iter().enumerate().filter_map(|(index, entry)| {
            if let Block::Mesh { name, detail, .. } = &entry.block { Some((name, *detail, index)) } else { None }
        })
    };
    let mut finest: HashMap<String, (u64, usize)> = HashMap::new();
    for (name, detail, index) in meshes() {
        for key in [family(name), name.clone()] {
            finest.entry(key).and_modify(|best| *best = (*best).min((detail, index))).or_insert((detail, index));
        }
    }
    let finer = |(name, detail, index): (&String, u64, usize)| {
        [name.clone(), family(name)]
            .iter()
            .map(|key| finest[key])
            .find(|best| best.0 < detail)
            .map(|best| (index, best.1))
    };
    meshes().filter_map(finer).collect()
}

impl Assembly<'_> {
    fn warn(&self, at: usize, code: Code, message: String) {
        self.report.add(code, || SourceLocation::byte(&self.source.name, at).warning(code, message));
    }

    /// Adds a thing's first node, with the others under it.
    fn add(&mut self, nodes: &[Node], id: &str, mut parent: Option<NodeId>) {
        for (number, node) in nodes.iter().enumerate() {
            let id = if number == 0 { id.to_owned() } else { format!("{id}:{number}") };
            let added = self.scene.add_node(Node { id, parent, ..node.clone() });
            parent = if number == 0 { Some(added) } else { parent };
        }
    }

    fn materials(&mut self, entries: &[Entry]) -> HashMap<u64, MaterialId> {
        let mut images = HashMap::new();
        for Entry { at, id, block } in entries {
            let Block::Image(range) = block else { continue };
            let bytes = range
                .clone()
                .map(|range| self.source.bytes.slice(range))
                .ok_or("raw pixels come with no width or height".to_owned());
            let picture = bytes.and_then(|bytes| {
                image::checked(format!("image {id}"), bytes, SourceLocation::byte(&self.source.name, *at))
            });
            let picture =
                picture.map_err(|cause| self.warn(*at, Code::BadAsset, format!("cannot use image {id}: {cause}")));
            images.insert(*id, picture.ok().map(|picture| self.scene.add_image(picture)));
        }
        let mut materials = HashMap::new();
        for Entry { at, id, block } in entries {
            let Block::Material(surface) = block else { continue };
            let [(_, ambient_map), (diffuse, diffuse_map), (specular, specular_map)] = surface.colors;
            let mut material =
                Material { double_sided: true, ..Material::phong(diffuse, specular, surface.exponent, surface.alpha) };
            // An ambient map is the diffuse one again, so it serves only where that is missing.
            for (slot, image) in [
                (TextureSlot::Color, if diffuse_map == NONE { ambient_map } else { diffuse_map }),
                (TextureSlot::SpecularColor, specular_map),
            ] {
                match images.get(&image) {
                    Some(picture) => material.textures.extend(picture.map(|picture| (slot, Texture::new(picture)))),
                    None if ![0, NONE].contains(&image) => {
                        self.warn(*at, Code::BadReference, format!("the material's image {image} is not in the file"))
                    }
                    None => {}
                }
            }
            if material.texture(TextureSlot::Color).is_some() {
                material.color =
                    if diffuse == Vec3::ZERO { Vec3::ONE.extend(material.color.w) } else { material.color };
                material.alpha =
                    if material.alpha == AlphaMode::Opaque { AlphaMode::FromImage } else { material.alpha };
            }
            materials.entry(*id).or_insert(self.scene.add_material(material));
        }
        materials
    }

    /// Lines or points in an sRGB colour.
    fn plain(&mut self, color: Vec4, primitive: Primitive) -> Primitive {
        let material = Material { unlit: true, ..Material::phong(color.truncate(), Vec3::ZERO, 0.0, color.w) };
        Primitive { material: self.scene.add_material(material), ..primitive }
    }

    fn node(&mut self, name: &str, primitives: Vec<Primitive>) -> Node {
        Node {
            name: name.into(),
            kind: NodeKind::Mesh,
            mesh: Some(self.scene.add_mesh(Mesh { primitives })),
            ..Node::default()
        }
    }

    /// What draws a block, if it is one that is drawn.
    fn nodes(&mut self, block: Block, at: usize, materials: &HashMap<u64, MaterialId>) -> Option<Vec<Node>> {
        let (name, primitive) = match block {
            Block::Lines(color, lines) => ("Lines".into(), self.plain(color, lines)),
            Block::Points(points) => ("Points".into(), self.plain(Vec4::ONE, points)),
            Block::Mesh { name, material, primitive, .. } => {
                (name, self.mesh(primitive, materials.get(&material).copied(), at))
            }
            Block::Track(points) => return Some(self.track(&points)),
            Block::Text { color, position, size, text } => return Some(vec![self.text(color, position, size, &text)]),
            _ => return None,
        };
        Some(vec![self.node(&name, vec![primitive])])
    }

    fn mesh(&mut self, mut primitive: Primitive, material: Option<MaterialId>, at: usize) -> Primitive {
        let shade = to_linear(if primitive.colors.is_empty() { 0.8 } else { 1.0 });
        let plain = Material { color: Vec3::splat(shade).extend(1.0), double_sided: true, ..Material::default() };
        primitive.material = material.unwrap_or_else(|| self.scene.add_material(plain));
        if primitive.normals_contradict_faces() {
            self.warn(at, Code::BadNormals, "the mesh's normals contradict its triangles, and are made anew".into());
            primitive.normals.clear();
        }
        if primitive.normals.is_empty() && (1..=MOST_SMOOTHED).contains(&primitive.triangle_count()) {
            primitive.with_creased_normals()
        } else {
            primitive
        }
    }

    fn track(&mut self, points: &[[Vec3; 2]]) -> Vec<Node> {
        let positions: Vec<[f32; 3]> = points.iter().map(|point| point[0].into()).collect();
        let stops = self.plain(TRACK, Primitive::new(Topology::Points, MaterialId(0), positions.clone()));
        let parts = vec![self.plain(TRACK, path(positions)), stops];
        let ticks = points.iter().filter_map(|&[point, look]| {
            Some([point.into(), (point + look.try_normalize()? * self.size * 0.04).into()])
        });
        let ticks = self.plain(DIRECTIONS, Primitive::new(Topology::Lines, MaterialId(0), ticks.flatten().collect()));
        vec![self.node("Track", parts), Node { backdrop: true, ..self.node("Directions", vec![ticks]) }]
    }

    /// The usual font size, 24, is a thirtieth of the scene.
    fn text(&mut self, color: Vec4, position: Vec3, size: f32, text: &str) -> Node {
        let foreground = color.to_array().map(|part| (part * 255.0 + 0.5) as u8);
        let label = Label {
            text: text.chars().take(LABEL_CHARACTERS).collect(),
            foreground,
            background: [0; 4],
            padding: 2,
            wrap: 0,
            ..Label::default()
        };
        let (card, letters) =
            (typeset(&label).size, self.size / 30.0 * if size > 0.0 { (size / 24.0).clamp(0.1, 20.0) } else { 1.0 });
        let mesh = self.scene.add_image_plane(
            Image { source: ImageSource::Label(Box::new(label)), location: SourceLocation::default() },
            card.y / card.x,
        );
        let pose = NodeTransform {
            position,
            scale: Vec3::splat(card.x / Label::FONT_SIZE * letters),
            ..NodeTransform::default()
        };
        Node {
            name: text.chars().take(40).collect(),
            kind: NodeKind::Label,
            transform: pose,
            mesh: Some(mesh),
            ..Node::default()
        }
    }
}
