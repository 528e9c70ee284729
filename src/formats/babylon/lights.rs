//! The four kinds of light, the meshes that each one lights, and shadow generators.

use std::{
    collections::HashSet,
    f32::consts::{PI, TAU},
    sync::Arc,
};

use glam::Vec3;

use super::{
    Reader,
    lenient::Lenient,
    nodes::{FileNode, NodeClass, layer_mask},
};
use crate::{
    formats::json::Field,
    scene::{Code, Light, LightKind, NodeId, PerMeshLight, look_rotation},
    source::limits::LIGHTS_PER_MESH,
};

const MAX_LIGHTS: usize = 256;
/// A mesh lists more lights than it can use, so that others take over when some are switched off.
const MAX_LISTED_LIGHTS: usize = LIGHTS_PER_MESH * 2;
/// Values of `intensityMode`, for lumens and for nits.
const LUMINOUS_POWER_MODE: u8 = 1;
const LUMINANCE_MODE: u8 = 4;

/// Which meshes a light reaches.
struct LightLink {
    light: NodeId,
    /// If set, the light reaches no others.
    included: Option<HashSet<NodeId>>,
    excluded: HashSet<NodeId>,
    /// The same by layers. 0 restricts nothing.
    included_layers: u32,
    excluded_layers: u32,
}

impl LightLink {
    fn reaches(&self, mesh: NodeId, layers: u32) -> bool {
        let is_included = self.included.as_ref().is_none_or(|included| included.contains(&mesh))
            && (self.included_layers == 0 || self.included_layers & layers != 0);
        let is_excluded = self.excluded.contains(&mesh) || self.excluded_layers & layers != 0;
        is_included && !is_excluded
    }
}

impl<'a> Reader<'a> {
    pub(super) fn read_lights(&mut self) {
        let mut lights = self.tree.filter(|class| class == NodeClass::Light);
        for &light in &lights {
            self.read_light(light);
        }

        if let Some(first_dropped) = lights.get(MAX_LIGHTS) {
            first_dropped.field.warn(Code::Limit, format_args!("only the first {MAX_LIGHTS} lights shine"));
        }
        lights.truncate(MAX_LIGHTS);
        lights.sort_by(|a, b| render_priority(b.field).total_cmp(&render_priority(a.field)));

        self.assign_lights_to_meshes(&lights);
        for generator in self.root.get("shadowGenerators").list() {
            self.read_shadow_generator(generator, &lights);
        }
        self.copy_shadow_casting_to_instances();
    }

    fn read_light(&mut self, FileNode { field, node, .. }: FileNode) {
        let kind = read_kind(field);
        if field.get("projectionTexture").exists() {
            field.skip_members(&["projectionTexture"]);
            self.warn_once(field, Code::Unsupported, "a light's projected texture is not supported, and is ignored");
        }

        let direction = match self.space.read_vector(field.get("direction")) {
            // A hemispheric light's direction points at the sky, against the light.
            Some(direction) if kind == LightKind::Hemisphere => -direction,
            Some(direction) => direction,
            None => Vec3::NEG_Y,
        };
        let per_mesh = PerMeshLight {
            specular: field.get("specular").vector().unwrap_or(Vec3::ONE),
            ground: field.get("groundColor").vector().unwrap_or(Vec3::ZERO),
            exponent: field.number_or("exponent", 0.0).max(0.0),
            shadow_darkness: None,
        };

        let node = &mut self.scene[node];
        node.transform.rotation = look_rotation(direction);
        node.flags_mut().euler_yxz = None;
        node.set_light(Some(Light {
            color: field.get("diffuse").vector().unwrap_or(Vec3::ONE),
            intensity: read_intensity(field, kind),
            // Exporters write the largest float for no limit.
            range: field.get("range").number().filter(|range| (1e-20..1e15).contains(range)),
            per_mesh: Some(per_mesh),
            ..Light::new(kind)
        }));
    }

    /// `lights` are in order of priority.
    fn assign_lights_to_meshes(&mut self, lights: &[FileNode]) {
        let links: Vec<LightLink> = lights.iter().map(|&light| self.read_light_link(light)).collect();

        // Most meshes have the same lights, and share one list.
        let mut shared_lists: HashSet<Arc<[NodeId]>> = HashSet::new();
        for mesh in self.tree.filter(NodeClass::is_mesh_or_instance) {
            let source = self.tree.source_of(mesh);
            let layers = layer_mask(source.field);
            let reaching = links.iter().filter(|link| link.reaches(source.node, layers));
            let list: Arc<[NodeId]> = reaching.map(|link| link.light).take(MAX_LISTED_LIGHTS).collect();

            shared_lists.insert(list.clone());
            self.scene[mesh.node].flags_mut().lights = shared_lists.get(&list).cloned();
        }
    }

