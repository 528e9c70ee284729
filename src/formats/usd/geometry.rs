//! Meshes with their primvars and subsets, points, and the built-in shapes.

use glam::{DVec3, Quat, Vec3};
use openusd::{sdf::Value, usd::Prim};

use super::{
    Reader,
    materials::BoundMaterial,
    prims::{Geometry, bound_material},
    values,
};
use crate::{
    formats::import::{Indexed, NO_INDEX, TriangleMesh, Triangulator, split_by_material},
    scene::{AlphaMode, Code, Diagnostic, Material, MaterialId, Mesh, NodeKind, Primitive, Topology, physics::Shape},
};

/// About what a corner of a triangle comes to, with its share of a vertex.
const CORNER_BYTES: usize = 64;

/// A corner of a triangle, by each of the things that a primvar may have a value for.
#[derive(Clone, Copy)]
struct Corner {
    face: u32,
    point: u32,
    face_vertex: u32,
}

/// The metadata of a primvar.
pub(super) fn metadata(prim: &Prim, name: &str, key: &str) -> Option<Value> {
    values::attribute(prim, name).get_metadata::<Value>(key).ok().flatten()
}

/// The index of a primvar's value for each corner. Empty if it has no values.
fn primvar_indices(prim: &Prim, name: &str, value_count: usize, corners: &[Corner]) -> Vec<u32> {
    if value_count == 0 {
        return Vec::new();
    }
    let indices = values::indices(prim, &format!("{name}:indices"));
    let default = if name == "normals" { "vertex" } else { "constant" };
    let interpolation = metadata(prim, name, "interpolation").and_then(values::to_text);

    let element_of: fn(&Corner) -> u32 = match interpolation.as_deref().unwrap_or(default) {
        "uniform" => |corner| corner.face,
        "vertex" | "varying" => |corner| corner.point,
        "faceVarying" => |corner| corner.face_vertex,
        _ => |_| 0,
    };
    let look_up = |element: u32| {
        if indices.is_empty() { element } else { indices.get(element as usize).copied().unwrap_or(NO_INDEX) }
    };
    corners.iter().map(element_of).map(look_up).collect()
}

fn display_colors(prim: &Prim) -> Vec<[f32; 4]> {
    let colors = values::vectors::<3>(prim, "primvars:displayColor");
    colors.into_iter().map(|color| Vec3::from(color).clamp(Vec3::ZERO, Vec3::ONE).extend(1.0).into()).collect()
}

