//! Particle systems.

use glam::{Vec3, Vec4};

use super::{Reader, lenient::Lenient};
use crate::{
    formats::json::Field,
    scene::{
        AlphaMode, BlendMode, Code, Material, MaterialId, Node, NodeId, ParticleEmitter, Texture, TextureSlot, Wrap,
    },
    source::limits::PARTICLES,
};

const UNSUPPORTED_LISTS: [&str; 9] = [
    "colorGradients",
    "sizeGradients",
    "velocityGradients",
    "angularSpeedGradients",
    "dragGradients",
    "emitRateGradients",
    "lifeTimeGradients",
    "subEmitters",
    "animations",
];

/// Babylon.js advances a system by its `updateSpeed` this many times a second.
const UPDATES_PER_SECOND: f32 = 60.0;

/// Where particles start and where they go, as [`ParticleEmitter`] has them.
struct EmitterShape {
    start: [Vec3; 2],
    direction: Option<[Vec3; 2]>,
}

fn parameter(field: Field, key: &str, default: f32) -> f32 {
    field.number_or(key, default).clamp(-1e9, 1e9)
}

/// The parameters `min<name>` and `max<name>`, times `factor`.
fn parameter_range(field: Field, name: &str, default: f32, factor: f32) -> [f32; 2] {
    ["min", "max"].map(|end| parameter(field, &format!("{end}{name}"), default) * factor)
}

impl<'a> Reader<'a> {
    pub(super) fn read_particle_systems(&mut self) {
        let mut particles_left = PARTICLES;
        for field in self.root.get("particleSystems").list() {
            // Only a page's own code could start such a system.
            if field.flag_or("preventAutoStart", false) {
                field.skip();
                continue;
            }

            let mut emitter = self.read_emitter(field);
            if emitter.capacity > particles_left {
                field.warn(Code::Limit, format_args!("a scene shows at most {PARTICLES} particles at once"));
                emitter.capacity = particles_left;
            }
            particles_left -= emitter.capacity;
            self.scene.emitters.push(emitter);
        }
    }

    /// The material of a particle or a flare. Without its image, the player draws a soft dot.
    pub(super) fn add_sprite_material(&mut self, texture: Field<'a>, mask: Vec4, blend_mode: BlendMode) -> MaterialId {
        let mut material = Material {
            color: mask,
            alpha: AlphaMode::Blend,
            blend_mode,
            double_sided: true,
            unlit: true,
            ..Material::default()
        };
        if let Some(image) = texture.skip_if_none(self.load_image(texture)) {
            material.textures.push((TextureSlot::Color, Texture { wrap: [Wrap::Clamp; 2], ..Texture::new(image) }));
        }
        self.scene.add_material(material)
    }

