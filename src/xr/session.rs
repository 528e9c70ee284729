//! The life of the OpenXR session: made, begun, focused and not, and ended by either side or by a crash.

use std::time::Duration;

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
use openxr::{EnvironmentBlendMode, Event, ReferenceSpaceType, SessionState};
use wgpu::TextureFormat;

use super::{Trace, actions::Controls, rig::Rig, runtime::Runtime};
use crate::{player::render::OwnBackground, session::output};

/// How high the eyes are taken to be where nothing says.
pub(super) const EYE_HEIGHT: f32 = 1.6;

pub(super) fn add(app: &mut App, runtime: Runtime, passthrough: bool) {
    let mut blend_mode_preference =
        vec![EnvironmentBlendMode::OPAQUE, EnvironmentBlendMode::ALPHA_BLEND, EnvironmentBlendMode::ADDITIVE];
    blend_mode_preference.rotate_left(usize::from(passthrough));
    let formats = Some(vec![TextureFormat::Bgra8UnormSrgb, TextureFormat::Rgba8UnormSrgb]);
    app.insert_resource(OxrSessionConfig { blend_mode_preference, formats, resolutions: None });
    app.insert_resource(runtime.instance)
        .insert_resource(OxrSystemId(runtime.system))
        .insert_non_send(runtime.session_info);
    app.insert_resource(XrState::Idle)
        .insert_resource(OxrSessionStarted(false))
        .init_non_send::<OxrSessionCreateNextChain>();
    app.sub_app_mut(RenderApp).add_systems(ExtractSchedule, transfer_xr_resources);
    app.add_systems(
        XrFirst,
        ((move |world: &mut World| create(world, passthrough)).run_if(run_once), follow_events)
            .chain()
            .in_set(XrHandleEvents::Poll),
    );
}

/// The floor of the room, which all poses are measured from.
#[derive(Resource)]
pub(super) struct Floor(pub(super) openxr::Space);

/// Ends the player because the runtime has failed.
///
/// Nothing is taken apart first: every handle leads to the runtime, and releasing one may wait for it for ever.
pub(super) fn lost(cause: impl std::fmt::Display) -> ! {
    output::eprint_line(format_args!("oxplay: the OpenXR runtime has gone ({cause}); start it again, and then oxplay"));
    std::process::exit(1)
}

fn create(world: &mut World, passthrough: bool) {
    create_xr_session(world);
    let Some(session) = world.get_resource::<OxrSession>().cloned() else {
        output::eprint_line(
            "oxplay: the OpenXR runtime would not start a stereo session; close other headset programs, or see why with -v",
        );
        std::process::exit(1)
    };
    // A runtime that knows no floor measures from where the head was at the start.
    let has_floor =
        session.enumerate_reference_spaces().is_ok_and(|spaces| spaces.contains(&ReferenceSpaceType::STAGE));
    let (kind, height) =
        if has_floor { (ReferenceSpaceType::STAGE, 0.0) } else { (ReferenceSpaceType::LOCAL, -EYE_HEIGHT) };
    let offset = openxr::Posef { position: openxr::Vector3f { x: 0.0, y: height, z: 0.0 }, ..openxr::Posef::IDENTITY };
    let for_frames = session.create_reference_space(kind, Isometry3d::from_xyz(0.0, height, 0.0));
    world.insert_resource(XrPrimaryReferenceSpace(for_frames.unwrap_or_else(|error| lost(error))));
    world.insert_resource(Floor((*session).create_reference_space(kind, offset).unwrap_or_else(|error| lost(error))));
    world.insert_resource(Controls::new(&session).unwrap_or_else(|error| lost(error)));

    if world.resource::<OxrEnvironmentBlendModes>().blend_mode() != EnvironmentBlendMode::OPAQUE {
        world.insert_resource(ClearColor(Color::NONE));
        world.insert_resource(OwnBackground);
    } else if passthrough {
        output::eprint_line(
            "oxplay: warning: this runtime cannot blend the scene with the room, so --passthrough has no effect",
        );
    }
}

fn follow_events(
    (instance, session): (Res<OxrInstance>, Res<OxrSession>),
    (mut started, mut state): (ResMut<OxrSessionStarted>, ResMut<XrState>),
    (mut rig, trace): (ResMut<Rig>, Trace),
    mut exit: MessageWriter<AppExit>,
) {
    let mut buffer = openxr::EventDataBuffer::new();
    while let Some(event) = instance.poll_event(&mut buffer).unwrap_or_else(|error| lost(error)) {
        let new = match event {
            Event::SessionStateChanged(change) => change.state(),
            Event::InstanceLossPending(_) => lost("it is shutting down"),
            // The viewer has recentred by the runtime's own means.
            Event::ReferenceSpaceChangePending(_) => {
                rig.recentre();
                continue;
            }
            _ => continue,
        };
        if std::mem::replace(&mut rig.focused, new == SessionState::FOCUSED) != rig.focused {
            trace.say(if rig.focused { "focused" } else { "unfocused" }, []);
        }
        match new {
            SessionState::READY => {
                session.begin(openxr::ViewConfigurationType::PRIMARY_STEREO).unwrap_or_else(|error| lost(error));
                (started.0, *state) = (true, XrState::Running);
            }
            SessionState::STOPPING => {
                session.end().unwrap_or_else(|error| lost(error));
                (started.0, *state) = (false, XrState::Idle);
            }
            SessionState::EXITING => {
                output::eprint_line("oxplay: the headset's session has ended");
                exit.write(AppExit::Success);
            }
            SessionState::LOSS_PENDING => lost("the headset was disconnected"),
            _ => {}
        }
    }
    // With the headset put down, there are no frames to keep the pace.
    if !started.0 {
        std::thread::sleep(Duration::from_millis(20));
    }
}
