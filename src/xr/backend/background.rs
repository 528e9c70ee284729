//! What is seen where nothing is drawn: the scene's background, or the room.

use std::{marker::PhantomData, ops::Deref};

use openxr::{
    CompositionLayerBase, CompositionLayerFlags, EnvironmentBlendMode, Passthrough, PassthroughFlagsFB,
    PassthroughLayerFB, PassthroughLayerPurposeFB, SystemId, ViewConfigurationType, Vulkan,
    sys::{self, Handle},
};

use crate::session::output;

pub(super) struct Background {
    pub(super) blend_mode: EnvironmentBlendMode,
    /// The room as `XR_FB_passthrough` shows it, and the feature that must run meanwhile.
    room_layer: Option<(PassthroughLayerFB, Passthrough)>,
}

impl Background {
    pub(super) fn new(
        session: &openxr::Session<Vulkan>,
        system: SystemId,
        wants_passthrough: bool,
    ) -> openxr::Result<Self> {
        let offered =
            session.instance().enumerate_environment_blend_modes(system, ViewConfigurationType::PRIMARY_STEREO)?;
        let has_extension = session.instance().exts().fb_passthrough.is_some();
        let needs_layer = needs_room_layer(&offered, wants_passthrough) && has_extension;
        let room_layer = needs_layer.then(|| start_passthrough(session).ok()).flatten();

        let blend_mode = choose_blend_mode(&offered, wants_passthrough && room_layer.is_none());
        let background = Self { blend_mode, room_layer };
        if wants_passthrough && !background.shows_room() {
            output::eprint_line(
                "oxplay: warning: this runtime cannot blend the scene with the room, so --passthrough has no effect",
            );
        }
        Ok(background)
    }

    pub(super) fn shows_room(&self) -> bool {
        self.blend_mode != EnvironmentBlendMode::OPAQUE || self.room_layer.is_some()
    }

    /// The layer to submit beneath the scene's.
    pub(super) fn layer(&self) -> Option<RoomLayer<'_>> {
        let (layer, _) = self.room_layer.as_ref()?;
        let raw = sys::CompositionLayerPassthroughFB {
            ty: sys::CompositionLayerPassthroughFB::TYPE,
            next: std::ptr::null(),
            flags: CompositionLayerFlags::BLEND_TEXTURE_SOURCE_ALPHA,
            space: sys::Space::NULL,
            layer_handle: layer.as_raw(),
        };
        Some(RoomLayer(raw, PhantomData))
    }
}

/// The openxr crate does not export its own type for this.
pub(super) struct RoomLayer<'a>(sys::CompositionLayerPassthroughFB, PhantomData<&'a Background>);

impl<'a> Deref for RoomLayer<'a> {
    type Target = CompositionLayerBase<'a, Vulkan>;

    #[expect(unsafe_code, reason = "OpenXR's layers share a header, by which they are passed")]
    fn deref(&self) -> &Self::Target {
        // SAFETY: the target is a transparent wrapper of the header, with which every layer begins.
        unsafe { &*std::ptr::from_ref(&self.0).cast() }
    }
}

fn start_passthrough(session: &openxr::Session<Vulkan>) -> openxr::Result<(PassthroughLayerFB, Passthrough)> {
    let running = PassthroughFlagsFB::IS_RUNNING_AT_CREATION;
    let feature = session.create_passthrough(running)?;
    let layer = session.create_passthrough_layer(&feature, running, PassthroughLayerPurposeFB::RECONSTRUCTION)?;
    Ok((layer, feature))
}

fn needs_room_layer(offered: &[EnvironmentBlendMode], wants_passthrough: bool) -> bool {
    wants_passthrough && !offered.contains(&EnvironmentBlendMode::ALPHA_BLEND)
}

fn choose_blend_mode(offered: &[EnvironmentBlendMode], wants_room: bool) -> EnvironmentBlendMode {
    use EnvironmentBlendMode as Mode;
    let preferred = if wants_room {
        [Mode::ALPHA_BLEND, Mode::ADDITIVE, Mode::OPAQUE]
    } else {
        [Mode::OPAQUE, Mode::ALPHA_BLEND, Mode::ADDITIVE]
    };
    preferred.into_iter().find(|mode| offered.contains(mode)).unwrap_or(Mode::OPAQUE)
}

#[cfg(test)]
mod tests {
    use openxr::EnvironmentBlendMode as Mode;

    use super::*;

    #[test]
    fn the_room_is_blended_in_where_that_is_offered_and_is_a_layer_elsewhere() {
        let both = [Mode::OPAQUE, Mode::ALPHA_BLEND];
        assert_eq!(choose_blend_mode(&both, true), Mode::ALPHA_BLEND);
        assert!(!needs_room_layer(&both, true));
        assert!(needs_room_layer(&[Mode::OPAQUE], true));
        assert!(!needs_room_layer(&[Mode::OPAQUE], false));
    }

    #[test]
    fn only_a_mode_that_is_offered_is_chosen() {
        assert_eq!(choose_blend_mode(&[Mode::ALPHA_BLEND, Mode::OPAQUE], false), Mode::OPAQUE);
        assert_eq!(choose_blend_mode(&[Mode::ADDITIVE], false), Mode::ADDITIVE);
        assert_eq!(choose_blend_mode(&[Mode::OPAQUE], true), Mode::OPAQUE);
    }
}
