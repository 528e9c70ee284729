//! The OpenXR session's lifecycle: creating it, following its state, and exiting when the runtime is lost.

use std::{fmt::Display, time::Duration};

use bevy::{prelude::*, render::RenderApp};
use bevy_mod_openxr::{
    environment_blend_mode::OxrEnvironmentBlendModes,
    init::{create_xr_session, transfer_xr_resources},
    resources::{OxrInstance, OxrSessionConfig, OxrSessionStarted, OxrSystemId},
    session::{OxrSession, OxrSessionCreateNextChain},
};
use bevy_mod_xr::{
    session::{XrFirst, XrHandleEvents, XrState},
    spaces::XrPrimaryReferenceSpace,
};
use openxr::{
    EnvironmentBlendMode, Event, EventDataBuffer, Posef, ReferenceSpaceType, SessionState, Vector3f,
    ViewConfigurationType,
};
use wgpu::TextureFormat;

use super::{
    actions::InputActions,
    rig::{Rig, STANDING_EYE_HEIGHT},
    runtime::Runtime,
    trace::Trace,
};
use crate::{player::render::OwnBackground, session::output};

/// How long a frame takes while the session is not running, and `xrWaitFrame` does not pace the app.
const IDLE_FRAME_TIME: Duration = Duration::from_millis(20);

pub(super) fn add(app: &mut App, runtime: Runtime, passthrough: bool) {
    app.insert_resource(session_config(passthrough))
        .insert_resource(runtime.instance)
        .insert_resource(OxrSystemId(runtime.system))
        .insert_non_send(runtime.session_info)
        .insert_resource(XrState::Idle)
        .insert_resource(OxrSessionStarted(false))
        .init_non_send::<OxrSessionCreateNextChain>();
    app.sub_app_mut(RenderApp).add_systems(ExtractSchedule, transfer_xr_resources);

    let create = move |world: &mut World| create_session(world, passthrough);
    app.add_systems(XrFirst, (create.run_if(run_once), poll_events).chain().in_set(XrHandleEvents::Poll));
}

/// The reference space whose origin is on the room's floor. All poses are located in it.
#[derive(Resource)]
pub(super) struct FloorSpace(pub(super) openxr::Space);

/// For the results of OpenXR calls that fail only when the runtime is lost.
pub(super) trait OrExit<T> {
    /// On an error, prints it and ends the process.
    fn or_exit(self) -> T;
}

impl<T, E: Display> OrExit<T> for Result<T, E> {
    fn or_exit(self) -> T {
        self.unwrap_or_else(|error| exit_on_runtime_loss(error))
    }
}

/// Runs no destructors, since destroying an OpenXR handle may block for ever on a runtime that has died.
fn exit_on_runtime_loss(cause: impl Display) -> ! {
    output::eprint_line(format_args!("oxplay: the OpenXR runtime has gone ({cause}); start it again, and then oxplay"));
    std::process::exit(1)
}

fn session_config(passthrough: bool) -> OxrSessionConfig {
    let blend_mode_preference = if passthrough {
        vec![EnvironmentBlendMode::ALPHA_BLEND, EnvironmentBlendMode::ADDITIVE, EnvironmentBlendMode::OPAQUE]
    } else {
        vec![EnvironmentBlendMode::OPAQUE, EnvironmentBlendMode::ALPHA_BLEND, EnvironmentBlendMode::ADDITIVE]
    };
    let formats = vec![TextureFormat::Bgra8UnormSrgb, TextureFormat::Rgba8UnormSrgb];
    OxrSessionConfig { blend_mode_preference, formats: Some(formats), resolutions: None }
}

fn create_session(world: &mut World, passthrough: bool) {
    create_xr_session(world);
    let Some(session) = world.get_resource::<OxrSession>().cloned() else {
        output::eprint_line(
            "oxplay: the OpenXR runtime would not start a stereo session; close other headset programs, or see why with -v",
        );
        std::process::exit(1)
    };
    create_floor_spaces(world, &session);
    world.insert_resource(InputActions::new(&session).or_exit());

    let blend_mode = world.resource::<OxrEnvironmentBlendModes>().blend_mode();
    if blend_mode != EnvironmentBlendMode::OPAQUE {
        // The room shows through wherever nothing is drawn.
        world.insert_resource(ClearColor(Color::NONE));
        world.insert_resource(OwnBackground);
    } else if passthrough {
        output::eprint_line(
            "oxplay: warning: this runtime cannot blend the scene with the room, so --passthrough has no effect",
        );
    }
}

/// Creates the same space twice: as `bevy_mod_xr`'s type for the frame loop, and as `openxr`'s for input.
fn create_floor_spaces(world: &mut World, session: &OxrSession) {
    // Without a stage, the floor is assumed to be a standing person's height below the head's first position.
    let has_stage =
        session.enumerate_reference_spaces().is_ok_and(|spaces| spaces.contains(&ReferenceSpaceType::STAGE));
    let space_type = if has_stage { ReferenceSpaceType::STAGE } else { ReferenceSpaceType::LOCAL };
    let floor_height = if has_stage { 0.0 } else { -STANDING_EYE_HEIGHT };

    let frame_space = session.create_reference_space(space_type, Isometry3d::from_xyz(0.0, floor_height, 0.0));
    world.insert_resource(XrPrimaryReferenceSpace(frame_space.or_exit()));

    let floor_pose = Posef { position: Vector3f { x: 0.0, y: floor_height, z: 0.0 }, ..Posef::IDENTITY };
    let input_space = openxr::Session::create_reference_space(session, space_type, floor_pose);
    world.insert_resource(FloorSpace(input_space.or_exit()));
}

fn poll_events(
    instance: Res<OxrInstance>,
    session: Res<OxrSession>,
    mut started: ResMut<OxrSessionStarted>,
    mut xr_state: ResMut<XrState>,
    mut rig: ResMut<Rig>,
    trace: Trace,
    mut exit: MessageWriter<AppExit>,
) {
    let mut buffer = EventDataBuffer::new();
    while let Some(event) = instance.poll_event(&mut buffer).or_exit() {
        let session_state = match event {
            Event::SessionStateChanged(change) => change.state(),
            Event::InstanceLossPending(_) => exit_on_runtime_loss("it is shutting down"),
            // The user has recentred through the runtime.
            Event::ReferenceSpaceChangePending(_) => {
                rig.recenter();
                continue;
            }
            _ => continue,
        };

        let is_focused = session_state == SessionState::FOCUSED;
        if is_focused != rig.focused {
            rig.focused = is_focused;
            trace.print(if is_focused { "focused" } else { "unfocused" }, []);
        }

        match session_state {
            SessionState::READY => {
                session.begin(ViewConfigurationType::PRIMARY_STEREO).or_exit();
                started.0 = true;
                *xr_state = XrState::Running;
            }
            SessionState::STOPPING => {
                session.end().or_exit();
                started.0 = false;
                *xr_state = XrState::Idle;
            }
            SessionState::EXITING => {
                output::eprint_line("oxplay: the headset's session has ended");
                exit.write(AppExit::Success);
            }
            SessionState::LOSS_PENDING => exit_on_runtime_loss("the headset was disconnected"),
            _ => {}
        }
    }

    if !started.0 {
        std::thread::sleep(IDLE_FRAME_TIME);
    }
}
