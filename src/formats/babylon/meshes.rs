//! Meshes and their instances: geometry, cut into sub-meshes and dressed in materials.

use std::collections::HashMap;

use glam::{Affine3A, Vec3};
use rayon::prelude::*;

use super::{
    Reader,
    geometry::{self, Geometry, Part},
    lenient::{Index, Lenient},
    nodes::{Placed, Role},
    parametric,
};
use crate::{
    formats::json::Field,
    scene::{
        AlphaMode, Code, Diagnostic, EnvMapping, MaterialId, Mesh, MeshId, Morph, NodeKind, Primitive, TextureSlot,
        Topology, color::to_linear,
    },
    source::limits::MORPH_TARGETS,
};

/// All that decides what is made of a geometry, so that meshes that agree share the result.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Cut {
    /// Its number among the shared geometries, which the meshes' own follow.
    geometry: usize,
    parts: Vec<Part>,
    materials: Vec<MaterialId>,
    reversed: bool,
    topology: Topology,
    vertex_alpha: bool,
    morphs: Option<usize>,
    shear: Option<[u32; 12]>,
}

impl<'a> Reader<'a> {
    pub(super) fn meshes(&mut self) -> Result<(), Diagnostic> {
        let lists = self.root.get("geometries");
        let kinds = parametric::KINDS.into_iter().chain(["vertexData"]);
        let mut sources: Vec<(&str, Field)> =
            kinds.flat_map(|kind| lists.member(kind).list().into_iter().map(move |field| (kind, field))).collect();
        let (shared, managers) =
            (Index::new(sources.iter().map(|source| source.1).collect()), self.index("morphTargetManagers"));

        let meshes: Vec<(usize, Placed)> =
            self.tree.placed.iter().copied().enumerate().filter(|(_, placed)| placed.role == Role::Mesh).collect();
        let mut cuts = Vec::new();
        for (_, Placed { field, shear, .. }) in &meshes {
            let has_own = ["positions", "vertices"].iter().any(|key| field.get(key).exists())
                || field.get("delayLoadingFile").name().is_some();
            let named = shared.get(field.get("geometryUniqueId")).or_else(|| shared.get(field.get("geometryId")));
            let is_delayed = field.get("delayLoadingFile").name().is_some();
            let geometry = match named.filter(|_| !is_delayed) {
                None if has_own => {
                    sources.push(("vertexData", *field));
                    Some(sources.len() - 1)
                }
                found => found.or_else(|| shared.find(field.get("geometryId"), "geometry")),
            };
            cuts.push(geometry.map(|geometry| self.cut(*field, geometry, *shear, &managers)));
        }

        // A geometry is handed to its last user, and copied for the others.
        let mut users: HashMap<usize, Vec<&Cut>> = HashMap::new();
        let mut seen = std::collections::HashSet::new();
        cuts.iter()
            .flatten()
            .filter(|cut| seen.insert(*cut))
            .for_each(|cut| users.entry(cut.geometry).or_default().push(cut));
        let make = |(number, &(kind, field)): (usize, &(&str, Field))| {
            let cuts = users.get(&number)?;
            let geometry = match kind {
                "vertexData" => self.geometry(field)?,
                _ => self
                    .spend(field, 1 << 16)
                    .map(|()| Geometry { whole: self.converted(parametric::build(kind, field)), parts: Vec::new() })?,
            };
            self.spend(
                field,
                (geometry.whole.positions.len() * 64 + geometry.whole.index_count() * 4).saturating_mul(cuts.len()),
            )?;
            Some(
                cuts.iter()
                    .zip(std::iter::repeat_n(geometry, cuts.len()))
                    .map(|(cut, geometry)| (*cut, self.mesh(field, geometry, cut, &managers)))
                    .collect::<Vec<_>>(),
            )
        };
        let made: Vec<(&Cut, Mesh)> = sources.par_iter().enumerate().filter_map(make).flatten().collect();
        let mut ids: HashMap<&Cut, MeshId> = HashMap::new();
        for (cut, mesh) in made {
            for part in mesh.primitives.iter().filter(|part| part.colors.iter().any(|color| color[3] < 1.0)) {
                self.scene[part.material].alpha = AlphaMode::Blend;
            }
            ids.insert(cut, self.scene.add_mesh(mesh));
        }

        let shown: HashMap<usize, &Cut> =
            meshes.iter().zip(&cuts).filter_map(|((number, _), cut)| Some((*number, cut.as_ref()?))).collect();
        let skeletons = self.index("skeletons");
        for (number, placed) in self.tree.placed.clone().into_iter().enumerate() {
            let source = if let Role::Instance(source) = placed.role { source } else { number };
            let Some((cut, &mesh)) = shown.get(&source).and_then(|cut| Some((cut, ids.get(cut)?))) else { continue };
            let field = self.tree.placed[source].field;
            self.dress(placed, field, mesh, cut.morphs.map(|manager| managers.fields[manager]));
            if let Some(skeleton) = skeletons.find(field.get("skeletonId"), "skeleton") {
                self.skin(placed, field, skeletons.fields[skeleton])?;
            }
        }
        Ok(())
    }

