//! The selected element's handles on the screen, and dragging them with the mouse.

use bevy::{
    ecs::system::SystemParam,
    input::{keyboard::Key, mouse::MouseButtonInput},
    prelude::*,
    window::WindowEvent,
};

use super::{
    Editor, SetProperty,
    handles::{Gizmo, Handle, Pointer, Tool},
};
use crate::{
    desktop::ui::Panels,
    player::{FrameSystems, Viewer, elements::EulerAngles, instance::SceneInstance, picking::mouse::Mouse},
    scene::NodeId,
};

pub(super) fn plugin(app: &mut App) {
    app.init_resource::<HandleState>();
    app.add_systems(Update, drag_handles.after(super::update_readiness).before(FrameSystems::Input));
}

/// The length of an arrow, in logical pixels.
const ARROW_LENGTH: f32 = 100.0;
/// How near to a handle the cursor must be, in logical pixels.
const REACH: f32 = 10.0;
/// A press that moves less than this many logical pixels changes nothing, not even by snapping.
const DRAG_THRESHOLD: f32 = 3.0;

#[derive(Resource, Default)]
pub(in crate::desktop) struct HandleState {
    cursor: Vec2,
    is_ctrl_held: bool,
    drag: Option<Drag>,
    /// The handle that is being dragged, or else is under the cursor.
    pub(in crate::desktop) highlighted: Option<Handle>,
}

struct Drag {
    element: NodeId,
    handle: Handle,
    /// As it was at the press.
    gizmo: Gizmo,
    from: Pointer,
    has_moved: bool,
}

impl HandleState {
    pub(super) fn is_dragging(&self) -> bool {
        self.drag.is_some()
    }
}

/// Works out the handles from this frame's transforms.
#[derive(SystemParam)]
pub(in crate::desktop) struct SelectedHandles<'w, 's> {
    editor: Res<'w, Editor>,
    panels: Res<'w, Panels>,
    instances: Query<'w, 's, &'static SceneInstance>,
    elements: Query<'w, 's, (&'static Transform, &'static EulerAngles, &'static ChildOf)>,
    transforms: TransformHelper<'w, 's>,
    cameras: Query<'w, 's, (&'static Camera, &'static Transform), With<Viewer>>,
}

impl SelectedHandles<'_, '_> {
    fn camera(&self) -> Option<(&Camera, GlobalTransform)> {
        self.cameras.single().ok().map(|(camera, &transform)| (camera, transform.into()))
    }

    fn pointer_at(&self, position: Vec2) -> Option<Pointer> {
        let (camera, eye) = self.camera()?;
        Some(Pointer { ray: camera.viewport_to_world(&eye, position).ok()?, position })
    }

    /// None if nothing is selected, if it is behind the viewer, or if it is a billboard that is to be turned.
    fn gizmo(&self) -> Option<(NodeId, Gizmo)> {
        let element = self.panels.selected.filter(|_| self.editor.is_ready)?;
        let instance = self.instances.single().ok()?;
        if self.editor.tool == Tool::Turn && instance.scene()[element].flags().constraint.is_some() {
            return None;
        }

        let (&transform, angles, parent) = self.elements.get(instance.node_entity(element)).ok()?;
        let world_from_parent = self.transforms.compute_global_transform(parent.parent()).ok()?.affine();
        let origin = world_from_parent.transform_point3(transform.translation);

        let (camera, eye) = self.camera()?;
        let on_screen = camera.world_to_viewport(&eye, origin).ok()?;
        let beside = self.pointer_at(on_screen + Vec2::X * ARROW_LENGTH)?.ray;
        let size = beside.plane_intersection_point(origin, InfinitePlane3d::new(eye.forward()))?.distance(origin);
        let view_direction = *self.pointer_at(on_screen)?.ray.direction;

        let gizmo =
            Gizmo { world_from_parent, transform, angles: angles.xyz_of(transform.rotation), size, view_direction };
        world_from_parent.inverse().is_finite().then_some((element, gizmo))
    }

    /// Each handle with its outline in logical pixels.
    pub(in crate::desktop) fn on_screen(&self) -> Vec<(Handle, Vec<Vec2>)> {
        let Some(((_, gizmo), (camera, eye))) = self.gizmo().zip(self.camera()) else { return Vec::new() };
        let project = |handle: Handle| {
            let points = gizmo.outline(handle).into_iter().map(|point| camera.world_to_viewport(&eye, point).ok());
            Some((handle, points.collect::<Option<_>>()?))
        };
        gizmo.handles(self.editor.tool).into_iter().filter_map(project).collect()
    }

    fn handle_at(&self, cursor: Vec2) -> Option<Handle> {
        let distance_to = |outline: &[Vec2]| {
            let segments = outline.windows(2).map(|ends| Segment2d::new(ends[0], ends[1]));
            segments.map(|segment| segment.closest_point(cursor).distance(cursor)).fold(f32::MAX, f32::min)
        };
        let distances = self.on_screen().into_iter().map(|(handle, outline)| (handle, distance_to(&outline)));
        let nearest = distances.min_by(|(_, a), (_, b)| a.total_cmp(b));
        nearest.filter(|&(_, distance)| distance <= REACH).map(|(handle, _)| handle)
    }

    fn start_drag(&self, cursor: Vec2) -> Option<Drag> {
        let (element, gizmo) = self.gizmo()?;
        Some(Drag { element, handle: self.handle_at(cursor)?, gizmo, from: self.pointer_at(cursor)?, has_moved: false })
    }
}

/// Takes the events in their order, since a slow frame may hold a whole drag. Ctrl inverts snapping.
fn drag_handles(
    mut events: MessageReader<WindowEvent>,
    handles: SelectedHandles,
    mut state: ResMut<HandleState>,
    mut mouse: ResMut<Mouse>,
    mut changes: MessageWriter<SetProperty>,
) {
    state.drag.take_if(|_| !handles.editor.is_ready);
    mouse.captured = state.is_dragging();

    for event in events.read() {
        match event {
            WindowEvent::CursorMoved(moved) => {
                state.cursor = moved.position;
                let grid_step = Some(handles.editor.grid_step).filter(|_| handles.editor.snaps != state.is_ctrl_held);
                let Some((drag, to)) = state.drag.as_mut().zip(handles.pointer_at(moved.position)) else { continue };

                drag.has_moved |= to.position.distance(drag.from.position) > DRAG_THRESHOLD;
                let property = drag.gizmo.drag(drag.handle, drag.from, to, grid_step).filter(|_| drag.has_moved);
                changes.write_batch(property.map(|property| SetProperty { element: drag.element, property }));
            }
            WindowEvent::MouseButtonInput(MouseButtonInput { button: MouseButton::Left, state: button, .. }) => {
                let is_on_scene = button.is_pressed() && !mouse.covers(state.cursor);
                state.drag = if is_on_scene { handles.start_drag(state.cursor) } else { None };
                mouse.captured |= state.is_dragging();
            }
            WindowEvent::KeyboardInput(input) if input.logical_key == Key::Control => {
                state.is_ctrl_held = input.state.is_pressed();
            }
            WindowEvent::WindowFocused(focus) if !focus.focused => *state = HandleState::default(),
            _ => {}
        }
    }

    let hovered = || handles.handle_at(state.cursor).filter(|_| !mouse.covers(state.cursor));
    state.highlighted = state.drag.as_ref().map(|drag| drag.handle).or_else(hovered);
}
