//! Sorts an OBJ file's elements by object and group, and makes a node of each.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    sync::Arc,
};

use rayon::prelude::*;

use super::{
    elements::{self, ChunkContent, Elements, Mark, Setting, Statement},
    mtl::Library,
    vertices::{Outline, Vertices},
};
use crate::{
    formats::import::{ChunkedText, Importer, Indexed, NO_INDEX, TriangleMesh, linear_color, split_by_material},
    scene::{Code, Material, MaterialId, Node, NodeId, Primitive, SmoothingGroup, Topology, quoted},
};

/// The names of an object and of a group in it. Either may be empty.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct GroupPath {
    object: Arc<str>,
    group: Arc<str>,
}

/// The elements of one group of one object.
#[derive(Default)]
struct Group {
    path: GroupPath,
    /// Its lines and points stay empty: they are kept by material.
    faces: Elements,
    /// One of each for each triangle. The smoothing groups are left empty while none has been set.
    materials: Vec<MaterialId>,
    smoothing_groups: Vec<SmoothingGroup>,
    lines: BTreeMap<MaterialId, Vec<u32>>,
    points: BTreeMap<MaterialId, Vec<u32>>,
}

/// Follows the statements in the file's order.
struct Assembler<'a, 'i> {
    importer: &'a mut Importer<'i>,
    text: &'a ChunkedText,
    library: Library,
    has_colors: bool,
    groups: Vec<Group>,
    group_numbers: HashMap<GroupPath, usize>,
    /// The unlit copies of the materials that lines and points have.
    unlit_materials: HashMap<MaterialId, MaterialId>,
    /// The keywords that have had their warning.
    unknown_keywords: HashSet<String>,

    path: GroupPath,
    material: Option<MaterialId>,
    smoothing_group: SmoothingGroup,
}

pub(super) fn build_scene(importer: &mut Importer, text: &ChunkedText, vertices: Vertices, outline: &Outline) {
    let mut library = Library::default();
    for (offset, names) in &outline.libraries {
        library.load(names, || text.location(*offset), importer);
    }

    let mut assembler = Assembler {
        importer,
        text,
        library,
        has_colors: !vertices.colors.is_empty(),
        groups: Vec::new(),
        group_numbers: HashMap::new(),
        unlit_materials: HashMap::new(),
        unknown_keywords: HashSet::new(),
        path: GroupPath::default(),
        material: None,
        smoothing_group: SmoothingGroup::BY_ANGLE,
    };
    text.content.read_in_order(
        &outline.chunks,
        |number, chunk, content| elements::read(chunk, outline.counts_before[number], &vertices, content),
        |number, content| assembler.add_chunk(content, outline.chunks[number].start),
    );

    let Assembler { importer, groups, .. } = assembler;
    if groups.is_empty() {
        add_point_cloud(importer, vertices);
    } else {
        add_groups(importer, groups, &vertices);
    }
}

impl Assembler<'_, '_> {
    /// Adds the content of the chunk at the offset `start`.
    fn add_chunk(&mut self, chunk: &mut ChunkContent, start: usize) {
        chunk.problems.report(&self.importer.report, |offset| self.text.location(start + offset));
        self.importer.check_triangulation(&chunk.triangulator);

        let mut done = Mark::default();
        for Statement { setting, offset, mark } in chunk.statements.drain(..) {
            self.add_elements(&chunk.elements, done, mark);
            done = mark;
            self.apply(setting, start + offset);
        }
        self.add_elements(&chunk.elements, done, chunk.elements.end());
    }

    fn apply(&mut self, setting: Setting, offset: usize) {
        let text = self.text;
        match setting {
            Setting::Object(object) => self.path = GroupPath { object: object.into(), group: Arc::default() },
            Setting::Group(name) => self.path.group = name.into(),
            Setting::Material(name) => self.material = self.library.get(&name, || text.location(offset), self.importer),
            Setting::Smoothing(group) => self.smoothing_group = group,
            Setting::Unknown(keyword) => {
                let message = format!("the statement {} is not known, and is ignored", quoted(&keyword));
                if self.unknown_keywords.insert(keyword) {
                    self.importer.warn(text.location(offset), Code::UnknownField, message);
                }
            }
            Setting::FreeForm => {
                let message = "free-form curves and surfaces are not supported, and are left out";
                self.importer.report.first("free-form", || text.location(offset).warning(Code::Unsupported, message));
            }
        }
    }

    fn current_material(&mut self, topology: Topology) -> MaterialId {
        let Some(lit) = self.material else { return self.importer.opaque_material(topology, self.has_colors) };
        if topology == Topology::Triangles {
            return lit;
        }

        let scene = &mut self.importer.scene;
        *self.unlit_materials.entry(lit).or_insert_with(|| {
            let Material { name, color, .. } = scene[lit].clone();
            scene.add_material(Material { name, color, unlit: true, ..Material::default() })
        })
    }

