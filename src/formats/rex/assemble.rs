//! Builds a scene from a REX file's blocks, which refer to each other by id and come in any order.

use std::collections::{BTreeMap, HashMap, HashSet};

use glam::{Vec3, Vec4};

use super::{
    NO_ID, RexFile,
    blocks::{Block, BlockData, MeshBlock, SceneNodeBlock, TextBlock, TrackPoint, UNASSIGNED, polyline, to_bytes},
    lod, materials,
};
use crate::{
    image::label::typeset,
    scene::{
        Bounds, Code, Environment, Image, ImageSource, Label, Material, MaterialId, Mesh, Node, NodeId, NodeKind,
        NodeTransform, Primitive, Scene, SourceLocation, Topology, color::to_linear,
    },
    source::limits::LABEL_CHARACTERS,
};

/// sRGB.
const TRACK_COLOR: Vec4 = Vec4::new(1.0, 0.75, 0.2, 1.0);
const DIRECTION_COLOR: Vec4 = Vec4::new(0.35, 0.8, 1.0, 1.0);
/// The length of the lines that show where a tracked device looked, as a fraction of the scene's size.
const DIRECTION_LENGTH: f32 = 0.04;
/// Text of this size is a thirtieth of the scene's size high.
const USUAL_FONT_SIZE: f32 = 24.0;
/// In metres, for a file whose geometry has no extent.
const DEFAULT_SCENE_SIZE: f32 = 3.0;
/// A larger mesh without normals is shaded flat, which takes no memory.
const MAX_SMOOTHED_TRIANGLES: usize = 500_000;

/// The nodes that draw one block. They are copied into the scene once for each instance.
struct Drawable {
    root: Node,
    children: Vec<Node>,
}

impl From<Node> for Drawable {
    fn from(root: Node) -> Self {
        Self { root, children: Vec::new() }
    }
}

/// A scene node block, and where it is in the file.
struct Instance {
    block_index: usize,
    offset: usize,
    node: SceneNodeBlock,
}

struct SceneBuilder<'a> {
    scene: Scene,
    file: &'a RexFile<'a>,
    /// By block id.
    materials: HashMap<u64, MaterialId>,
    /// The diagonal of the bounding box of all geometry. Text and a track's directions are scaled to it.
    scene_size: f32,
}

pub(super) fn build_scene(blocks: Vec<Block>, file: &RexFile) -> Scene {
    let mut scene = Scene { environment: Environment::of_model(), ..Scene::default() };
    let materials = materials::add_materials(&blocks, file, &mut scene);
    let mut builder = SceneBuilder { scene, file, materials, scene_size: scene_size(&blocks) };
    let finest_versions = lod::finest_versions(&blocks);
    warn_of_ambiguous_ids(&blocks, file);

    let mut drawables: BTreeMap<usize, Drawable> = BTreeMap::new();
    let mut index_by_id: HashMap<u64, usize> = HashMap::new();
    let mut instances = Vec::new();
    for (block_index, Block { offset, id, data }) in blocks.into_iter().enumerate() {
        if let BlockData::SceneNode(node) = data {
            instances.push(Instance { block_index, offset, node });
        } else if let Some(&finest) = finest_versions.get(&block_index) {
            index_by_id.entry(id).or_insert(finest);
        } else if let Some(drawable) = builder.drawable(data, offset) {
            index_by_id.entry(id).or_insert(block_index);
            drawables.insert(block_index, drawable);
        }
    }

    // A block that scene nodes refer to is drawn through those nodes alone.
    let geometry_of = |instance: &Instance| index_by_id.get(&instance.node.geometry_id?).copied();
    let instanced: HashSet<usize> = instances.iter().filter_map(geometry_of).collect();
    for (block_index, drawable) in &drawables {
        if !instanced.contains(block_index) {
            builder.add_drawable(drawable, &format!("block:{block_index}"), None);
        }
    }

    for instance in instances {
        let drawable = geometry_of(&instance).and_then(|block_index| drawables.get(&block_index));
        builder.add_instance(instance, drawable);
    }
    builder.scene
}

/// The kinds of block that are referred to. Each kind has its own ids.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Referent {
    Geometry,
    Material,
    Image,
}

