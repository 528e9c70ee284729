//! Particle systems and lens flares.

use glam::{Vec3, Vec4};

use super::{
    Reader,
    lenient::{Lenient, with_alpha},
};
use crate::{
    formats::json::Field,
    scene::{
        AlphaMode, BlendMode, Code, LensFlare, LensFlareSystem, Material, MaterialId, Node, NodeTransform,
        ParticleEmitter, Texture, TextureSlot, Wrap,
    },
    source::limits::PARTICLES,
};

const GRADIENTS: [&str; 7] = ["color", "size", "velocity", "angularSpeed", "drag", "emitRate", "lifeTime"];

impl<'a> Reader<'a> {
    pub(super) fn effects(&mut self) {
        let mut room = PARTICLES;
        for field in self.root.get("particleSystems").list() {
            let Some(mut emitter) = self.emitter(field) else { continue };
            if emitter.capacity > room {
                field.warn(Code::Limit, format_args!("a scene shows at most {PARTICLES} particles at once"));
            }
            emitter.capacity = emitter.capacity.min(room);
            room -= emitter.capacity;
            self.scene.emitters.push(emitter);
        }
        for field in self.root.get("lensFlareSystems").list() {
            let Some(emitter) = self.tree.find(field.require("emitterId", "the flares are left out")) else { continue };
            let flare = |flare: Field<'a>| LensFlare {
                position: flare.get("position").number().unwrap_or(0.0),
                size: flare.get("size").number().unwrap_or(0.1),
                color: flare.get("color").vector().unwrap_or(Vec3::ONE),
                material: self.sprite(flare.get("textureName"), Vec4::ONE, BlendMode::Add),
            };
            let flares = field.get("flares").list().into_iter().map(flare).collect();
            self.scene.lens_flares.push(LensFlareSystem {
                node: emitter.node,
                border: field.get("borderLimit").number().unwrap_or(300.0),
                flares,
            });
        }
    }

    /// Without its picture, a sprite is a soft dot.
    fn sprite(&mut self, texture: Field<'a>, mask: Vec4, mixing: BlendMode) -> MaterialId {
        let textures = Vec::from_iter(
            self.picture(texture)
                .map(|picture| (TextureSlot::Color, Texture { wrap: [Wrap::Clamp; 2], ..Texture::new(picture) })),
        );
        self.scene.add_material(Material {
            color: mask,
            alpha: AlphaMode::Blend,
            blend_mode: mixing,
            double_sided: true,
            unlit: true,
            textures,
            ..Material::default()
        })
    }

    fn emitter(&mut self, field: Field<'a>) -> Option<ParticleEmitter> {
        if field.get("preventAutoStart").flag() == Some(true) {
            return None;
        }
        let has_gradient = GRADIENTS.iter().any(|name| !field.get(&format!("{name}Gradients")).list().is_empty());
        if has_gradient
            || ["subEmitters", "animations"].iter().any(|key| !field.get(key).list().is_empty())
            || field.get("isAnimationSheetEnabled").flag() == Some(true)
        {
            self.once(
                field,
                Code::Unsupported,
                "gradients, sprite sheets, sub-emitters and animations of particles are not supported, and are ignored",
            );
        }
        let node = self.tree.find(field.get("emitterId")).map(|placed| placed.node).unwrap_or_else(|| {
            let pose = NodeTransform {
                position: self.space.vector(field.get("emitter")).unwrap_or_default(),
                ..NodeTransform::default()
            };
            self.add(Node {
                id: "emitter".into(),
                name: field.get("name").text().unwrap_or_default(),
                transform: pose,
                ..Node::default()
            })
        });
        let number = |key: &str, usual: f32| field.get(key).number().unwrap_or(usual).clamp(-1e9, 1e9);
        // The system's own clock runs this much in each sixtieth of a second.
        let pace = number("updateSpeed", 0.01).max(1e-6) * 60.0;
        let range = |name: &str, usual: f32, factor: f32| {
            ["min", "max"].map(|end| number(&format!("{end}{name}"), usual) * factor)
        };
        let shape = field.get("particleEmitterType");
        let vector = |key: &str, usual: Vec3| self.space.vector(shape.member(key).or(field.get(key))).unwrap_or(usual);
        let (start, direction) = match (shape.member("type").plain_str(), shape.member("radius").number()) {
            (None | Some("BoxParticleEmitter"), _) => {
                ([vector("minEmitBox", Vec3::splat(-0.5)), vector("maxEmitBox", Vec3::splat(0.5))], true)
            }
            (Some("PointParticleEmitter"), _) => ([Vec3::ZERO; 2], true),
            (Some(kind), radius) => {
                if !kind.starts_with("Sphere") {
                    self.once(
                        shape,
                        Code::Approximated,
                        "this shape of emitter is not supported, so particles start in a ball",
                    );
                }
                (
                    [-1.0, 1.0].map(|side| Vec3::splat(side * radius.unwrap_or(1.0))),
                    shape.get("direction1").exists() || kind.starts_with("Cone"),
                )
            }
        };
        let (rate, life) = ((number("emitRate", 10.0) * pace).max(0.0), range("LifeTime", 1.0, 1.0 / pace));
        let mixing = [BlendMode::Add, BlendMode::Over, BlendMode::AddByAlpha, BlendMode::Multiply]
            .get(number("blendMode", 0.0) as usize)
            .copied()
            .unwrap_or(BlendMode::AddByAlpha);
        let frames = Some(number("targetStopFrame", 0.0) / 60.0).filter(|&time| time > 0.0);
        let emitter = ParticleEmitter {
            node,
            material: MaterialId(0),
            capacity: number("capacity", 1000.0).min(rate * life[0].max(life[1]) + rate / 30.0 + 2.0) as usize,
            rate,
            duration: Some(number("targetStopDuration", 0.0) / pace).filter(|&time| time > 0.0).or(frames),
            start,
            direction: direction.then(|| [vector("direction1", Vec3::Y), vector("direction2", Vec3::Y)]),
            speed: range("EmitPower", 1.0, pace),
            gravity: vector("gravity", Vec3::ZERO) * pace * pace,
            life,
            size: range("Size", 1.0, 1.0),
            spin: range("AngularSpeed", 0.0, pace),
            color: ["color1", "color2"].map(|key| with_alpha(field.get(key), 1.0).unwrap_or(Vec4::ONE)),
            last_color: with_alpha(field.get("colorDead"), number("deadAlpha", 1.0)).unwrap_or(Vec4::W),
        };
        let mask = with_alpha(field.get("textureMask"), 1.0).unwrap_or(Vec4::ONE);
        Some(ParticleEmitter {
            material: self.sprite(field.get("texture").or(field.get("textureName")), mask, mixing),
            ..emitter
        })
    }
}
