//! The four kinds of light, the meshes that each lights, and their shadows.

use std::{collections::HashSet, sync::Arc};

use glam::Vec3;

use super::{
    Reader,
    lenient::Lenient,
    nodes::{Placed, Role},
};
use crate::{
    formats::json::Field,
    scene::{Code, Light, LightKind, NodeId, PerMeshLight, look_rotation},
    source::limits::LIGHTS_PER_MESH,
};

/// Lights that are considered for each mesh, and those that it keeps in reserve for when others are switched off.
const MOST_LIGHTS: usize = 256;
const RESERVE: usize = LIGHTS_PER_MESH * 2;

impl Reader<'_> {
    pub(super) fn lights(&mut self) {
        let mut lights = self.tree.all(|role| role == Role::Light);
        lights.iter().for_each(|&placed| self.light(placed));
        if let Some(beyond) = lights.get(MOST_LIGHTS) {
            beyond.field.warn(Code::Limit, format_args!("only the first {MOST_LIGHTS} lights shine"));
        }
        lights.truncate(MOST_LIGHTS);
        let priority = |placed: &Placed| {
            placed.field.get("renderPriority").or(placed.field.get("_renderPriority")).number().unwrap_or(0.0)
        };
        lights.sort_by(|a, b| priority(b).total_cmp(&priority(a)));

        let set = |list: Field<'_>| HashSet::<NodeId>::from_iter(self.tree.listed(list));
        let only = |placed: &Placed| {
            Some(placed.field.get("includedOnlyMeshesIds")).filter(|list| !list.list().is_empty()).map(set)
        };
        let links: Vec<_> = lights
            .iter()
            .map(|placed| (placed.node, only(placed), set(placed.field.get("excludedMeshesIds"))))
            .collect();
        let mut lists: HashSet<Arc<[NodeId]>> = HashSet::new();
        for placed in self.tree.all(|role| matches!(role, Role::Mesh | Role::Instance(_))) {
            let mesh =
                if let Role::Instance(source) = placed.role { self.tree.placed[source].node } else { placed.node };
            let lit = links.iter().filter(|(_, only, except)| {
                only.as_ref().is_none_or(|only| only.contains(&mesh)) && !except.contains(&mesh)
            });
            let list: Arc<[NodeId]> = lit.map(|link| link.0).take(RESERVE).collect();
            lists.insert(list.clone());
            self.scene[placed.node].flags_mut().lights = lists.get(&list).cloned();
        }

        for generator in self.root.get("shadowGenerators").list() {
            let light = lights.iter().find(|light| light.field.get("id").name() == generator.get("lightId").name());
            let Some(Placed { field, node, .. }) = light.copied().or_else(|| self.tree.find(generator.get("lightId")))
            else {
                continue;
            };
            if let Some(lamp) = self.scene[node]
                .light
                .as_mut()
                .and_then(|light| light.per_mesh.as_mut())
                .filter(|_| field.get("shadowEnabled").flag() != Some(false))
            {
                lamp.shadow_darkness = Some(generator.get("darkness").number().unwrap_or(0.0).clamp(0.0, 1.0));
            }
            self.tree
                .listed(generator.get("renderList"))
                .into_iter()
                .for_each(|caster| self.scene[caster].flags_mut().casts_shadow = true);
        }
        for placed in &self.tree.placed {
            if let Role::Instance(source) = placed.role
                && self.scene[self.tree.placed[source].node].flags().casts_shadow
            {
                self.scene[placed.node].flags_mut().casts_shadow = true;
            }
        }
    }

    fn light(&mut self, Placed { field, node, .. }: Placed) {
        let number = |key: &str, usual: f32| field.get(key).number().unwrap_or(usual);
        let color = |key: &str, usual: f32| field.get(key).vector().unwrap_or(Vec3::splat(usual));
        let outer = (number("angle", 0.8) / 2.0).clamp(0.0, std::f32::consts::PI);
        let kind = match number("type", 0.0) as u8 {
            0 => LightKind::Point,
            1 => LightKind::Directional,
            2 => LightKind::Spot { inner: (number("innerAngle", 0.0) / 2.0).clamp(0.0, outer), outer },
            3 => LightKind::Hemisphere,
            other => {
                field.get("type").warn(
                    Code::UnknownType,
                    format_args!("{other} is not a known kind of light, so it is read as a point light"),
                );
                LightKind::Point
            }
        };
        if field.get("projectionTexture").exists() {
            self.once(field, Code::Unsupported, "a light's projected texture is not supported, and is ignored");
        }
        // A hemisphere's direction points at it.
        let direction = self
            .space
            .vector(field.get("direction"))
            .map_or(Vec3::NEG_Y, |direction| if kind == LightKind::Hemisphere { -direction } else { direction });
        // Mode 1 gives a light's whole power, in lumens.
        let spread = match kind {
            LightKind::Point if number("intensityMode", 0.0) == 1.0 => 2.0,
            LightKind::Spot { .. } if number("intensityMode", 0.0) == 1.0 => (1.0 - outer.cos()).max(1e-6),
            _ => 1.0 / std::f32::consts::TAU,
        };
        let lamp = PerMeshLight {
            specular: color("specular", 1.0),
            ground: color("groundColor", 0.0),
            exponent: number("exponent", 0.0).max(0.0),
            shadow_darkness: None,
        };
        let node = &mut self.scene[node];
        (node.transform.rotation, node.flags_mut().euler_yxz) = (look_rotation(direction), None);
        node.light = Some(Light {
            color: color("diffuse", 1.0),
            intensity: number("intensity", 1.0).clamp(-1e12, 1e12) / (spread * std::f32::consts::TAU),
            range: field.get("range").number().filter(|range| (1e-20..1e15).contains(range)),
            per_mesh: Some(lamp),
            ..Light::new(kind)
        });
    }
}