    fn add_elements(&mut self, elements: &Elements, from: Mark, to: Mark) {
        if from == to {
            return;
        }
        let number = self.group_numbers.get(&self.path).copied().unwrap_or(self.groups.len());
        if number == self.groups.len() {
            self.group_numbers.insert(self.path.clone(), number);
            self.groups.push(Group { path: self.path.clone(), ..Group::default() });
        }

        if to.corners > from.corners {
            let material = self.current_material(Topology::Triangles);
            let group = &mut self.groups[number];
            let triangles_before = group.materials.len();
            group.faces.extend_faces(elements, from.corners..to.corners);
            group.materials.resize(group.faces.positions.len() / 3, material);

            if self.smoothing_group != SmoothingGroup::BY_ANGLE || !group.smoothing_groups.is_empty() {
                group.smoothing_groups.resize(triangles_before, SmoothingGroup::BY_ANGLE);
                group.smoothing_groups.resize(group.materials.len(), self.smoothing_group);
            }
        }
        if to.lines > from.lines {
            let material = self.current_material(Topology::Lines);
            self.groups[number].lines.entry(material).or_default().extend(&elements.lines[from.lines..to.lines]);
        }
        if to.points > from.points {
            let material = self.current_material(Topology::Points);
            self.groups[number].points.entry(material).or_default().extend(&elements.points[from.points..to.points]);
        }
    }
}

/// A file with vertices and no elements is a point cloud.
fn add_point_cloud(importer: &mut Importer, vertices: Vertices) {
    let material = importer.opaque_material(Topology::Points, !vertices.colors.is_empty());
    let points = Primitive::new(Topology::Points, material, vertices.positions);
    let points = Primitive { point_colors: vertices.colors, ..points };
    importer.add_mesh_node(&importer.source.location.stem(), vec![points], vertices.origin);
}

/// An object with one group becomes one node. One with several becomes their parent.
fn add_groups(importer: &mut Importer, mut groups: Vec<Group>, vertices: &Vertices) {
    let paths: Vec<GroupPath> = groups.iter_mut().map(|group| std::mem::take(&mut group.path)).collect();
    let mut group_counts: HashMap<&str, usize> = HashMap::new();
    for path in &paths {
        *group_counts.entry(&path.object).or_default() += 1;
    }

    let colors: Vec<[f32; 4]> = vertices.colors.par_iter().map(|&color| linear_color(color)).collect();
    let meshes: Vec<_> = groups.into_par_iter().map(|group| primitives(group, vertices, &colors, importer)).collect();

    let file_name = importer.source.location.stem();
    let mut objects: HashMap<&str, NodeId> = HashMap::new();
    for (path, primitives) in paths.iter().zip(meshes) {
        let [object, group] = [&*path.object, &*path.group];
        let has_parent = !object.is_empty() && group_counts[object] > 1;
        let add_object = || importer.add_node(Node { name: object.into(), ..Node::default() });
        let parent = has_parent.then(|| *objects.entry(object).or_insert_with(add_object));

        let preferred = if has_parent { [group, object] } else { [object, group] };
        let name = preferred.into_iter().find(|name| !name.is_empty()).unwrap_or(&file_name);
        let node = importer.add_mesh_node(name, primitives, vertices.origin);
        importer.scene[node].parent = parent;
    }
}

fn primitives(group: Group, vertices: &Vertices, colors: &[[f32; 4]], importer: &Importer) -> Vec<Primitive> {
    let Elements { positions, mut uvs, normals, .. } = group.faces;
    if uvs.iter().all(|&index| index == NO_INDEX) {
        uvs.clear();
    }

    let mesh = TriangleMesh {
        colors: Indexed { values: colors, indices: if colors.is_empty() { Vec::new() } else { positions.clone() } },
        positions: Indexed { values: &vertices.positions, indices: positions },
        normals: Indexed { values: &vertices.normals, indices: normals },
        uvs: [Indexed { values: &vertices.uvs, indices: uvs }, Indexed::default()],
        smoothing_groups: group.smoothing_groups,
    };
    let has_own_normals = mesh.normals.indices.iter().any(|&index| index != NO_INDEX);
    let (mut triangles, _) = mesh.weld(MaterialId(0));
    if has_own_normals {
        triangles = importer.with_sound_normals(triangles);
    }

    let mut primitives = split_by_material(triangles, &group.materials);
    for (topology, lists) in [(Topology::Lines, group.lines), (Topology::Points, group.points)] {
        for (material, indices) in lists {
            let positions = indices.iter().map(|&index| vertices.positions[index as usize]).collect();
            let colors = indices.iter().filter_map(|&index| colors.get(index as usize).copied()).collect();
            primitives.push(Primitive { colors, ..Primitive::new(topology, material, positions) });
        }
    }
    primitives
}
