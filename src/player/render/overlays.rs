//! Things that a front end draws over the scene, whatever is in the way: cards with text, and a fade to black.

use bevy::{
    camera::visibility::NoFrustumCulling, ecs::system::SystemParam, light::NotShadowCaster, mesh::MeshTag, prelude::*,
};

use super::{material::SurfaceMaterial, textures, upload::GpuLimits};
use crate::{image::label, player::elements::visibility, scene::Label};

#[derive(SystemParam)]
pub(crate) struct Overlays<'w> {
    meshes: ResMut<'w, Assets<Mesh>>,
    images: ResMut<'w, Assets<Image>>,
    materials: ResMut<'w, Assets<SurfaceMaterial>>,
    limits: Res<'w, GpuLimits>,
}

impl Overlays<'_> {
    fn bundle(&mut self, mesh: Mesh, material: SurfaceMaterial) -> impl Bundle + use<> {
        (
            Mesh3d(self.meshes.add(mesh)),
            MeshMaterial3d(self.materials.add(material)),
            NotShadowCaster,
            NoFrustumCulling,
            Self::opacity(1.0),
        )
    }

    /// A card whose font size is so many metres, and the card's size.
    pub(crate) fn label(&mut self, label: &Label, font_size: f32) -> (impl Bundle + use<>, Vec2) {
        let size = label::typeset(label).size / Label::FONT_SIZE * font_size;
        // A pixel for each square millimetre.
        let pixels = label::draw(label, 2048, size.element_product() * 1e6);
        let image = self.images.add(textures::card_texture(pixels, *self.limits));
        (self.bundle(Mesh::from(Rectangle::from_size(size)), SurfaceMaterial::overlay(Vec4::ONE, Some(image))), size)
    }

    /// A black box around its origin, for the viewer's head.
    pub(crate) fn blackout(&mut self) -> impl Bundle + use<> {
        self.bundle(Mesh::from(Cuboid::from_length(0.5)), SurfaceMaterial::overlay(Vec4::W, None))
    }

    /// The components that give an overlay an opacity.
    pub(crate) fn opacity(opacity: f32) -> (MeshTag, Visibility) {
        (MeshTag(opacity.to_bits()), visibility(opacity > 0.0))
    }
}