    fn read_light_link(&self, light: FileNode) -> LightLink {
        let included_ids = light.field.get("includedOnlyMeshesIds");
        let is_restricted = !included_ids.list().is_empty();
        LightLink {
            light: light.node,
            included: is_restricted.then(|| self.tree.resolve_list(included_ids).into_iter().collect()),
            excluded: self.tree.resolve_list(light.field.get("excludedMeshesIds")).into_iter().collect(),
            included_layers: light.field.mask("includeOnlyWithLayerMask").unwrap_or(0),
            excluded_layers: light.field.mask("excludeWithLayerMask").unwrap_or(0),
        }
    }

    fn read_shadow_generator(&mut self, generator: Field, lights: &[FileNode<'a>]) {
        // Lights are searched first, because a mesh may have the same id.
        let light_id = generator.get("lightId");
        let light = lights.iter().copied().find(|light| light.field.get("id").name() == light_id.name());
        let Some(light) = light.or_else(|| self.tree.resolve(light_id)) else {
            generator.skip();
            return;
        };

        let darkness = generator.number_or("darkness", 0.0).clamp(0.0, 1.0);
        if light.field.flag_or("shadowEnabled", true)
            && let Some(attachments) = &mut self.scene[light.node].attachments
            && let Some(Light { per_mesh: Some(per_mesh), .. }) = &mut attachments.light
        {
            per_mesh.shadow_darkness = Some(darkness);
        }

        for caster in self.tree.resolve_list(generator.get("renderList")) {
            self.scene[caster].flags_mut().casts_shadow = true;
        }
    }

    fn copy_shadow_casting_to_instances(&mut self) {
        for instance in self.tree.filter(|class| matches!(class, NodeClass::Instance(_))) {
            let source = self.tree.source_of(instance).node;
            if self.scene[source].flags().casts_shadow {
                self.scene[instance.node].flags_mut().casts_shadow = true;
            }
        }
    }
}

fn render_priority(light: Field) -> f32 {
    light.first_of(&["renderPriority", "_renderPriority"]).number().unwrap_or(0.0)
}

fn read_kind(field: Field) -> LightKind {
    // The file's angles span the whole cone, and the scene's are measured from its axis.
    let outer = (field.number_or("angle", 0.8) / 2.0).clamp(0.0, PI);
    let inner = (field.number_or("innerAngle", 0.0) / 2.0).clamp(0.0, outer);

    match field.get("type").constant().unwrap_or(0) {
        0 => LightKind::Point,
        1 => LightKind::Directional,
        2 => LightKind::Spot { inner, outer },
        3 => LightKind::Hemisphere,
        other => {
            let message = format!("{other} is not a known kind of light, so it is read as a point light");
            field.get("type").warn(Code::UnknownType, message);
            LightKind::Point
        }
    }
}

/// Converts from the unit that `intensityMode` names. Lumens are spread over the whole sphere, even for a spot light.
fn read_intensity(field: Field, kind: LightKind) -> f32 {
    let radius = field.number_or("radius", 1e-5).clamp(0.0, 1e6);
    let mode = field.get("intensityMode").constant();
    let scale = match kind {
        LightKind::Point | LightKind::Spot { .. } if mode == Some(LUMINOUS_POWER_MODE) => 1.0 / (2.0 * TAU),
        LightKind::Point | LightKind::Spot { .. } if mode == Some(LUMINANCE_MODE) => radius * radius,
        // A directional light's radius is an angle, and this is the solid angle of its disc.
        LightKind::Directional if mode == Some(LUMINANCE_MODE) => 2.0 * TAU * (radius.max(1e-3) / 2.0).sin().powi(2),
        LightKind::Point
        | LightKind::Spot { .. }
        | LightKind::Directional
        | LightKind::Hemisphere
        | LightKind::Rect(_) => 1.0,
    };
    (field.number_or("intensity", 1.0) * scale).clamp(-1e12, 1e12)
}
