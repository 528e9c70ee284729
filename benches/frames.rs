//! Measures the frame times of an app that embeds the player, and prints them in seconds as JSON.
//!
//! `scripts/bench frames` makes the scenes and runs it. `docs/performance.md` has the results.
#![allow(clippy::unwrap_used, reason = "a benchmark that cannot go on should panic")]

use std::{
    fs,
    path::Path,
    time::{Duration, Instant},
};

use bevy::{
    app::{AppLabel, PluginsState},
    camera::{RenderTarget, ShadowLodOrigin},
    ecs::message::MessageCursor,
    prelude::*,
    render::{
        RenderApp, RenderPlugin,
        pipelined_rendering::PipelinedRenderingPlugin,
        render_resource::{PollType, TextureFormat},
        renderer::RenderDevice,
    },
    window::ExitCondition,
    winit::WinitPlugin,
};
use oxplay::player::{ClickRay, OxplayPlugin, PlayScene, SceneEvent, SceneEventKind, Viewer};

/// The allocator of the `oxplay` binary.
#[cfg(target_os = "linux")]
#[path = "../src/bin/oxplay/allocator.rs"]
mod allocator;

/// The middle of the generated scenes.
const SCENE_CENTER: Vec3 = Vec3::new(50.0, 0.0, 50.0);
/// A position from which all of a generated scene is in view.
const OVERVIEW: Vec3 = Vec3::new(50.0, 130.0, 150.0);
/// In frames per second.
const HEADSET_RATE: u32 = 90;

struct FrameTimes {
    /// The wall time of the main schedule and of extraction.
    main_thread: Duration,
    /// The CPU time of the whole frame, without the software rasteriser's.
    cpu: Duration,
}

struct BenchApp {
    app: App,
    viewer: Entity,
    events: MessageCursor<SceneEvent>,
}

impl BenchApp {
    fn new(asset_folder: &Path, renders: bool) -> Self {
        let mut app = App::new();
        let assets = AssetPlugin { file_path: asset_folder.display().to_string(), ..default() };
        if renders {
            let plugins = DefaultPlugins
                .set(assets)
                .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
                .set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() })
                .disable::<WinitPlugin>()
                .disable::<PipelinedRenderingPlugin>();
            app.add_plugins(plugins);
        } else {
            app.add_plugins((MinimalPlugins, assets, TransformPlugin));
        }
        app.add_plugins(OxplayPlugin::default());

        while app.plugins_state() == PluginsState::Adding {
            std::thread::yield_now();
        }
        app.finish();
        app.cleanup();

        let world = app.world_mut();
        let viewer = world.spawn(Viewer::default()).id();
        if renders {
            let image = Image::new_target_texture(320, 180, TextureFormat::Rgba8UnormSrgb, None);
            let target = RenderTarget::from(world.resource_mut::<Assets<Image>>().add(image));
            world.entity_mut(viewer).insert((Camera3d::default(), target, ShadowLodOrigin));
        }
        Self { app, viewer, events: default() }
    }

    fn move_viewer(&mut self, position: Vec3) {
        let transform = Transform::from_translation(position).looking_at(SCENE_CENTER, Vec3::Y);
        *self.app.world_mut().get_mut(self.viewer).unwrap() = transform;
    }

    /// Does the steps of `App::update` one by one, to time them.
    fn run_frame(&mut self) -> FrameTimes {
        let apps = self.app.sub_apps_mut();
        let cpu_before = cpu_time();
        let start = Instant::now();

        apps.main.run_default_schedule();
        let mut render_app = apps.sub_apps.get_mut(&RenderApp.intern());
        if let Some(render_app) = &mut render_app {
            render_app.extract(apps.main.world_mut());
        }
        let main_thread = start.elapsed();

        if let Some(render_app) = render_app {
            render_app.update();
        }
        apps.main.world_mut().clear_trackers();
        let cpu = cpu_time() - cpu_before;

        // Let the rasteriser finish, so that it does not compete with the next frame.
        if let Some(device) = apps.main.world().get_resource::<RenderDevice>() {
            device.poll(PollType::wait_indefinitely()).unwrap();
        }
        FrameTimes { main_thread, cpu }
    }

    /// Loads a scene at a headset's frame rate, and times each frame until the third after it is ready.
    fn load_scene(&mut self, file_name: &str) -> Vec<FrameTimes> {
        let world = self.app.world_mut();
        let scene = world.resource::<AssetServer>().load(file_name.to_owned());
        world.spawn(PlayScene::new(scene));

        let mut frames = Vec::new();
        let mut ready_frame = None;
        while ready_frame.is_none_or(|ready_frame| frames.len() < ready_frame + 3) {
            let next_frame = Instant::now() + Duration::from_secs(1) / HEADSET_RATE;
            frames.push(self.run_frame());
            for event in self.events.read(self.app.world().resource()) {
                match &event.kind {
                    SceneEventKind::Ready => ready_frame = Some(frames.len()),
                    SceneEventKind::Failed(problem) | SceneEventKind::Warning(problem) => panic!("{problem}"),
                    _ => {}
                }
            }
            std::thread::sleep(next_frame.saturating_duration_since(Instant::now()));
        }
        frames
    }
}

