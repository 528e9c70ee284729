//! Any scene as a GLB. The models that it uses are written into the same file, each once.

mod animation;
mod glb;
mod materials;
mod meshes;

use std::{
    collections::{BTreeSet, HashMap},
    f32::consts::PI,
};

use glam::{Affine3A, Mat4, Vec3};
use glb::File;
use serde_json::{Value, json};

use crate::{
    formats::losses::Losses,
    scene::{
        Bounds, Camera, CameraProjection, Light, LightKind, NodeId, NodeTransform, Scene, SkinId, color::to_linear,
    },
};

/// Some of a scene's nodes, parents first.
pub(crate) struct Part<'a> {
    pub(crate) nodes: &'a [NodeId],
    /// The node that all the others are under. Whoever uses the file shows and hides it.
    pub(crate) top: Option<NodeId>,
    /// Otherwise they place it too.
    pub(crate) keeps_pose: bool,
}

/// What tells a thing of one scene from that of another: the scene's address, and the thing's number.
type Key = (usize, usize);

fn key(scene: &Scene, number: usize) -> Key {
    (std::ptr::from_ref(scene).addr(), number)
}

struct Writer<'a> {
    file: File,
    losses: &'a mut Losses,
    /// With whether it is skinned, and the bits of its opacity.
    meshes: HashMap<(Key, bool, u32), Option<usize>>,
    geometry: HashMap<(Key, bool), Vec<Value>>,
    materials: HashMap<(Key, u32), usize>,
    images: HashMap<Key, Option<usize>>,
    /// The numbers of the top scene's clips that were written.
    clips: Vec<usize>,
    /// Joints need a common root.
    has_skin: bool,
}

/// None if it would be too large.
pub(crate) fn whole(scene: &Scene, losses: &mut Losses) -> Option<Vec<u8>> {
    list_lost_effects(scene, losses);
    losses.add_where([
        (!scene.triggers.is_empty(), "events and actions"),
        (scene.physics.is_some(), "physics"),
        (scene.nodes.iter().any(|node| node.media.is_some()), "sound and video; a video shows its first frame"),
        (scene.environment.ambient != Vec3::ZERO && scene.environment.ambient != Vec3::ONE, "ambient light"),
        (scene.shadows.enabled, "the settings of shadows"),
    ]);
    part(scene, &Part { nodes: &Vec::from_iter(scene.node_ids()), top: None, keeps_pose: true }, losses)
        .map(|(bytes, _)| bytes)
}

/// What neither GLB nor OXF holds.
pub(crate) fn list_lost_effects(scene: &Scene, losses: &mut Losses) {
    losses.add_where([
        (scene.environment.map.is_some(), "the environment map"),
        (scene.environment.sky.or(scene.environment.ground).is_some(), "the background"),
        (scene.environment.fog.is_some(), "fog"),
        (!scene.emitters.is_empty(), "particles"),
        (!scene.lens_flares.is_empty(), "lens flares"),
        (
            scene.nodes.iter().any(|node| node.flags().constraint.is_some()),
            "billboards, infinite distance, and cameras that follow a target",
        ),
        (scene.metadata.contains_key("coordinateSystem"), "the coordinate system"),
    ]);
}

/// The file, and the numbers of the scene's clips that it has.
pub(crate) fn part(scene: &Scene, part: &Part, losses: &mut Losses) -> Option<(Vec<u8>, Vec<usize>)> {
    let (meshes, geometry, materials, images) = Default::default();
    let mut writer = Writer {
        file: File::default(),
        losses,
        meshes,
        geometry,
        materials,
        images,
        clips: Vec::new(),
        has_skin: false,
    };
    let mut tops = writer.instance(scene, part, 1.0, None);
    if writer.has_skin && tops.len() > 1 {
        tops = vec![writer.file.add("nodes", json!({ "children": tops }))];
    }
    let mut top = if part.top.is_some() { json!({}) } else { json!({ "name": scene.name }) };
    put_unless(&mut top, "nodes", json!(tops), json!([]));
    writer.file.add("scenes", top);
    Some((writer.file.finish()?, writer.clips))
}

/// Sets a member unless it would be glTF's default.
fn put_unless(object: &mut Value, name: &str, value: Value, default: Value) {
    if value != default {
        object[name] = value;
    }
}

/// A number with no more digits than it has.
fn short(number: f32) -> Value {
    (number + 0.0).to_string().parse::<f64>().ok().filter(|number| number.is_finite()).unwrap_or(0.0).into()
}

