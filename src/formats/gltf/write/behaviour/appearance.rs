//! Opacity, fades, colours and variants.
//!
//! glTF has opacity only in materials. So each is a variable, and a material's base colour is computed from those that
//! apply to it.

use std::collections::HashMap;

use glam::{Vec3, Vec4};
use serde_json::Value;

use super::{
    Compiler, Surface, SurfaceMaterial,
    builder::{Flow, Operand, Timing},
    target::Target,
};
use crate::{
    formats::gltf::write::{
        pointers::{light_pointer, material_pointer},
        shortest_f64,
    },
    scene::{Factor, NodeKind, Property, color::to_linear, graph::ValueType},
};

impl Compiler<'_> {
    pub(super) fn declare_appearance(&mut self) {
        let graph = self.graph;
        for &target in &self.plan.faded {
            let alpha = f64::from(target.node(self.scene).visible);
            let track = self.track(&target.label(self.scene, "fade"), alpha.into(), graph.reserve());
            self.fades.insert(target, track);
        }
        for &target in &self.plan.translucent {
            let opacity = shortest_f64(target.node(self.scene).opacity);
            let track = self.track(&target.label(self.scene, "opacity"), opacity.into(), graph.reserve());
            self.opacities.insert(target, track);
        }

        // By the index of a track's variable: the updates of the materials that depend on it.
        let mut updates: HashMap<usize, Vec<Flow>> = HashMap::new();
        for surface in &self.written.surfaces {
            let (opacity, inputs) = self.opacity_of(surface);
            for material in &surface.materials {
                let update = self.material_update(surface.target, material, opacity);
                for &input in &inputs {
                    updates.entry(input).or_default().push(update);
                }
            }
        }
        for track in self.fades.values().chain(self.opacities.values()) {
            graph.fill(track.apply, updates.remove(&track.value.index).unwrap_or_default());
        }
    }

    /// The product of the opacities and fades of a surface and its ancestors, and the indices of the variables in it.
    fn opacity_of(&self, surface: &Surface) -> (Operand, Vec<usize>) {
        let mut fixed = 1.0;
        let mut authored = 1.0;
        let mut variables = Vec::new();
        for target in surface.target.self_and_ancestors(self.scene) {
            let opacity = target.node(self.scene).opacity;
            authored *= opacity;
            match self.opacities.get(&target) {
                Some(track) => variables.push(track.value),
                None => fixed *= opacity,
            }
            variables.extend(self.fades.get(&target).map(|track| track.value));
        }
        // What is left comes from the mesh itself, or from a model inside the model.
        if authored > 0.0 {
            fixed *= surface.opacity / authored;
        }

        let multiply = |product, &variable| self.graph.binary("math/mul", product, variable);
        let product = variables.iter().fold(shortest_f64(fixed).into(), multiply);
        (product, variables.iter().map(|variable| variable.index).collect())
    }

    /// The flow that sets a material's base colour. A material that `setColor` reaches also gets a track.
    fn material_update(&mut self, target: Target, material: &SurfaceMaterial, opacity: Operand) -> Flow {
        let graph = self.graph;
        let pointer = material_pointer(self.glb, material.index, Property::Factor(Factor::Color))?;
        let update = graph.reserve();

        // The colour's alpha is a factor on the material's own.
        let mut color = Operand::from(material.color.with_w(1.0));
        let is_colored = |scope: Target| scope.element == target.element && self.plan.colored.contains_key(&scope);
        if target.self_and_ancestors(self.scene).any(is_colored) {
            let track = self.track(&target.label(self.scene, "colour"), color, update);
            self.colors.entry(target.element).or_default().push((target, track));
            color = track.value.into();
        }

        let one = Operand::from(1.0);
        let alpha = graph.binary("math/mul", opacity, shortest_f64(material.color.w));
        let factor = graph.value("math/combine4", Value::Null, &[("a", one), ("b", one), ("c", one), ("d", alpha)]);
        graph.fill(update, vec![graph.set(&pointer, ValueType::Float4, graph.binary("math/mul", color, factor))]);
        update
    }

    pub(super) fn set_opacity(&mut self, target: Target, opacity: f32, timing: Timing) -> Flow {
        let track = *self.opacities.get(&target)?;
        self.drive(track, shortest_f64(opacity.clamp(0.0, 1.0)).into(), timing, None)
    }

    pub(super) fn set_color(&mut self, scope: Target, srgb: [u8; 4], timing: Timing) -> Flow {
        let fractions = Vec4::from(srgb.map(|byte| f32::from(byte) / 255.0));
        let color = fractions.truncate().map(to_linear).extend(fractions.w);
        match self.scene[scope.element].kind {
            NodeKind::Label => self.set_background(scope, srgb, timing),
            NodeKind::Light => self.set_light_color(scope, color.truncate(), timing),
            _ => {
                let mut tracks = self.colors.get(&scope.element)?.clone();
                tracks.retain(|&(target, _)| scope.covers(self.scene, target));
                self.graph.sequence(tracks.into_iter().map(|(_, track)| self.drive(track, color.into(), timing, None)))
            }
        }
    }

    fn set_light_color(&mut self, target: Target, color: Vec3, timing: Timing) -> Flow {
        let pointer = light_pointer(*self.written.lights.get(&target.element)?, "color");
        self.restore_on_reset(&pointer, target.node(self.scene).light()?.color.clamp(Vec3::ZERO, Vec3::ONE).into());
        self.graph.tween(&pointer, ValueType::Float3, color.into(), timing)
    }

    pub(super) fn declare_variants(&mut self) {
        for &target in self.plan.variants.keys().filter(|_| self.plan.has_reset) {
            let restore = self.show_alternative(target, Operand::Int(0));
            self.restores.push(restore);
        }
    }

    pub(super) fn set_variant(&mut self, scope: Target, name: Option<&str>) -> Flow {
        let model = self.scene.model_of(scope.element)?;
        let variant = name.and_then(|name| model.find_variant(name));

        let mut flows = Vec::new();
        for (&target, variants) in &self.plan.variants {
            let position = variants.iter().position(|other| *other == variant);
            if let Some(position) = position.filter(|_| scope.covers(self.scene, target)) {
                flows.push(self.show_alternative(target, position.into()));
            }
        }
        self.graph.sequence(flows)
    }
}