/// The CPU time so far of the main thread and Bevy's compute pool. Mesa's rasteriser threads are left out.
fn cpu_time() -> Duration {
    // The kernel updates a thread's `schedstat` when the thread stops running.
    std::thread::sleep(Duration::from_micros(50));

    let mut total = Duration::ZERO;
    for thread in fs::read_dir("/proc/self/task").unwrap().flatten() {
        let is_main = thread.file_name() == *std::process::id().to_string();
        if is_main || fs::read_to_string(thread.path().join("comm")).is_ok_and(|name| name.contains("Compute")) {
            let schedstat = fs::read_to_string(thread.path().join("schedstat")).unwrap();
            let nanos = schedstat.split(' ').next().unwrap().parse().unwrap();
            total += Duration::from_nanos(nanos);
        }
    }
    total
}

fn median_seconds(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times[times.len() / 2].as_secs_f64()
}

/// The median CPU time of a frame with the camera moving.
fn measure_drawing(bench: &mut BenchApp, file_name: &str) {
    bench.load_scene(file_name);

    let mut times = Vec::new();
    for frame in 0..41 {
        bench.move_viewer(OVERVIEW + Vec3::X * (frame as f32 / 100.0));
        times.push(bench.run_frame().cpu);
    }
    println!("{}", median_seconds(times));
}

/// The median time of a frame without a renderer, in which the viewer moves and clicks.
fn measure_logic(bench: &mut BenchApp, file_name: &str) {
    bench.load_scene(file_name);

    let mut times = Vec::new();
    for frame in 0..2000 {
        let offset = frame as f32 / 200.0;
        bench.move_viewer(Vec3::new(offset * 10.0, 2.0, offset * 10.0));
        let ray = Ray3d::new(Vec3::new(offset, 1.0, offset), Dir3::NEG_Y);
        bench.app.world_mut().write_message(ClickRay::new(ray));
        times.push(bench.run_frame().main_thread);
    }
    println!("{}", median_seconds(times));
}

/// The longest main-thread time and the longest CPU time of any frame while a scene loads.
fn measure_loading(bench: &mut BenchApp, file_name: &str) {
    // A small scene of the same kind gets the shaders compiled first.
    bench.load_scene("tile.glb");

    let frames = bench.load_scene(file_name);
    let main_thread = frames.iter().map(|frame| frame.main_thread).max().unwrap();
    let cpu = frames.iter().map(|frame| frame.cpu).max().unwrap();
    println!("{:?}", [main_thread.as_secs_f64(), cpu.as_secs_f64()]);
}

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, mode, path] = &arguments[..] else {
        println!("Run scripts/bench.");
        return;
    };
    #[cfg(target_os = "linux")]
    allocator::return_large_blocks();

    let (folder, file_name) = path.rsplit_once('/').unwrap();
    let mut bench = BenchApp::new(folder.as_ref(), mode != "logic");
    bench.move_viewer(OVERVIEW);
    match mode.as_str() {
        "drawing" => measure_drawing(&mut bench, file_name),
        "logic" => measure_logic(&mut bench, file_name),
        _ => measure_loading(&mut bench, file_name),
    }
}