    fn cut(&mut self, field: Field<'a>, geometry: usize, shear: Option<Affine3A>, managers: &Index) -> Cut {
        let (materials, first) = self.materials_of(field);
        let orientation = field
            .get("overrideMaterialSideOrientation")
            .or(field.get("sideOrientation"))
            .or(first.get("sideOrientation"))
            .number();
        let topology = match (field.get("type").plain_str(), first.get("fillMode").number().map(|mode| mode as u8)) {
            (Some("LinesMesh"), _) | (_, Some(4)) => Topology::Lines,
            (_, Some(2 | 3)) => Topology::Points,
            _ if first.get("pointsCloud").flag() == Some(true) => Topology::Points,
            (_, Some(5..)) => {
                self.once(
                    first.get("fillMode"),
                    Code::Unsupported,
                    "strips, loops and fans are not supported, and are drawn as lists of triangles",
                );
                Topology::Triangles
            }
            _ => Topology::Triangles,
        };
        Cut {
            geometry,
            parts: geometry::parts(field),
            materials,
            reversed: orientation.map_or(!self.space.mirrored, |orientation| orientation == 0.0),
            topology,
            vertex_alpha: field.get("hasVertexAlpha").flag() == Some(true),
            morphs: managers.get(field.get("morphTargetManagerId")),
            shear: shear.map(|shear| shear.to_cols_array().map(f32::to_bits)),
        }
    }

    fn mesh(&self, field: Field, Geometry { mut whole, parts }: Geometry, cut: &Cut, managers: &Index) -> Mesh {
        let targets = cut.morphs.map_or_else(Vec::new, |manager| managers.fields[manager].get("targets").list());
        if let Some(beyond) = targets.get(MORPH_TARGETS) {
            beyond.warn(Code::Limit, format_args!("only the first {MORPH_TARGETS} morph targets are used"));
        }
        whole.morphs = targets.into_iter().take(MORPH_TARGETS).map_while(|target| self.morph(target, &whole)).collect();
        if let Some(shear) = cut.shear.map(|bits| Affine3A::from_cols_array(&bits.map(f32::from_bits))) {
            let for_normals = shear.matrix3.inverse().transpose();
            whole.positions.iter_mut().for_each(|point| *point = shear.transform_point3((*point).into()).into());
            whole
                .normals
                .iter_mut()
                .for_each(|normal| *normal = (for_normals * Vec3::from(*normal)).normalize_or_zero().into());
        }
        whole.topology = cut.topology;
        let (is_indexed, total) = (whole.indices.is_some(), whole.index_count());
        let each = [1, 2, 3][cut.topology as usize];
        let mut ranges: Vec<_> = (if parts.is_empty() { &cut.parts } else { &parts })
            .iter()
            .map(|part| (part[0], if is_indexed { [part[3], part[4]] } else { [part[1], part[2]] }))
            .collect();
        if ranges.is_empty() {
            ranges.push((0, [0, total]));
        }
        let mut whole = Some(whole);
        let is_one = ranges.len() == 1;
        let primitive = |(material, [start, length]): (usize, [usize; 2])| {
            if start.saturating_add(length) > total {
                field.warn(
                    Code::OutOfRange,
                    format_args!("a sub-mesh reaches beyond the mesh's {total} corners, and is cut short"),
                );
            }
            let length = length.min(total.checked_sub(start)?) / each * each;
            let mut primitive = if is_one && length == total {
                whole.take()?
            } else {
                self.spend(field, length * 64).and(whole.as_ref())?.section(start..start + length)
            };
            primitive.material =
                cut.materials[if cut.materials.len() == 1 { 0 } else { material.min(cut.materials.len() - 1) }];
            if cut.reversed && cut.topology == Topology::Triangles {
                primitive
                    .indices
                    .get_or_insert_with(|| (0..length as u32).collect())
                    .chunks_exact_mut(3)
                    .for_each(<[u32]>::reverse);
            }
            let is_srgb = self.scene[primitive.material].blinn_phong.is_some();
            for color in &mut primitive.colors {
                let shade = Vec3::from_slice(color).max(Vec3::ZERO);
                *color = if is_srgb { shade.map(to_linear) } else { shade }
                    .extend(if cut.vertex_alpha { color[3] } else { 1.0 })
                    .into();
            }
            (length > 0).then_some(primitive)
        };
        Mesh { primitives: ranges.into_iter().filter_map(primitive).collect() }
    }

