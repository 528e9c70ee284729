//! All that talks to the OpenXR runtime. The rest of the headset's code sees poses, buttons and cameras.

mod actions;
mod background;
mod compositor;
mod depth;
mod extensions;
mod frames;
mod profiles;
mod runtime;
mod session;
mod spaces;
mod swapchain;
mod vulkan;

use std::fmt::Display;

use actions::InputActions;
pub(super) use actions::{ControllerInput, HandTracking, Haptics, TrackedHand};
use bevy::{prelude::*, render::RenderPlugin};
use compositor::Compositor;
pub(super) use compositor::{EyeTarget, EyeTargets};
pub(crate) use extensions::EXTENSIONS;
pub(super) use frames::{EyeView, Frame};
pub(super) use profiles::Stick;
pub(crate) use runtime::{ConnectError, RuntimeReport};
pub(super) use session::Session;
use spaces::FloorSpace;
pub(super) use spaces::OriginChange;
use vulkan::Gpu;

use crate::session::{options::CommonOptions, output};

/// A session with a headset, which has not begun yet.
pub(super) struct Connection {
    gpu: Gpu,
    session: Session,
    waiter: openxr::FrameWaiter,
    floor: FloorSpace,
    actions: InputActions,
    compositor: Compositor,
}

impl Connection {
    pub(super) fn open(wants_passthrough: bool, common: &CommonOptions) -> Result<Self, ConnectError> {
        let chatter = runtime::silence_chatter(common);
        let entry = runtime::open_loader()?;
        let instance = runtime::create_instance(&entry, &runtime::offered_extensions(&entry)?)?;
        let system = runtime::find_headset(&instance)?;
        let gpu = Gpu::open(&instance, system)?;
        let (session, waiter, stream) = gpu.create_session(&instance, system).map_err(ConnectError::Session)?;
        drop(chatter);

        let floor = FloorSpace::new(&session).map_err(ConnectError::Session)?;
        let actions = InputActions::new(&session, system).map_err(ConnectError::Session)?;
        let compositor = Compositor::new(&session, system, stream, &floor, &gpu.device, wants_passthrough)?;
        Ok(Self { gpu, session: Session::new(session), waiter, floor, actions, compositor })
    }

    /// Bevy's renderer, on the GPU that the runtime has chosen.
    pub(super) fn render_plugin(&self) -> RenderPlugin {
        // Frames must go on while shaders compile.
        RenderPlugin {
            render_creation: self.gpu.render_creation(),
            synchronous_pipeline_compilation: false,
            ..default()
        }
    }

    pub(super) fn add_to(self, app: &mut App) {
        app.insert_resource(self.session).insert_resource(self.floor).insert_resource(self.actions);
        frames::add(app, self.waiter);
        compositor::add(app, self.compositor);
    }
}

/// For the results of OpenXR calls that fail only when the runtime is lost.
trait OrExit<T> {
    /// On an error, prints it and ends the process.
    fn or_exit(self) -> T;
}

impl<T> OrExit<T> for openxr::Result<T> {
    fn or_exit(self) -> T {
        self.unwrap_or_else(|error| exit_on_runtime_loss(error))
    }
}

/// Runs no destructors, since destroying an OpenXR handle may block for ever on a runtime that has died.
fn exit_on_runtime_loss(cause: impl Display) -> ! {
    output::eprint_line(format_args!("oxplay: the OpenXR runtime has gone ({cause}); start it again, and then oxplay"));
    std::process::exit(1)
}

fn to_transform(pose: openxr::Posef) -> Transform {
    let openxr::Vector3f { x, y, z } = pose.position;
    let translation = Vec3::new(x, y, z);
    let openxr::Quaternionf { x, y, z, w } = pose.orientation;
    let rotation = Vec4::new(x, y, z, w).try_normalize().map_or(Quat::IDENTITY, Quat::from_vec4);
    Transform::from_translation(translation).with_rotation(rotation)
}

fn to_pose(transform: Transform) -> openxr::Posef {
    let [x, y, z] = transform.translation.to_array();
    let position = openxr::Vector3f { x, y, z };
    let [x, y, z, w] = transform.rotation.to_array();
    openxr::Posef { position, orientation: openxr::Quaternionf { x, y, z, w } }
}
