//! The egui overlay: the toolbar, the inspector and the cards that come and go.

mod bar;
mod cards;
mod details;
mod editing;
mod fields;
mod frame_graph;
mod inspector;
mod log;
mod timeline;
mod tree;
mod variants;
mod view_tab;
mod widgets;

use std::time::{Duration, Instant};

use bevy::{
    asset::AssetEventSystems, camera::CameraOutputMode, core_pipeline::tonemapping::Tonemapping, prelude::*,
    render::render_resource::BlendState, window::RequestRedraw,
};
use bevy_egui::{
    EguiContexts, EguiGlobalSettings, EguiInput, EguiPlugin, EguiPostUpdateSet, EguiPreUpdateSet,
    EguiPrimaryContextPass, PrimaryEguiContext, egui,
};

use crate::{
    player::{picking::mouse::Mouse, triggers::input::KeyboardCapture},
    scene::NodeId,
};

pub(super) fn plugin(app: &mut App) {
    app.add_plugins((EguiPlugin { bindless_mode_array_size: None }, inspector::plugin));
    app.init_resource::<Toast>().init_resource::<Panels>();

    // A new glyph changes the font texture. Bevy uploads that only once it has announced the change, and bevy_egui does
    // not order itself before that, so the glyph could be missing for a frame.
    app.configure_sets(PostUpdate, EguiPostUpdateSet::PostProcessOutput.before(AssetEventSystems));

    let draw_panels =
        (editing::draw_handles, inspector::draw, bar::draw, frame_graph::draw, cards::draw, editing::draw)
            .chain()
            .run_if(panels_are_visible);
    app.add_systems(EguiPrimaryContextPass, (begin_frame, draw_panels).chain());
    app.add_systems(
        PreUpdate,
        drop_unchanged_modifiers.after(EguiPreUpdateSet::ProcessInput).before(EguiPreUpdateSet::BeginPass),
    );

    app.world_mut().spawn(overlay_camera());
    let mut settings = app.world_mut().resource_mut::<EguiGlobalSettings>();
    settings.auto_create_primary_context = false;
    // The player sets the cursor icon, by what is under it in the scene.
    settings.enable_cursor_icon_updates = false;
}

/// Which panels and guides are on, and what the user is doing in them.
#[derive(Resource, Default)]
pub(super) struct Panels {
    pub(super) inspector: bool,
    pub(super) help: bool,
    pub(super) grid: bool,
    /// The ranges of proximity triggers.
    pub(super) ranges: bool,
    pub(super) lights: bool,
    pub(super) selected: Option<NodeId>,
    /// A text field has the keyboard focus.
    pub(super) typing: bool,
    pub(super) hidden_for_screenshot: bool,
}

/// A short message that disappears by itself.
#[derive(Resource, Default)]
pub(super) struct Toast(Option<ToastMessage>);

struct ToastMessage {
    text: String,
    expires_at: Instant,
}

impl Toast {
    /// Replaces the current message. A longer one stays for longer.
    pub(super) fn show(&mut self, text: impl Into<String>) {
        let text: String = text.into();
        let reading_time = Duration::from_millis(1200 + 60 * text.len().min(120) as u64);
        self.0 = Some(ToastMessage { text, expires_at: Instant::now() + reading_time });
    }
}

/// The overlay has a camera of its own, since the scene's camera may blend in sRGB.
fn overlay_camera() -> impl Bundle {
    let output_mode = CameraOutputMode::Write {
        blend_state: Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING),
        clear_color: ClearColorConfig::None,
    };
    let camera = Camera { order: 1, clear_color: Color::NONE.into(), output_mode, ..default() };
    (Camera2d, camera, Msaa::Off, Tonemapping::None, PrimaryEguiContext)
}

fn panels_are_visible(panels: Res<Panels>) -> bool {
    !panels.hidden_for_screenshot
}

/// bevy_egui reports the modifier keys in every frame, and egui answers any event by asking for another frame.
/// Without this, the window would never idle.
fn drop_unchanged_modifiers(mut input: Single<&mut EguiInput>, mut previous: Local<egui::Modifiers>) {
    input.events.retain(|event| {
        let egui::Event::ModifiersChanged(modifiers) = *event else { return true };
        let has_changed = modifiers != *previous;
        *previous = modifiers;
        has_changed
    });
}

fn begin_frame(
    mut contexts: EguiContexts,
    mut mouse: ResMut<Mouse>,
    mut panels: ResMut<Panels>,
    mut capture: ResMut<KeyboardCapture>,
    mut toast: ResMut<Toast>,
    mut redraws: MessageWriter<RequestRedraw>,
    mut is_styled: Local<bool>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    if !*is_styled {
        context.all_styles_mut(widgets::apply_theme);
        *is_styled = true;
    }

    // Each card that is drawn adds its area again.
    mouse.covered.clear();
    panels.typing = context.text_edit_focused();
    capture.set_if_neq(KeyboardCapture(panels.typing));

    toast.0.take_if(|message| Instant::now() >= message.expires_at);
    if toast.0.is_some() || panels.hidden_for_screenshot {
        redraws.write(RequestRedraw);
    }
}