/// Warns of each block that is referred to by an id that an earlier block of its kind has too.
fn warn_of_ambiguous_ids(blocks: &[Block], file: &RexFile) {
    let mut references = HashSet::new();
    let mut definitions = Vec::new();
    for block in blocks {
        match &block.data {
            BlockData::SceneNode(node) => references.extend(node.geometry_id.map(|id| (Referent::Geometry, id))),
            BlockData::Mesh(mesh) => {
                references.insert((Referent::Material, mesh.material_id));
                // The levels of detail of one mesh may share its id.
                if mesh.lod == 0 {
                    definitions.push((Referent::Geometry, block));
                }
            }
            BlockData::Material(material) => {
                let terms = [&material.ambient, &material.diffuse, &material.specular];
                references.extend(terms.map(|term| (Referent::Image, term.image_id)));
                definitions.push((Referent::Material, block));
            }
            BlockData::Image(_) => definitions.push((Referent::Image, block)),
            BlockData::LineSet { .. } | BlockData::Text(_) | BlockData::PointList(_) | BlockData::Track(_) => {
                definitions.push((Referent::Geometry, block));
            }
            BlockData::Unsupported(_) => {}
        }
    }

    let mut seen = HashSet::new();
    for (referent, block) in definitions {
        let key = (referent, block.id);
        if references.contains(&key) && !seen.insert(key) {
            let message = format!("an earlier block has the id {} too; references go to that one", block.id);
            file.warn(block.offset, Code::DuplicateOid, message);
        }
    }
}

fn scene_size(blocks: &[Block]) -> f32 {
    let bounds = blocks.iter().filter_map(|block| bounding_box(&block.data)).reduce(Bounds::union);
    let diagonal = bounds.map_or(0.0, |bounds| bounds.size().length());
    if diagonal.is_normal() { diagonal } else { DEFAULT_SCENE_SIZE }
}

fn bounding_box(data: &BlockData) -> Option<Bounds> {
    match data {
        BlockData::LineSet { polyline, .. } => polyline.bounds(),
        BlockData::PointList(points) => points.bounds(),
        BlockData::Mesh(mesh) => mesh.primitive.bounds(),
        BlockData::Track(points) => Bounds::of(points.iter().map(|point| point.position)),
        BlockData::Text(text) => Bounds::of([text.position]),
        BlockData::Image(_) | BlockData::Material(_) | BlockData::SceneNode(_) | BlockData::Unsupported(_) => None,
    }
}

