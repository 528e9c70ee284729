//! Things that a front draws over the scene, whatever is in the way: lettered cards, and a veil for the eyes.

use bevy::{
    camera::visibility::NoFrustumCulling, ecs::system::SystemParam, light::NotShadowCaster, mesh::MeshTag, prelude::*,
};

use super::{Workshop, material::Finish, textures};
use crate::{image::label, scene::Label};

#[derive(SystemParam)]
pub(crate) struct Overlays<'w> {
    meshes: ResMut<'w, Assets<Mesh>>,
    finishes: ResMut<'w, Assets<Finish>>,
    workshop: Res<'w, Workshop>,
}

impl Overlays<'_> {
    fn bundle(&mut self, mesh: Mesh, finish: Finish) -> impl Bundle + use<> {
        (
            Mesh3d(self.meshes.add(mesh)),
            MeshMaterial3d(self.finishes.add(finish)),
            NotShadowCaster,
            NoFrustumCulling,
            Self::opacity(1.0),
        )
    }

    /// A card whose letters are so many metres high, and its size.
    pub(crate) fn label(&mut self, label: &Label, letters: f32) -> (impl Bundle + use<>, Vec2) {
        let size = label::typeset(label).size / Label::FONT_SIZE * letters;
        let image = textures::poster(label::draw(label, 2048, size.element_product() * 1e6), &self.workshop);
        (self.bundle(Mesh::from(Rectangle::from_size(size)), Finish::overlay(Vec4::ONE, Some(image))), size)
    }

    /// Black all around its origin.
    pub(crate) fn veil(&mut self) -> impl Bundle + use<> {
        self.bundle(Mesh::from(Cuboid::from_length(0.5)), Finish::overlay(Vec4::W, None))
    }

    /// The components that give an overlay an opacity.
    pub(crate) fn opacity(opacity: f32) -> (MeshTag, Visibility) {
        (MeshTag(opacity.to_bits()), if opacity > 0.0 { Visibility::Inherited } else { Visibility::Hidden })
    }
}
