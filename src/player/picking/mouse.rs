//! The mouse: a press and release in one place is a click, and anything else is a drag.

use bevy::{
    ecs::system::SystemParam,
    input::{ButtonState, mouse::MouseButtonInput},
    prelude::*,
    window::{CursorIcon, PrimaryWindow, SystemCursorIcon, WindowEvent},
};

use super::{Hand, Picker, backend::HostHover};
use crate::player::{ClickRay, FrameSystems, Viewer, physics::Grip, triggers::hover::Hover};

pub(in crate::player) fn plugin(app: &mut App) {
    app.init_resource::<Mouse>().add_message::<ViewDrag>().add_message::<WindowEvent>();
    app.add_systems(Update, (handle_events, update_hover).chain().in_set(FrameSystems::Input));
}

/// How far, in logical pixels, the mouse may move in a click.
const DRAG_THRESHOLD: f32 = 5.0;

#[derive(Resource, Default)]
pub(crate) struct Mouse {
    /// The parts of the window that the desktop's panels lie over.
    pub(crate) covered: Vec<Rect>,
    /// A front end's own handle has taken this frame's presses.
    pub(crate) captured: bool,
    /// Another picking backend has found something in front of the scenes.
    blocked_by_host: bool,
    position: Option<Vec2>,
    press: Option<Press>,
}

#[derive(Clone, Copy)]
struct Press {
    button: MouseButton,
    position: Vec2,
    is_drag: bool,
    /// It began on a body, so dragging moves that and not the view.
    on_body: bool,
    /// The point of the scene that it began on.
    point: Option<Vec3>,
}

/// The mouse was dragged, and the scene had no use for that.
#[derive(Message, Clone, Copy, Debug)]
pub(crate) struct ViewDrag {
    pub(crate) button: MouseButton,
    /// In logical pixels.
    pub(crate) delta: Vec2,
    /// The point of the scene that the drag began on.
    pub(crate) point: Option<Vec3>,
}

impl Mouse {
    pub(crate) fn is_covered(&self) -> bool {
        self.blocked_by_host || self.position.is_some_and(|position| self.covers(position))
    }

    /// Whether a panel lies over this point of the window.
    pub(crate) fn covers(&self, position: Vec2) -> bool {
        self.covered.iter().any(|area| area.contains(position))
    }

    /// Where the mouse is, if it is on the scene.
    pub(crate) fn on_scene(&self) -> Option<Vec2> {
        self.position.filter(|_| !self.is_covered())
    }
}

#[derive(SystemParam)]
struct ViewerCameras<'w, 's>(Query<'w, 's, (&'static Camera, &'static GlobalTransform), With<Viewer>>);

impl ViewerCameras<'_, '_> {
    fn ray_through(&self, position: Vec2) -> Option<Ray3d> {
        let mut active = self.0.iter().filter(|(camera, _)| camera.is_active);
        active.find_map(|(camera, transform)| camera.viewport_to_world(transform, position).ok())
    }
}

#[derive(SystemParam)]
struct MouseHandler<'w, 's> {
    mouse: ResMut<'w, Mouse>,
    cameras: ViewerCameras<'w, 's>,
    picker: Picker<'w, 's>,
    clicks: MessageWriter<'w, ClickRay>,
    drags: MessageWriter<'w, ViewDrag>,
    grips: MessageWriter<'w, Grip>,
}

impl MouseHandler<'_, '_> {
    fn moved(&mut self, position: Vec2) {
        let previous = self.mouse.position.replace(position);
        let Some(press) = self.mouse.press else { return };
        if !press.is_drag && position.distance(press.position) <= DRAG_THRESHOLD {
            return;
        }
        self.mouse.press = Some(Press { is_drag: true, ..press });

        if press.on_body {
            // The first ray decides which point is held, so it is the one of the press.
            if !press.is_drag {
                self.grip_through(press.position);
            }
            self.grip_through(position);
        } else {
            let from = if press.is_drag { previous.unwrap_or(position) } else { press.position };
            self.drags.write(ViewDrag { button: press.button, delta: position - from, point: press.point });
        }
    }

    fn grip_through(&mut self, position: Vec2) {
        if let Some(ray) = self.cameras.ray_through(position) {
            self.grips.write(Grip { hand: Hand::Mouse, ray: Some(ray) });
        }
    }

    fn pressed(&mut self, button: MouseButton) {
        let Some(position) = self.mouse.on_scene().filter(|_| self.mouse.press.is_none() && !self.mouse.captured)
        else {
            return;
        };
        let ray = self.cameras.ray_through(position);
        let hit = ray.and_then(|ray| self.picker.cast(ray));
        self.mouse.press = Some(Press {
            button,
            position,
            is_drag: false,
            on_body: button == MouseButton::Left && hit.is_some_and(|hit| self.picker.is_grabbable(hit)),
            point: ray.zip(hit).map(|(ray, hit)| ray.get_point(hit.distance)),
        });
    }

    fn released(&mut self, button: MouseButton) {
        let Some(press) = self.mouse.press.take_if(|press| press.button == button) else { return };
        self.grips.write(Grip { hand: Hand::Mouse, ray: None });
        if button == MouseButton::Left && !press.is_drag {
            self.clicks.write_batch(self.cameras.ray_through(press.position).map(ClickRay::new));
        }
    }
}

/// Takes the events in their order, since a slow frame may hold a whole drag.
fn handle_events(mut events: MessageReader<WindowEvent>, mut handler: MouseHandler, host: HostHover) {
    handler.mouse.blocked_by_host = host.blocks_mouse();
    for event in events.read() {
        match event {
            WindowEvent::CursorMoved(moved) => handler.moved(moved.position),
            WindowEvent::CursorLeft(_) if handler.mouse.press.is_none() => handler.mouse.position = None,
            WindowEvent::WindowFocused(focus) if !focus.focused => {
                handler.mouse.press = None;
                handler.grips.write(Grip { hand: Hand::Mouse, ray: None });
            }
            WindowEvent::MouseButtonInput(MouseButtonInput { button, state, .. }) => match state {
                ButtonState::Pressed => handler.pressed(*button),
                ButtonState::Released => handler.released(*button),
            },
            _ => {}
        }
    }
}

/// Reports what the mouse is on, and shows by the cursor what a press there would do.
fn update_hover(
    mut commands: Commands,
    mouse: Res<Mouse>,
    cameras: ViewerCameras,
    picker: Picker,
    window: Single<Entity, With<PrimaryWindow>>,
    mut hovers: MessageWriter<Hover>,
    mut current_icon: Local<SystemCursorIcon>,
) {
    let ray = mouse.on_scene().and_then(|position| cameras.ray_through(position));
    let hit = ray.and_then(|ray| picker.cast(ray));
    let hovered = ray.and_then(|ray| picker.cast_hover(ray, hit));
    hovers.write(Hover { hand: Hand::Mouse, node: hovered.map(|hit| hit.node) });

    let icon = match mouse.press {
        Some(Press { is_drag: true, on_body: true, .. }) => SystemCursorIcon::Grabbing,
        Some(Press { is_drag: true, .. }) => SystemCursorIcon::Move,
        _ if hit.is_some_and(|hit| picker.is_clickable(hit)) => SystemCursorIcon::Pointer,
        _ if hit.is_some_and(|hit| picker.is_grabbable(hit)) => SystemCursorIcon::Grab,
        _ => SystemCursorIcon::Default,
    };
    if *current_icon != icon {
        *current_icon = icon;
        commands.entity(*window).try_insert(CursorIcon::System(icon));
    }
}