    fn read_emitter(&mut self, field: Field<'a>) -> ParticleEmitter {
        let has_unsupported_list = UNSUPPORTED_LISTS.iter().any(|key| !field.get(key).list().is_empty());
        if has_unsupported_list || field.flag_or("isAnimationSheetEnabled", false) {
            let message =
                "gradients, sprite sheets, sub-emitters and animations of particles are not supported, and are ignored";
            self.warn_once(field, Code::Unsupported, message);
            field.skip_members(&UNSUPPORTED_LISTS);
            field.skip_members(&["isAnimationSheetEnabled"]);
        }

        // The file's times are on the system's own clock, which runs this many units a second.
        let clock_rate = parameter(field, "updateSpeed", 0.01).max(1e-6) * UPDATES_PER_SECOND;
        let rate = (parameter(field, "emitRate", 10.0) * clock_rate).max(0.0);
        let life = parameter_range(field, "LifeTime", 1.0, 1.0 / clock_rate);
        let most_alive = rate * life[0].max(life[1]) + rate / 30.0 + 2.0;

        let stop_time = parameter(field, "targetStopDuration", 0.0) / clock_rate;
        let stop_time_in_old_files = parameter(field, "targetStopFrame", 0.0) / UPDATES_PER_SECOND;
        let duration = [stop_time, stop_time_in_old_files].into_iter().find(|&seconds| seconds > 0.0);

        let node = self.emitter_node(field);
        let EmitterShape { start, direction } = self.read_emitter_shape(field);
        let mask = field.get("textureMask").color_with_alpha(1.0).unwrap_or(Vec4::ONE);
        let texture = field.first_of(&["texture", "textureName"]);
        // Its members are a texture's, so each warns unless it is at its default.
        field.get("textureSettings");
        let dead_alpha = parameter(field, "deadAlpha", 1.0);

        ParticleEmitter {
            node,
            material: self.add_sprite_material(texture, mask, read_blend_mode(field)),
            capacity: parameter(field, "capacity", 1000.0).min(most_alive) as usize,
            rate,
            duration,
            start,
            direction,
            speed: parameter_range(field, "EmitPower", 1.0, clock_rate),
            gravity: self.read_emitter_vector(field, "gravity", Vec3::ZERO) * clock_rate * clock_rate,
            life,
            size: parameter_range(field, "Size", 1.0, 1.0),
            spin: parameter_range(field, "AngularSpeed", 0.0, clock_rate),
            color: ["color1", "color2"].map(|key| field.get(key).color_with_alpha(1.0).unwrap_or(Vec4::ONE)),
            last_color: field.get("colorDead").color_with_alpha(dead_alpha).unwrap_or(Vec4::W),
        }
    }

    /// The node that `emitterId` refers to, or else a new one at the position `emitter`.
    fn emitter_node(&mut self, field: Field) -> NodeId {
        if let Some(emitter) = self.tree.resolve(field.get("emitterId")) {
            return emitter.node;
        }

        let name = field.get("name").text().unwrap_or_default();
        let mut node = Node { id: "emitter".into(), name: name.into(), ..Node::default() };
        node.transform.position = self.space.read_vector(field.get("emitter")).unwrap_or_default();
        self.add_node(node)
    }

    /// Newer files have an emitter's vectors in `particleEmitterType`, and older ones in the system itself.
    fn read_emitter_vector(&self, system: Field, key: &str, default: Vec3) -> Vec3 {
        let field = system.get("particleEmitterType").member(key).or(system.get(key));
        self.space.read_vector(field).unwrap_or(default)
    }

    fn read_emitter_shape(&self, system: Field) -> EmitterShape {
        let shape = system.get("particleEmitterType");
        let direction = ["direction1", "direction2"].map(|key| self.read_emitter_vector(system, key, Vec3::Y));

        match shape.member("type").plain_str() {
            None | Some("BoxParticleEmitter") => {
                let min = self.read_emitter_vector(system, "minEmitBox", Vec3::splat(-0.5));
                let max = self.read_emitter_vector(system, "maxEmitBox", Vec3::splat(0.5));
                EmitterShape { start: [min, max], direction: Some(direction) }
            }
            Some("PointParticleEmitter") => EmitterShape { start: [Vec3::ZERO; 2], direction: Some(direction) },
            Some(class) => {
                if !class.starts_with("Sphere") {
                    let message = "this shape of emitter is not supported, so particles start in a ball";
                    self.warn_once(shape, Code::Approximated, message);
                    shape.skip();
                }
                let corner = Vec3::splat(shape.number_or("radius", 1.0));
                let is_directed = shape.get("direction1").exists() || class.starts_with("Cone");
                EmitterShape { start: [-corner, corner], direction: is_directed.then_some(direction) }
            }
        }
    }
}

fn read_blend_mode(system: Field) -> BlendMode {
    match system.get("blendMode").constant() {
        None | Some(0) => BlendMode::Add,
        Some(1) => BlendMode::Over,
        Some(3) => BlendMode::Multiply,
        Some(_) => BlendMode::AddByAlpha,
    }
}
