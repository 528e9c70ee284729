//! The mouse as a pointer: a press and release in one place is a click, and anything else is a drag.

use bevy::{
    input::ButtonState,
    prelude::*,
    window::{CursorIcon, PrimaryWindow, SystemCursorIcon, WindowEvent},
};

use super::{ClickRay, FrameSystems, Viewer, physics::Grip, picking::Picker};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<Mouse>().add_message::<ViewDrag>().add_message::<WindowEvent>();
    app.add_systems(Update, (follow, show_cursor).chain().in_set(FrameSystems::Input));
}

/// How far, in logical pixels, the mouse may stray in a click.
const STEADY: f32 = 5.0;

#[derive(Resource, Default)]
pub(crate) struct Mouse {
    /// The parts of the window that something else lies over.
    pub(crate) covered: Vec<Rect>,
    position: Option<Vec2>,
    press: Option<Press>,
}

#[derive(Clone, Copy)]
struct Press {
    button: MouseButton,
    at: Vec2,
    dragging: bool,
    /// It began on a body, so dragging moves that and not the view.
    on_body: bool,
    /// The point of the scene that it began on.
    point: Option<Vec3>,
}

/// The mouse was dragged by this many logical pixels, and the scene had no use for that.
#[derive(Message, Clone, Copy, Debug)]
pub(crate) struct ViewDrag {
    pub(crate) button: MouseButton,
    pub(crate) by: Vec2,
    /// The point of the scene that the drag began on.
    pub(crate) point: Option<Vec3>,
}

impl Mouse {
    pub(crate) fn is_covered(&self) -> bool {
        self.position.is_some_and(|position| self.covered.iter().any(|area| area.contains(position)))
    }

    /// Where the mouse is, if it is on the scene.
    pub(crate) fn on_scene(&self) -> Option<Vec2> {
        self.position.filter(|_| !self.is_covered())
    }
}

type Views<'w, 's> = Query<'w, 's, (&'static Camera, &'static GlobalTransform), With<Viewer>>;

fn ray_through(position: Vec2, views: &Views) -> Option<Ray3d> {
    views
        .iter()
        .filter(|(camera, _)| camera.is_active)
        .find_map(|(camera, place)| camera.viewport_to_world(place, position).ok())
}

/// Takes the events in their order, since a slow frame may hold a whole drag.
fn follow(
    mut mouse: ResMut<Mouse>,
    mut events: MessageReader<WindowEvent>,
    views: Views,
    mut clicks: MessageWriter<ClickRay>,
    (mut drags, mut grips): (MessageWriter<ViewDrag>, MessageWriter<Grip>),
    picker: Picker,
) {
    for event in events.read() {
        match event {
            WindowEvent::CursorMoved(moved) => {
                let before = mouse.position.replace(moved.position);
                let Some(press) = &mut mouse.press else { continue };
                let from = if press.dragging { before.unwrap_or(moved.position) } else { press.at };
                let began = !press.dragging && moved.position.distance(press.at) > STEADY;
                press.dragging |= began;
                if press.dragging && press.on_body {
                    let positions = began.then_some(press.at).into_iter().chain([moved.position]);
                    grips.write_batch(
                        positions.filter_map(|at| ray_through(at, &views)).map(|ray| Grip { hand: 0, ray: Some(ray) }),
                    );
                } else if press.dragging {
                    drags.write(ViewDrag { button: press.button, by: moved.position - from, point: press.point });
                }
            }
            WindowEvent::CursorLeft(_) if mouse.press.is_none() => mouse.position = None,
            WindowEvent::WindowFocused(focus) if !focus.focused => {
                mouse.press = None;
                grips.write(Grip { hand: 0, ray: None });
            }
            WindowEvent::MouseButtonInput(input) if input.state == ButtonState::Pressed => {
                let press = |at| {
                    let hit = ray_through(at, &views).and_then(|ray| Some((ray, picker.cast(ray)?)));
                    let on_body =
                        input.button == MouseButton::Left && hit.is_some_and(|(_, hit)| picker.is_grabbable(hit));
                    Press {
                        button: input.button,
                        at,
                        dragging: false,
                        on_body,
                        point: hit.map(|(ray, hit)| ray.get_point(hit.distance)),
                    }
                };
                mouse.press = mouse.press.or_else(|| mouse.on_scene().map(press));
            }
            WindowEvent::MouseButtonInput(input) => {
                let press = mouse.press.take_if(|press| press.button == input.button);
                grips.write_batch(press.map(|_| Grip { hand: 0, ray: None }));
                let click = press.filter(|press| press.button == MouseButton::Left && !press.dragging);
                clicks.write_batch(click.and_then(|press| ray_through(press.at, &views)).map(ClickRay::new));
            }
            _ => {}
        }
    }
}

fn show_cursor(
    mut commands: Commands,
    (mouse, views, picker): (Res<Mouse>, Views, Picker),
    window: Single<Entity, With<PrimaryWindow>>,
    mut pointing: MessageWriter<super::Pointing>,
    mut shown: Local<SystemCursorIcon>,
) {
    let hit = mouse.on_scene().and_then(|at| picker.cast(ray_through(at, &views)?));
    pointing.write(super::Pointing { hand: 0, hit });
    let icon = match mouse.press {
        Some(Press { dragging: true, on_body: true, .. }) => SystemCursorIcon::Grabbing,
        Some(Press { dragging: true, .. }) => SystemCursorIcon::Move,
        _ if hit.is_some_and(|hit| picker.is_clickable(hit)) => SystemCursorIcon::Pointer,
        _ if hit.is_some_and(|hit| picker.is_grabbable(hit)) => SystemCursorIcon::Grab,
        _ => SystemCursorIcon::Default,
    };
    if std::mem::replace(&mut *shown, icon) != icon {
        commands.entity(*window).try_insert(CursorIcon::System(icon));
    }
}
