//! What the window shows over the scene.

mod bar;
mod cards;
mod details;
mod inspector;
mod timeline;
mod tree;

use std::time::{Duration, Instant};

use bevy::{
    camera::CameraOutputMode, core_pipeline::tonemapping::Tonemapping, prelude::*, render::render_resource::BlendState,
    window::RequestRedraw,
};
use bevy_egui::{
    EguiContexts, EguiGlobalSettings, EguiInput, EguiPlugin, EguiPreUpdateSet, EguiPrimaryContextPass,
    PrimaryEguiContext,
    egui::{self, Align2, Color32, RichText, Ui},
};

use crate::{
    player::picking::mouse::Mouse,
    scene::{NodeId, printable},
};

pub(super) fn plugin(app: &mut App) {
    app.add_plugins((EguiPlugin { bindless_mode_array_size: None }, inspector::plugin))
        .init_resource::<Toast>()
        .init_resource::<Panels>();
    let panels = (inspector::draw, bar::draw, cards::draw).chain().run_if(|panels: Res<Panels>| !panels.hidden);
    app.add_systems(EguiPrimaryContextPass, (begin, panels).chain());
    app.add_systems(PreUpdate, drop_repeats.after(EguiPreUpdateSet::ProcessInput).before(EguiPreUpdateSet::BeginPass));
    // The overlay has a camera of its own, since a scene may have its colours mixed as sRGB.
    let output_mode = CameraOutputMode::Write {
        blend_state: Some(BlendState::PREMULTIPLIED_ALPHA_BLENDING),
        clear_color: ClearColorConfig::None,
    };
    let camera = Camera { order: 1, clear_color: Color::NONE.into(), output_mode, ..default() };
    app.world_mut().spawn((Camera2d, camera, Msaa::Off, Tonemapping::None, PrimaryEguiContext));
    // The cursor is the scene's to choose.
    let mut settings = app.world_mut().resource_mut::<EguiGlobalSettings>();
    (settings.enable_cursor_icon_updates, settings.auto_create_primary_context) = (false, false);
}

const ACCENT: Color32 = Color32::from_rgb(0x5a, 0xa9, 0xf0);
const ERROR: Color32 = Color32::from_rgb(0xff, 0x8a, 0x80);
const WARNING: Color32 = Color32::from_rgb(0xf2, 0xc1, 0x4e);
const FAINT: Color32 = Color32::from_gray(160);
const MARGIN: f32 = 12.0;

/// What the viewer has asked to see besides the scene.
#[derive(Resource, Default)]
pub(super) struct Panels {
    pub(super) inspector: bool,
    pub(super) help: bool,
    pub(super) grid: bool,
    pub(super) ranges: bool,
    pub(super) lights: bool,
    pub(super) selected: Option<NodeId>,
    /// Keys are going to a text field.
    pub(super) typing: bool,
    /// A screenshot is being taken.
    pub(super) hidden: bool,
}

/// A few words that show for a moment.
#[derive(Resource, Default)]
pub(super) struct Toast(Option<(String, Instant)>);

impl Toast {
    pub(super) fn show(&mut self, text: impl Into<String>) {
        let text: String = text.into();
        let reading_time = Duration::from_millis(1200 + 60 * text.len().min(120) as u64);
        self.0 = Some((text, Instant::now() + reading_time));
    }
}

/// bevy_egui reports the modifier keys in every frame, and egui answers any event by asking for another frame.
fn drop_repeats(mut input: Single<&mut EguiInput>, mut last: Local<egui::Modifiers>) {
    input.events.retain(|event| match *event {
        egui::Event::ModifiersChanged(now) => std::mem::replace(&mut *last, now) != now,
        _ => true,
    });
}

fn set_style(style: &mut egui::Style) {
    style.visuals = egui::Visuals { override_text_color: Some(Color32::from_gray(228)), ..egui::Visuals::dark() };
    style.visuals.selection.bg_fill = Color32::from_rgb(0x26, 0x5a, 0x96);
    style.visuals.widgets.inactive.weak_bg_fill = Color32::from_rgb(0x33, 0x38, 0x42);
    style.visuals.widgets.inactive.bg_fill = Color32::from_rgb(0x3d, 0x43, 0x4f);
    style.visuals.slider_trailing_fill = true;
    (style.spacing.item_spacing, style.spacing.button_padding) = (egui::vec2(8.0, 6.0), egui::vec2(10.0, 4.0));
    style.interaction.selectable_labels = false;
    style.text_styles.values_mut().for_each(|font| font.size = font.size.max(13.0) + 1.0);
}

fn begin(
    mut contexts: EguiContexts,
    (mut mouse, mut panels, mut toast): (ResMut<Mouse>, ResMut<Panels>, ResMut<Toast>),
    mut redraws: MessageWriter<RequestRedraw>,
    mut styled: Local<bool>,
) {
    let Ok(context) = contexts.ctx_mut() else { return };
    if !std::mem::replace(&mut *styled, true) {
        context.all_styles_mut(set_style);
    }
    mouse.covered.clear();
    panels.typing = context.text_edit_focused();
    toast.0.take_if(|(_, until)| Instant::now() >= *until);
    redraws.write_batch((toast.0.is_some() || panels.hidden).then_some(RequestRedraw));
}

/// Lays cards over the scene, and tells the mouse where, so that it does not reach through them.
struct Cards<'a> {
    context: &'a egui::Context,
    mouse: &'a mut Mouse,
}

impl Cards<'_> {
    fn add(&mut self, name: &str, anchor: Align2, width: f32, contents: impl FnOnce(&mut Ui)) {
        self.add_at(name, anchor, anchor.to_sign() * -MARGIN, (width, 14), contents);
    }

    fn add_at(
        &mut self,
        name: &str,
        anchor: Align2,
        offset: egui::Vec2,
        (width, padding): (f32, i8),
        contents: impl FnOnce(&mut Ui),
    ) {
        let frame = egui::Frame::new().fill(Color32::from_rgb(20, 22, 27)).corner_radius(8).inner_margin(padding);
        let width = width.min(self.context.content_rect().width() - 2.0 * (MARGIN + f32::from(padding))).max(40.0);
        let area = egui::Area::new(egui::Id::new(name)).anchor(anchor, offset).fade_in(false);
        let shown = area.show(self.context, |ui| {
            frame.show(ui, |ui| {
                ui.set_max_width(width);
                contents(ui);
            })
        });
        let egui::Rect { min, max } = shown.response.rect;
        self.mouse.covered.push(Rect::new(min.x, min.y, max.x, max.y));
    }
}

/// Text from a file, made safe and short.
fn safe(text: &str) -> RichText {
    printable(&text.chars().take(300).collect::<String>()).into()
}

fn faint(text: &str) -> RichText {
    safe(text).color(FAINT)
}

/// A diagnostic's place without the folders, which the viewer knows.
fn short_place(diagnostic: &crate::Diagnostic) -> RichText {
    let (place, file) = (diagnostic.location.to_string(), diagnostic.file());
    faint(&place[file.rfind(['/', '\\']).map_or(0, |slash| slash + 1)..]).monospace()
}
