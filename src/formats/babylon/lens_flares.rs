//! Lens flare systems.

use glam::{Vec3, Vec4};

use super::{Reader, lenient::Lenient};
use crate::{
    formats::json::Field,
    scene::{BlendMode, LensFlare, LensFlareSystem},
};

impl<'a> Reader<'a> {
    pub(super) fn read_lens_flares(&mut self) {
        for system in self.root.get("lensFlareSystems").list() {
            let emitter_id = system.require("emitterId", "the flares are left out");
            let Some(emitter) = system.skip_if_none(self.tree.resolve(emitter_id)) else { continue };

            let flares = system.get("flares").list().into_iter().map(|flare| self.read_flare(flare)).collect();
            let border = system.number_or("borderLimit", 300.0);
            self.scene.lens_flares.push(LensFlareSystem { node: emitter.node, border, flares });
        }
    }

    fn read_flare(&mut self, field: Field<'a>) -> LensFlare {
        LensFlare {
            position: field.number_or("position", 0.0),
            size: field.number_or("size", 0.1),
            color: field.get("color").vector().unwrap_or(Vec3::ONE),
            material: self.add_sprite_material(field.get("textureName"), Vec4::ONE, BlendMode::Add),
        }
    }
}