    /// A target holds whole positions and normals, and not their offsets.
    fn morph(&self, target: Field, base: &Primitive) -> Option<Morph> {
        self.spend(target, base.positions.len() * 48)?;
        let offsets = |name: &str, base: &[[f32; 3]]| {
            let points: Vec<[f32; 3]> = geometry::grouped(target.get(name).numbers(|number| number as f32));
            if points.len() != base.len() {
                if !points.is_empty() && !base.is_empty() {
                    target.get(name).warn(
                        Code::BadAttribute,
                        format_args!(
                            "the target has {} {name}, and its mesh {}; they are ignored",
                            points.len(),
                            base.len()
                        ),
                    );
                }
                return Vec::new();
            }
            points
                .into_iter()
                .zip(base)
                .map(|(point, &base)| (self.space.point(point.into()) - Vec3::from(base)).into())
                .collect()
        };
        Some(Morph {
            positions: offsets("positions", &base.positions),
            normals: offsets("normals", &base.normals),
            tangents: Vec::new(),
        })
    }

    /// Gives a node its mesh. `source` is the mesh that an instance repeats.
    fn dress(&mut self, placed: Placed<'a>, source: Field<'a>, mesh: MeshId, morphs: Option<Field<'a>>) {
        let parts = &self.scene[mesh].primitives;
        let is_sky = parts.iter().any(|part| {
            self.scene[part.material]
                .texture(TextureSlot::Reflection)
                .is_some_and(|texture| texture.mapping == EnvMapping::Skybox)
        });
        let targets: Vec<Field> = morphs
            .into_iter()
            .flat_map(|manager| manager.get("targets").list())
            .take(parts.first().map_or(0, |part| part.morphs.len()))
            .collect();
        let takes_fog = self.materials_of(source).1.get("fogEnabled").flag() != Some(false);
        let (field, node) = (placed.field, &mut self.scene[placed.node]);
        (node.kind, node.mesh) = (NodeKind::Mesh, Some(mesh));
        node.weights = targets.iter().map(|target| target.get("influence").number().unwrap_or(0.0)).collect();
        let traits = node.flags_mut();
        traits.mesh_visible = field.get("isVisible").flag() != Some(false);
        traits.mesh_opacity = source.get("visibility").number().unwrap_or(1.0).clamp(0.0, 1.0);
        traits.receives_shadow = source.get("receiveShadows").flag() == Some(true);
        traits.receives_fog = takes_fog && source.get("applyFog").flag() != Some(false);
        traits.occludes_flares = source.get("isBlocker").flag() == Some(true);
        traits.in_first_view &= !is_sky;
        traits.casts_shadow = false;
        self.animated.add_morphs(placed.node, &targets);
        if ["showBoundingBox", "showSubMeshesBoundingBox", "renderOverlay", "renderOutline"]
            .iter()
            .any(|key| field.get(key).flag() == Some(true))
        {
            self.once(field, Code::Unsupported, "bounding boxes, overlays and outlines are not drawn");
        }
    }
}