impl SceneBuilder<'_> {
    fn add_drawable(&mut self, drawable: &Drawable, id: &str, parent: Option<NodeId>) {
        let root = self.scene.add_node(Node { id: id.into(), parent, ..drawable.root.clone() });
        for (index, child) in drawable.children.iter().enumerate() {
            let id = format!("{id}:{}", index + 1);
            self.scene.add_node(Node { id: id.into(), parent: Some(root), ..child.clone() });
        }
    }

    fn add_instance(&mut self, instance: Instance, drawable: Option<&Drawable>) {
        let SceneNodeBlock { geometry_id, name, transform } = instance.node;
        let node = Node {
            id: format!("block:{}", instance.block_index).into(),
            name: name.into(),
            transform,
            ..Node::default()
        };

        let Some(drawable) = drawable else {
            if let Some(geometry_id) = geometry_id {
                let message = format!("the scene node shows nothing: no geometry has the id {geometry_id}");
                self.file.warn(instance.offset, Code::BadReference, message);
            }
            self.scene.add_node(node);
            return;
        };

        let is_plain_mesh = drawable.children.is_empty() && drawable.root.transform == NodeTransform::default();
        if is_plain_mesh {
            self.scene.add_node(Node { kind: drawable.root.kind, mesh: drawable.root.mesh, ..node });
        } else {
            let child_id = format!("{}:shown", node.id);
            let parent = self.scene.add_node(node);
            self.add_drawable(drawable, &child_id, Some(parent));
        }
    }

    /// Adds a block's meshes and materials to the scene. Returns `None` for a block that is not drawn.
    fn drawable(&mut self, data: BlockData, offset: usize) -> Option<Drawable> {
        match data {
            BlockData::LineSet { color, polyline } => {
                let lines = self.with_unlit_material(polyline, color);
                Some(self.mesh_node("Lines", vec![lines]).into())
            }
            BlockData::PointList(points) => {
                let points = self.with_unlit_material(points, Vec4::ONE);
                Some(self.mesh_node("Points", vec![points]).into())
            }
            BlockData::Mesh(mesh) => Some(self.triangle_mesh_node(mesh, offset).into()),
            BlockData::Track(points) => Some(self.track(&points)),
            BlockData::Text(text) => Some(self.label_node(&text).into()),
            BlockData::Image(_) | BlockData::Material(_) | BlockData::SceneNode(_) | BlockData::Unsupported(_) => None,
        }
    }

    /// `color` is sRGB with alpha.
    fn with_unlit_material(&mut self, primitive: Primitive, color: Vec4) -> Primitive {
        let material = Material { unlit: true, ..Material::phong(color.truncate(), Vec3::ZERO, 0.0, color.w) };
        Primitive { material: self.scene.add_material(material), ..primitive }
    }

    fn mesh_node(&mut self, name: &str, primitives: Vec<Primitive>) -> Node {
        let mesh = self.scene.add_mesh(Mesh { primitives });
        Node { name: name.into(), kind: NodeKind::Mesh, mesh: Some(mesh), ..Node::default() }
    }

    fn triangle_mesh_node(&mut self, mesh: MeshBlock, offset: usize) -> Node {
        let mut primitive = mesh.primitive;
        primitive.material = match self.materials.get(&mesh.material_id) {
            Some(&material) => material,
            None => {
                if mesh.material_id != NO_ID {
                    let message = format!("the mesh's material {} is not in the file; it is grey", mesh.material_id);
                    self.file.warn(offset, Code::BadReference, message);
                }
                self.scene.add_material(default_material(&primitive))
            }
        };

        if primitive.normals_contradict_faces() {
            self.file.warn(offset, Code::BadNormals, "the mesh's normals contradict its triangles, and are made anew");
            primitive.normals.clear();
        }
        if primitive.normals.is_empty() && (1..=MAX_SMOOTHED_TRIANGLES).contains(&primitive.triangle_count()) {
            primitive = primitive.with_creased_normals();
        }
        self.mesh_node(&mesh.name, vec![primitive])
    }

    /// A path with a dot at each point, and a short line for each view direction.
    fn track(&mut self, points: &[TrackPoint]) -> Drawable {
        let positions: Vec<[f32; 3]> = points.iter().map(|point| point.position.into()).collect();
        let dots = Primitive::new(Topology::Points, UNASSIGNED, positions.clone());
        let dots = self.with_unlit_material(dots, TRACK_COLOR);
        let path = self.with_unlit_material(polyline(positions), TRACK_COLOR);

        let mut directions = Primitive::new(Topology::Lines, UNASSIGNED, Vec::new());
        for point in points {
            if let Some(direction) = point.direction.try_normalize() {
                let tip = point.position + direction * self.scene_size * DIRECTION_LENGTH;
                directions.positions.extend([point.position.to_array(), tip.to_array()]);
            }
        }
        let directions = self.with_unlit_material(directions, DIRECTION_COLOR);

        let root = self.mesh_node("Track", vec![path, dots]);
        let directions = Node { backdrop: true, ..self.mesh_node("Directions", vec![directions]) };
        Drawable { root, children: vec![directions] }
    }

    fn label_node(&mut self, block: &TextBlock) -> Node {
        let label = Label {
            text: block.text.chars().take(LABEL_CHARACTERS).collect(),
            foreground: to_bytes(block.color.to_array()),
            background: [0; 4],
            padding: 2,
            wrap: 0,
            ..Label::default()
        };
        let size_in_pixels = typeset(&label).size;
        let image = Image { source: ImageSource::Label(Box::new(label)), location: SourceLocation::default() };
        let mesh = self.scene.add_image_plane(image, size_in_pixels.y / size_in_pixels.x);

        let font_scale = if block.font_size > 0.0 { (block.font_size / USUAL_FONT_SIZE).clamp(0.1, 20.0) } else { 1.0 };
        let letter_height = self.scene_size / 30.0 * font_scale;
        let width = size_in_pixels.x / Label::FONT_SIZE * letter_height;

        Node {
            name: block.text.chars().take(40).collect(),
            kind: NodeKind::Label,
            transform: NodeTransform { position: block.position, scale: Vec3::splat(width), ..Default::default() },
            mesh: Some(mesh),
            ..Node::default()
        }
    }
}

/// Light grey, or white so as not to darken vertex colours.
fn default_material(primitive: &Primitive) -> Material {
    let brightness = to_linear(if primitive.colors.is_empty() { 0.8 } else { 1.0 });
    Material { color: Vec3::splat(brightness).extend(1.0), double_sided: true, ..Material::default() }
}