fn shorts(numbers: &[f32]) -> Value {
    numbers.iter().copied().map(short).collect()
}

impl Writer<'_> {
    /// Writes one use of a scene, and gives its nodes that have no parent. `user` is the node whose model it is.
    fn instance(&mut self, scene: &Scene, part: &Part, opacity: f32, user: Option<&str>) -> Vec<usize> {
        let numbers: HashMap<NodeId, usize> =
            part.nodes.iter().map(|&node| (node, self.file.add("nodes", Value::Null))).collect();
        let (mut children, mut opacities, mut skins) =
            (HashMap::<Option<NodeId>, Vec<usize>>::new(), HashMap::new(), HashMap::new());
        for &node in part.nodes {
            let parent = scene[node].parent.filter(|parent| numbers.contains_key(parent));
            children.entry(parent).or_default().push(numbers[&node]);
            opacities.insert(node, scene[node].opacity * parent.map_or(opacity, |parent| opacities[&parent]));
        }
        let surroundings = part
            .nodes
            .iter()
            .any(|&node| scene[node].light.is_some() || scene[node].camera.is_some())
            .then(|| (scene.bounds(), scene.world_from_nodes(Affine3A::IDENTITY)));
        let mut carriers = HashMap::new();
        for (&id, node) in part.nodes.iter().map(|id| (id, &scene[*id])) {
            let (is_top, mut under) = (part.top == Some(id), children.remove(&Some(id)).unwrap_or_default());
            let (pose, rest) = (
                if is_top && !part.keeps_pose { NodeTransform::default() } else { node.transform },
                NodeTransform::default(),
            );
            let mut entry = json!({});
            put_unless(&mut entry, "name", json!(if is_top { "" } else { &node.name }), json!(""));
            put_unless(&mut entry, "translation", shorts(pose.position.as_ref()), shorts(rest.position.as_ref()));
            put_unless(
                &mut entry,
                "rotation",
                shorts(pose.rotation.normalize().as_ref()),
                shorts(rest.rotation.as_ref()),
            );
            put_unless(&mut entry, "scale", shorts(pose.scale.as_ref()), shorts(rest.scale.as_ref()));

            let skin = node
                .skin
                .and_then(|skin| *skins.entry(skin).or_insert_with(|| self.skin(scene, skin, &numbers, &mut under)));
            let is_hidden = !is_top && !node.flags().mesh_visible;
            if let Some(mesh) = node
                .mesh
                .filter(|_| !node.placeholder)
                .and_then(|mesh| self.mesh(scene, id, mesh, skin.is_some(), opacities[&id] * node.flags().mesh_opacity))
            {
                let mut inner = json!({});
                let carrier = if is_hidden && !under.is_empty() { &mut inner } else { &mut entry };
                carrier["mesh"] = mesh.into();
                put_unless(carrier, "skin", json!(skin), Value::Null);
                put_unless(carrier, "weights", shorts(&node.weights), json!([]));
                if is_hidden {
                    self.file.extend(carrier, "KHR_node_visibility", json!({ "visible": false }));
                }
                carriers.insert(
                    id,
                    if inner == json!({}) { numbers[&id] } else { *under.push_mut(self.file.add("nodes", inner)) },
                );
            }
            if !node.visible && !is_top {
                self.file.extend(&mut entry, "KHR_node_visibility", json!({ "visible": false }));
            }
            if let Some(model) = node.model.map(|model| &scene[model]) {
                under.extend(self.instance(
                    model,
                    &Part { nodes: &Vec::from_iter(model.node_ids()), top: None, keeps_pose: true },
                    opacities[&id],
                    Some(node.display_name()),
                ));
            }
            if let Some((bounds, matrices)) = &surroundings {
                let distance = bounds
                    .map_or(1.0, |bounds: Bounds| {
                        bounds.center().distance(matrices[id.0].translation.into()).max(bounds.size().length() / 8.0)
                    })
                    .clamp(1e-3, 1e15);
                if let Some(light) = node.light.map(|light| self.light(light, distance)) {
                    self.file.extend(&mut entry, "KHR_lights_punctual", json!({ "light": light }));
                }
                if let Some(camera) = node.camera.filter(|_| user.is_none()) {
                    entry["camera"] = self.file.add("cameras", lens(camera, distance)).into();
                    put_unless(
                        &mut entry,
                        "extras",
                        json!({ "activeCamera": scene.camera == Some(id) }),
                        json!({ "activeCamera": false }),
                    );
                }
            }
            put_unless(&mut entry, "children", json!(under), json!([]));
            self.file.set("nodes", numbers[&id], entry);
        }
        self.animations(scene, &numbers, &carriers, user);
        children.remove(&None).unwrap_or_default()
    }

    /// A joint may be listed only once, so the others that stand for one node are new nodes. `under` takes those.
    fn skin(
        &mut self,
        scene: &Scene,
        skin: SkinId,
        numbers: &HashMap<NodeId, usize>,
        under: &mut Vec<usize>,
    ) -> Option<usize> {
        let Some(mut joints) =
            scene[skin].joints.iter().map(|joint| numbers.get(joint).copied()).collect::<Option<Vec<usize>>>()
        else {
            self.losses.add("a skin whose joints are acted on");
            return None;
        };
        let mut seen = BTreeSet::new();
        joints
            .iter_mut()
            .filter(|joint| !seen.insert(**joint))
            .for_each(|joint| *joint = *under.push_mut(self.file.add("nodes", json!({}))));
        let matrices: Vec<f32> = scene[skin]
            .joint_from_mesh
            .iter()
            .flat_map(|&matrix| Mat4::from(Affine3A::from_mat4(matrix)).to_cols_array())
            .collect();
        self.has_skin = true;
        let matrices = self.file.floats(&matrices, "MAT4", false);
        Some(self.file.add("skins", json!({ "joints": joints, "inverseBindMatrices": matrices })))
    }

    /// `distance` is to the middle of the scene, where a light of another falloff is to be as bright as it was.
    fn light(&mut self, light: Light, distance: f32) -> usize {
        let (color, strength) = match light.per_mesh {
            Some(_) => {
                let shown = (light.color * light.intensity).max(Vec3::ZERO).map(to_linear);
                (shown / shown.max_element().max(1e-9), shown.max_element().min(4.0))
            }
            None => (light.color, light.intensity),
        };
        let falloff = distance.powf(2.0 - if light.per_mesh.is_some() { 0.0 } else { light.decay });
        let (kind, factor) = match light.kind {
            LightKind::Directional => ("directional", 1.0),
            LightKind::Hemisphere => ("directional", 0.6),
            LightKind::Point => ("point", falloff),
            LightKind::Spot { .. } => ("spot", falloff),
            LightKind::Rect(size) => ("spot", size.element_product() / PI),
        };
        self.losses.add_where([
            (light.per_mesh.is_some(), "Babylon's lighting: its falloff, hemispheres, shadows and lists of lit meshes"),
            (
                light.per_mesh.is_none() && light.decay != 2.0 && kind != "directional",
                "falloff other than by the square",
            ),
            (matches!(light.kind, LightKind::Rect(_)), "rectangular lights, which become spots"),
        ]);
        let mut entry = json!({ "type": kind, "color": shorts(color.clamp(Vec3::ZERO, Vec3::ONE).as_ref()), "intensity": short((strength * factor * PI).max(0.0)) });
        if kind == "spot" {
            let [inner, outer] = if let LightKind::Spot { inner, outer } = light.kind {
                [inner, outer.clamp(2e-3, 1.57)]
            } else {
                [0.0, 1.57]
            };
            entry["spot"] =
                json!({ "innerConeAngle": short(inner.clamp(0.0, outer - 1e-3)), "outerConeAngle": short(outer) });
        }
        put_unless(
            &mut entry,
            "range",
            light.range.filter(|_| kind != "directional").map_or(Value::Null, short),
            Value::Null,
        );
        self.file.add("lights", entry)
    }
}

fn lens(camera: Camera, distance: f32) -> Value {
    let near = short(distance * 1e-3);
    match camera.projection {
        CameraProjection::Perspective(fov) => {
            json!({ "type": "perspective", "perspective": { "yfov": short(fov), "znear": near } })
        }
        CameraProjection::PerspectiveHorizontal(fov) => {
            json!({ "type": "perspective", "perspective": { "yfov": short(2.0 * ((fov / 2.0).tan() * 9.0 / 16.0).atan()), "znear": near } })
        }
        CameraProjection::Orthographic(height) => {
            json!({ "type": "orthographic", "orthographic": { "xmag": short(height / 2.0), "ymag": short(height / 2.0), "znear": 0, "zfar": short(distance * 100.0) } })
        }
    }
}