impl Reader<'_> {
    pub(super) fn add_geometry(&mut self, geometry: &Geometry) -> Result<(), Diagnostic> {
        let prim = &geometry.prim;
        let material = geometry.bindings.material.as_ref().and_then(|material| self.material(material));

        let prototype = prim.prim_in_prototype().ok().flatten();
        let key = (
            prototype.as_ref().unwrap_or(prim).path().as_str().to_owned(),
            material.as_ref().map(|material| material.id),
        );
        let mesh = match self.meshes.get(&key) {
            Some(&known) => known,
            None => {
                let primitives = match &*values::type_name(prim) {
                    "Mesh" => self.read_mesh(geometry, material)?,
                    "Points" => vec![self.read_points(prim)?],
                    shape => vec![self.read_shape(prim, shape, material)?],
                };
                let mesh = self.importer.scene.add_mesh(Mesh { primitives });
                self.meshes.insert(key, mesh);
                mesh
            }
        };

        let node = &mut self.importer.scene[geometry.node];
        node.mesh = Some(mesh);
        node.kind = NodeKind::Mesh;
        self.attach_deformers(geometry)
    }

    fn read_points(&mut self, prim: &Prim) -> Result<Primitive, Diagnostic> {
        let positions = values::vectors(prim, "points");
        self.importer.spend(positions.len() * CORNER_BYTES)?;

        let mut colors = display_colors(prim);
        if let Some(&first) = colors.first() {
            colors.resize(positions.len(), first);
        }
        let material = self.importer.opaque_material(Topology::Points, !colors.is_empty());
        Ok(Primitive { colors, ..Primitive::new(Topology::Points, material, positions) })
    }

    fn read_shape(
        &mut self,
        prim: &Prim,
        kind: &str,
        material: Option<BoundMaterial>,
    ) -> Result<Primitive, Diagnostic> {
        let size = |name: &str, default: f64| values::number(prim, name).unwrap_or(default).clamp(1e-12, 1e12);
        let shape = match kind {
            "Cube" => Shape::Box(DVec3::splat(size("size", 2.0))),
            "Sphere" => Shape::Sphere(size("radius", 1.0)),
            "Capsule" => Shape::Capsule { radius: size("radius", 0.5), length: size("height", 1.0) },
            "Cone" => Shape::Cone { radius: size("radius", 1.0), length: size("height", 2.0) },
            _ => Shape::Cylinder { radius: size("radius", 1.0), length: size("height", 2.0) },
        };

        let color = display_colors(prim).first().copied().filter(|_| material.is_none());
        let material = material.map_or_else(|| self.unbound_material(prim, color.is_some()), |material| material.id);
        let mut primitive = shape.primitive(material);
        self.importer.spend(primitive.index_count() * CORNER_BYTES)?;
        primitive.colors = color.map(|color| vec![color; primitive.positions.len()]).unwrap_or_default();

        let axis = match values::text(prim, "axis").as_deref() {
            Some("X") => Vec3::X,
            Some("Y") => Vec3::Y,
            _ => Vec3::Z,
        };
        let rotation = Quat::from_rotation_arc(Vec3::Z, axis);
        for vector in primitive.positions.iter_mut().chain(&mut primitive.normals) {
            *vector = (rotation * Vec3::from(*vector)).into();
        }
        Ok(primitive)
    }

    /// The material of geometry that has only its display colour and opacity.
    fn unbound_material(&mut self, prim: &Prim, has_colors: bool) -> MaterialId {
        let plain = self.importer.opaque_material(Topology::Triangles, has_colors);
        let Some(opacity) =
            values::number(prim, "primvars:displayOpacity").filter(|opacity| (0.0..1.0).contains(opacity))
        else {
            return plain;
        };
        let plain = self.importer.scene[plain].clone();
        self.importer.add_material(Material {
            color: plain.color.with_w(opacity as f32),
            alpha: AlphaMode::Blend,
            ..plain
        })
    }

    fn read_mesh(
        &mut self,
        geometry: &Geometry,
        material: Option<BoundMaterial>,
    ) -> Result<Vec<Primitive>, Diagnostic> {
        let prim = &geometry.prim;
        let points = values::vectors(prim, "points");
        let counts = values::indices(prim, "faceVertexCounts");
        let corners = self.triangulate(prim, &points, &counts)?;

        // Each face's place in `materials`, where the mesh's own comes first.
        let mut materials = vec![material];
        let mut face_slots = vec![0; counts.len()];
        for subset in
            prim.children().unwrap_or_default().iter().filter(|child| values::type_name(child) == "GeomSubset")
        {
            let Some(material) = bound_material(subset).and_then(|material| self.material(&material)) else { continue };
            for face in values::indices(subset, "indices").into_iter().filter(|&face| (face as usize) < counts.len()) {
                face_slots[face as usize] = materials.len();
            }
            materials.push(Some(material));
        }

        let colors = if materials.iter().all(Option::is_none) { display_colors(prim) } else { Vec::new() };
        let normal_name =
            if values::value(&prim.attribute("primvars:normals")).is_some() { "primvars:normals" } else { "normals" };
        let normals = values::vectors(prim, normal_name);
        let uv_name = uv_primvar(prim, materials.iter().flatten().find_map(|material| material.uv_primvar.as_deref()));
        let uvs: Vec<[f32; 2]> = values::vectors(prim, &uv_name).into_iter().map(|[u, v]| [u, 1.0 - v]).collect();

        let indexed = TriangleMesh {
            positions: Indexed { values: &points, indices: corners.iter().map(|corner| corner.point).collect() },
            normals: Indexed { values: &normals, indices: primvar_indices(prim, normal_name, normals.len(), &corners) },
            uvs: [
                Indexed { values: &uvs, indices: primvar_indices(prim, &uv_name, uvs.len(), &corners) },
                Indexed::default(),
            ],
            colors: Indexed {
                values: &colors,
                indices: primvar_indices(prim, "primvars:displayColor", colors.len(), &corners),
            },
            smoothing_groups: Vec::new(),
        };
        let (mut whole, vertices) = indexed.weld(MaterialId(0));
        self.add_deformers(geometry, &vertices, &mut whole)?;

        let mut unbound = None;
        let mut material_of = |corner: &Corner| match &materials[face_slots[corner.face as usize]] {
            Some(material) => material.id,
            None => *unbound.get_or_insert_with(|| self.unbound_material(prim, !colors.is_empty())),
        };
        Ok(split_by_material(whole, &Vec::from_iter(corners.iter().step_by(3).map(&mut material_of))))
    }

    fn triangulate(&self, prim: &Prim, points: &[[f32; 3]], counts: &[u32]) -> Result<Vec<Corner>, Diagnostic> {
        let indices = values::indices(prim, "faceVertexIndices");
        self.importer.spend((indices.len() + counts.len() + points.len()) * CORNER_BYTES)?;
        let holes: std::collections::HashSet<u32> = values::indices(prim, "holeIndices").into_iter().collect();
        let is_left_handed = values::text(prim, "orientation").as_deref() == Some("leftHanded");

        let mut corners = Vec::new();
        let mut triangulator = Triangulator::default();
        let mut rest = &indices[..];
        for (face, &count) in (0..).zip(counts) {
            let start = indices.len() - rest.len();
            let Some(polygon) = rest.split_off(..count as usize) else {
                self.warn(
                    prim,
                    Code::BadAttribute,
                    "the faces count more corners than the mesh has indices; the rest are left out",
                );
                break;
            };
            if polygon.iter().any(|&point| point as usize >= points.len()) {
                self.warn(prim, Code::BadReference, "a face names a point that the mesh lacks, and is left out");
                continue;
            }

            let triangles = triangulator.triangulate(polygon.len(), |corner| points[polygon[corner] as usize]);
            for &[a, b, c] in triangles.iter().filter(|_| !holes.contains(&face)) {
                let triangle = if is_left_handed { [a, c, b] } else { [a, b, c] };
                corners.extend(triangle.map(|corner| Corner {
                    face,
                    point: polygon[corner],
                    face_vertex: (start + corner) as u32,
                }));
            }
        }
        self.importer.check_triangulation(&triangulator);
        Ok(corners)
    }
}

/// The attribute with a mesh's texture coordinates: the one that its material reads, else the first of that type.
fn uv_primvar(prim: &Prim, wanted: Option<&str>) -> String {
    let names = prim.property_names().unwrap_or_default();
    let names = || names.iter().map(|name| name.as_str());
    let has_uv_type = |name: &&str| {
        prim.attribute(*name).type_name().ok().flatten().is_some_and(|kind| kind.as_str().starts_with("texCoord2"))
    };

    let wanted = format!("primvars:{}", wanted.unwrap_or("st"));
    names().find(|name| *name == wanted).or_else(|| names().find(has_uv_type)).unwrap_or("primvars:st").to_owned()
}
