//! Decides how surfaces are shown: the scene's own look, with what the user has chosen over it.

use bevy::{
    core_pipeline::tonemapping::Tonemapping,
    prelude::*,
    render::{renderer::RenderDevice, settings::WgpuFeatures},
    shader::ShaderDefVal,
};

use super::{DrawSystems, Eye};
use crate::{
    player::{SceneEvent, SceneEventKind, Viewer, instance::SceneInstance},
    scene::{Code, LookSettings, SourceLocation, SurfaceView, ToneMapping},
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<ActiveLook>();
    app.add_systems(Update, (refuse_wireframe, choose_look).chain().in_set(DrawSystems::ChooseDetail));
}

/// Only the player's own front ends have this, so in another app no model is staged.
#[derive(Resource, Deref, DerefMut)]
pub(crate) struct ChosenLook(pub(crate) LookSettings);

/// The part of the look that decides a pipeline.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(in crate::player) struct LookKey {
    pub(super) tone_mapping: ToneMapping,
    pub(super) is_occluded: bool,
    pub(super) view: SurfaceView,
    pub(super) is_sectioned: bool,
}

impl LookKey {
    pub(super) fn is_inspected(self) -> bool {
        self.view != SurfaceView::Shaded
    }

    pub(super) fn shader_defs(self) -> [ShaderDefVal; 2] {
        let view = self.view.name().replace('-', "_");
        [format!("TONE_MAPPING_{}", self.tone_mapping.name()), format!("VIEW_{view}")]
            .map(|def| def.to_uppercase().into())
    }
}

#[derive(Resource, Clone, Copy, PartialEq)]
pub(crate) struct ActiveLook {
    /// The [`SceneInstance`] that gives the look and the environment. Of several, it is the one that has played longest.
    pub(super) instance: Option<Entity>,
    pub(super) key: LookKey,
    /// A factor on the light of lit surfaces.
    pub(super) exposure: f32,
    /// In world space.
    pub(super) section_plane: Vec4,
    pub(super) has_ground_shadow: bool,
    pub(super) has_studio_light: bool,
}

impl ActiveLook {
    /// Whether the section has removed a point in world space.
    pub(crate) fn is_cut_away(&self, point: Vec3) -> bool {
        self.section_plane.dot(point.extend(1.0)) > 0.0
    }
}

impl Default for ActiveLook {
    fn default() -> Self {
        Self {
            instance: None,
            key: default(),
            exposure: 1.0,
            section_plane: Vec4::ZERO,
            has_ground_shadow: false,
            has_studio_light: true,
        }
    }
}

fn choose_look(
    mut active: ResMut<ActiveLook>,
    settings: Option<Res<ChosenLook>>,
    instances: Query<(&SceneInstance, &GlobalTransform)>,
    cameras: Query<&Tonemapping, With<Viewer>>,
    eyes: Query<(), With<Eye>>,
) {
    let Some((instance, world_from_scene)) = instances.iter().max_by_key(|(instance, _)| instance.clock) else {
        return;
    };
    let settings = settings.map_or(LookSettings { studio_light: true, ..default() }, |chosen| chosen.0);
    let scene = instance.scene();
    let own = scene.environment.look;

    // Tone mapping twice would wash the picture out.
    let has_cameras_own = cameras.iter().any(|&tonemapping| tonemapping != Tonemapping::None);
    let tone_mapping =
        if has_cameras_own { ToneMapping::None } else { settings.tone_mapping.unwrap_or(own.tone_mapping) };
    let is_staged = scene.is_staged() && settings.view == SurfaceView::Shaded;
    let is_upright = world_from_scene.up().y > 0.999;
    let section_plane = settings.section.zip(instance.bounds.visible).map(|(section, bounds)| section.plane(bounds));

    active.set_if_neq(ActiveLook {
        instance: Some(instance.entity),
        key: LookKey {
            tone_mapping,
            // An effect in screen space differs between two eyes, which tires them.
            is_occluded: is_staged && settings.ambient_occlusion && eyes.is_empty(),
            view: settings.view,
            is_sectioned: section_plane.is_some(),
        },
        exposure: settings.exposure.unwrap_or(own.exposure).exp2(),
        section_plane: section_plane
            .map_or(Vec4::ZERO, |plane| world_from_scene.to_matrix().inverse().transpose() * plane),
        has_ground_shadow: is_staged && settings.ground_shadow && section_plane.is_none() && is_upright,
        has_studio_light: settings.studio_light,
    });
}

fn refuse_wireframe(
    settings: Option<ResMut<ChosenLook>>,
    device: Res<RenderDevice>,
    instance: Single<&SceneInstance>,
    mut events: MessageWriter<SceneEvent>,
) {
    if let Some(mut settings) = settings
        && settings.view == SurfaceView::Wireframe
        && !device.features().contains(WgpuFeatures::POLYGON_MODE_LINE)
    {
        settings.view = SurfaceView::Shaded;
        let location = SourceLocation::file(&instance.scene().name);
        let warning = location.warning(Code::Unsupported, "this GPU cannot draw wireframes, so surfaces are shaded");
        events.write(instance.event(SceneEventKind::Warning(warning)));
    }
}
