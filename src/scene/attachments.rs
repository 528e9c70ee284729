//! What few nodes have: a light, a camera, a sound or video, a skin, or morph weights.

use super::{Camera, Light, Media, Node, SkinId};

/// Boxed so that [`Node`] stays small.
#[derive(Clone, Debug, Default)]
pub(crate) struct Attachments {
    pub(crate) light: Option<Light>,
    pub(crate) camera: Option<Camera>,
    pub(crate) media: Option<Media>,
    pub(crate) skin: Option<SkinId>,
    /// The starting weights of the mesh's morph targets.
    pub(crate) weights: Vec<f32>,
}

impl Node {
    #[inline]
    pub(crate) fn light(&self) -> Option<Light> {
        self.attachments.as_ref()?.light
    }

    #[inline]
    pub(crate) fn camera(&self) -> Option<Camera> {
        self.attachments.as_ref()?.camera
    }

    #[inline]
    pub(crate) fn media(&self) -> Option<&Media> {
        self.attachments.as_ref()?.media.as_ref()
    }

    #[inline]
    pub(crate) fn skin(&self) -> Option<SkinId> {
        self.attachments.as_ref()?.skin
    }

    #[inline]
    pub(crate) fn weights(&self) -> &[f32] {
        self.attachments.as_ref().map_or(&[], |attachments| &attachments.weights)
    }

    pub(crate) fn set_light(&mut self, light: Option<Light>) {
        self.attach(light.is_some(), |attachments| attachments.light = light);
    }

    pub(crate) fn set_camera(&mut self, camera: Option<Camera>) {
        self.attach(camera.is_some(), |attachments| attachments.camera = camera);
    }

    pub(crate) fn set_media(&mut self, media: Option<Media>) {
        self.attach(media.is_some(), |attachments| attachments.media = media);
    }

    pub(crate) fn set_skin(&mut self, skin: Option<SkinId>) {
        self.attach(skin.is_some(), |attachments| attachments.skin = skin);
    }

    pub(crate) fn set_weights(&mut self, weights: Vec<f32>) {
        self.attach(!weights.is_empty(), |attachments| attachments.weights = weights);
    }

    /// Applies a change, but makes no box for one that adds nothing.
    fn attach(&mut self, adds_something: bool, change: impl FnOnce(&mut Attachments)) {
        if adds_something || self.attachments.is_some() {
            change(self.attachments.get_or_insert_default());
        }
    }
}
