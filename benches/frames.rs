//! Measures the frame times of an app that embeds the player, and prints them in seconds as JSON.
//!
//! `scripts/bench frames` makes the scenes and runs it. `docs/performance.md` has the results.
#![allow(clippy::unwrap_used, reason = "a benchmark that cannot go on should panic")]

use std::{
    fs::{self, File},
    io::{self, Seek},
    path::Path,
    time::{Duration, Instant},
};

use bevy::{
    anti_alias::AntiAliasPlugin,
    app::{AppLabel, PluginsState},
    camera::{RenderTarget, ShadowLodOrigin},
    core_pipeline::tonemapping::{DebandDither, Tonemapping},
    ecs::message::MessageCursor,
    light::cluster::GlobalClusterSettings,
    pbr::PbrPlugin,
    picking::{InteractionPlugin, PickingPlugin, input::PointerInputPlugin},
    prelude::*,
    render::{
        RenderApp, RenderPlugin,
        pipelined_rendering::PipelinedRenderingPlugin,
        render_resource::{PollType, TextureFormat},
        renderer::RenderDevice,
        settings::{WgpuFeatures, WgpuSettings},
        view::NoIndirectDrawing,
    },
    window::ExitCondition,
    winit::WinitPlugin,
};
use oxplay::player::{ClickRay, Element, OxplayPlugin, PlayScene, SceneEvent, SceneEventKind, Viewer};

/// The allocator of the `oxplay` binary.
#[cfg(target_os = "linux")]
#[path = "../src/bin/oxplay/allocator.rs"]
mod allocator;

/// The player's own way of running schedules.
#[path = "../src/session/executors.rs"]
mod executors;

/// The player's own way of storing large meshes.
#[path = "../src/session/mesh_buffers.rs"]
mod mesh_buffers;

/// The player's own way of leaving out features.
#[path = "../src/session/unused_systems.rs"]
mod unused_systems;

/// What the window does on a software GPU.
#[path = "../src/session/preprocessing.rs"]
mod preprocessing;

/// What the headset's eyes share.
#[path = "../src/xr/stereo.rs"]
mod stereo;

/// The middle of the generated scenes.
const SCENE_CENTER: Vec3 = Vec3::new(50.0, 0.0, 50.0);
/// A position from which all of a generated scene is in view.
const OVERVIEW: Vec3 = Vec3::new(50.0, 130.0, 150.0);
/// In frames per second.
const HEADSET_RATE: u32 = 90;
/// How many frames that show the scene count as part of its load.
const FRAMES_WITH_SCENE: usize = 4;
/// In metres.
const EYE_DISTANCE: f32 = 0.063;

struct FrameTimes {
    /// The wall time of the main schedule and of extraction.
    main_thread: Duration,
    /// The CPU time of the whole frame, without the software rasteriser's.
    cpu: Duration,
    /// The wall time of the whole frame, until the software rasteriser has finished.
    with_gpu: Duration,
}

struct BenchApp {
    app: App,
    clock: CpuClock,
    viewer: Entity,
    events: MessageCursor<SceneEvent>,
}

fn camera(world: &mut World, order: isize) -> impl Bundle + use<> {
    let image = Image::new_target_texture(320, 180, TextureFormat::Rgba8UnormSrgb, None);
    let target = RenderTarget::from(world.resource_mut::<Assets<Image>>().add(image));
    (
        Camera3d::default(),
        Camera { order, ..default() },
        target,
        Tonemapping::None,
        DebandDither::Disabled,
        NoIndirectDrawing,
    )
}

impl BenchApp {
    fn new(asset_folder: &Path, mode: &str) -> Self {
        let renders = mode != "logic";
        let mut app = App::new();
        let assets = AssetPlugin { file_path: asset_folder.display().to_string(), ..default() };
        if renders {
            // Bevy is set up as the player does it.
            let settings = WgpuSettings { disabled_features: Some(WgpuFeatures::TEXTURE_BINDING_ARRAY), ..default() };
            let plugins = DefaultPlugins
                .set(assets)
                .set(WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() })
                .set(RenderPlugin {
                    render_creation: settings.into(),
                    synchronous_pipeline_compilation: true,
                    ..default()
                })
                .set(PbrPlugin { add_default_deferred_lighting_plugin: false, ..default() })
                .disable::<AntiAliasPlugin>()
                .disable::<PickingPlugin>()
                .disable::<InteractionPlugin>()
                .disable::<PointerInputPlugin>()
                .disable::<WinitPlugin>()
                .disable::<PipelinedRenderingPlugin>();
            app.add_plugins((plugins, unused_systems::WithoutUnusedSystems, stereo::plugin));
        } else {
            app.add_plugins((MinimalPlugins, assets, TransformPlugin));
        }
        if renders && mode != "indirect" {
            app.add_plugins(mesh_buffers::plugin);
        }
        if mode == "cpu-preprocessing" {
            app.add_plugins(preprocessing::on_cpu);
        }
        app.add_plugins((OxplayPlugin::default(), executors::SingleThreadedSchedules));

        while app.plugins_state() == PluginsState::Adding {
            std::thread::yield_now();
        }
        app.finish();
        app.cleanup();

        let world = app.world_mut();
        let viewer = world.spawn(Viewer::default()).id();
        if renders {
            world.resource_mut::<GlobalClusterSettings>().gpu_clustering = None;
            let camera = camera(world, 0);
            world.entity_mut(viewer).insert((camera, ShadowLodOrigin));
        }
        if mode == "indirect" {
            world.entity_mut(viewer).remove::<NoIndirectDrawing>();
        }
        Self { app, clock: CpuClock::new(), viewer, events: default() }
    }

    fn add_second_eye(&mut self) -> Entity {
        let world = self.app.world_mut();
        let camera = camera(world, 1);
        let beside = (Transform::from_xyz(EYE_DISTANCE, 0.0, 0.0), ChildOf(self.viewer));
        world.spawn((camera, beside, stereo::SecondEye { first: self.viewer })).id()
    }

    fn move_viewer(&mut self, position: Vec3) {
        let transform = Transform::from_translation(position).looking_at(SCENE_CENTER, Vec3::Y);
        *self.app.world_mut().get_mut(self.viewer).unwrap() = transform;
    }

    /// Does the steps of `App::update` one by one, to time them.
    fn run_frame(&mut self) -> FrameTimes {
        let apps = self.app.sub_apps_mut();
        let cpu_before = self.clock.cpu_time();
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
        let cpu = self.clock.cpu_time() - cpu_before;

        // Let the rasteriser finish, so that it does not compete with the next frame.
        if let Some(device) = apps.main.world().get_resource::<RenderDevice>() {
            device.poll(PollType::wait_indefinitely()).unwrap();
        }
        FrameTimes { main_thread, cpu, with_gpu: start.elapsed() }
    }

    /// Loads a scene at a headset's frame rate, and times each frame until some have shown it.
    fn load_scene(&mut self, file_name: &str) -> Vec<FrameTimes> {
        let world = self.app.world_mut();
        let scene = world.resource::<AssetServer>().load(file_name.to_owned());
        world.spawn(PlayScene::new(scene));

        let mut frames = Vec::new();
        let mut ready_frame = None;
        while ready_frame.is_none_or(|ready_frame| frames.len() < ready_frame + FRAMES_WITH_SCENE) {
            let next_frame = Instant::now() + Duration::from_secs(1) / HEADSET_RATE;
            frames.push(self.run_frame());
            for event in self.events.read(self.app.world().resource()) {
                match &event.kind {
                    SceneEventKind::Ready => ready_frame = Some(frames.len() - 1),
                    SceneEventKind::Failed(problem) | SceneEventKind::Warning(problem) => panic!("{problem}"),
                    _ => {}
                }
            }
            std::thread::sleep(next_frame.saturating_duration_since(Instant::now()));
        }
        frames
    }
}

/// The `schedstat` files of the main thread and of Bevy's compute pool. Mesa's rasteriser threads are left out.
struct CpuClock(Vec<File>);

impl CpuClock {
    fn new() -> Self {
        let mut files = Vec::new();
        for thread in fs::read_dir("/proc/self/task").unwrap().flatten() {
            let is_main = thread.file_name() == *std::process::id().to_string();
            if is_main || fs::read_to_string(thread.path().join("comm")).is_ok_and(|name| name.contains("Compute")) {
                files.push(File::open(thread.path().join("schedstat")).unwrap());
            }
        }
        Self(files)
    }

    fn cpu_time(&mut self) -> Duration {
        // The kernel updates a thread's `schedstat` when the thread stops running.
        std::thread::sleep(Duration::from_micros(50));

        let mut total = Duration::ZERO;
        for file in &mut self.0 {
            file.rewind().unwrap();
            let schedstat = io::read_to_string(&*file).unwrap();
            total += Duration::from_nanos(schedstat.split(' ').next().unwrap().parse().unwrap());
        }
        total
    }
}

fn median_seconds(mut times: Vec<Duration>) -> f64 {
    times.sort();
    times[times.len() / 2].as_secs_f64()
}

/// The median CPU time of a frame with the camera moving.
fn median_frame(bench: &mut BenchApp) -> f64 {
    let mut times = Vec::new();
    for frame in 0..21 {
        bench.move_viewer(OVERVIEW + Vec3::X * (frame as f32 / 100.0));
        times.push(bench.run_frame().cpu);
    }
    median_seconds(times)
}

fn measure_drawing(bench: &mut BenchApp, file_name: &str) {
    bench.load_scene(file_name);
    println!("{}", median_frame(bench));
}

/// Every element is moved in every frame, and the time for that counts.
fn measure_moving(bench: &mut BenchApp, file_name: &str) {
    fn lift(mut elements: Query<&mut Transform, With<Element>>) {
        for mut transform in &mut elements {
            transform.translation.y += 0.01;
        }
    }
    bench.app.add_systems(PreUpdate, lift);
    measure_drawing(bench, file_name);
}

/// A frame with one eye and with two, in turns.
fn measure_stereo(bench: &mut BenchApp, file_name: &str) {
    const ROUNDS: u32 = 2;
    bench.load_scene(file_name);
    let second_eye = bench.add_second_eye();

    let mut totals = [0.0; 2];
    for _ in 0..ROUNDS {
        for (total, is_stereo) in totals.iter_mut().zip([false, true]) {
            bench.app.world_mut().get_mut::<Camera>(second_eye).unwrap().is_active = is_stereo;
            *total += median_frame(bench) / f64::from(ROUNDS);
        }
    }
    println!("{totals:?}");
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

/// The longest of each of the [`FrameTimes`] while a scene loads.
fn measure_loading(bench: &mut BenchApp, file_name: &str) {
    // A small scene of the same kind gets the shaders compiled first.
    bench.load_scene("textured-tile.glb");

    let frames = bench.load_scene(file_name);
    let main_thread = frames.iter().map(|frame| frame.main_thread).max().unwrap();
    let cpu = frames.iter().map(|frame| frame.cpu).max().unwrap();
    // Drawing the scene itself in software takes most of a second.
    let before_scene = &frames[..frames.len() - FRAMES_WITH_SCENE];
    let with_gpu = before_scene.iter().map(|frame| frame.with_gpu).max().unwrap();
    println!("{:?}", [main_thread, cpu, with_gpu].map(|time| time.as_secs_f64()));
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
    let mut bench = BenchApp::new(folder.as_ref(), mode);
    bench.move_viewer(OVERVIEW);
    match mode.as_str() {
        "drawing" | "cpu-preprocessing" | "indirect" => measure_drawing(&mut bench, file_name),
        "moving" => measure_moving(&mut bench, file_name),
        "stereo" => measure_stereo(&mut bench, file_name),
        "logic" => measure_logic(&mut bench, file_name),
        _ => measure_loading(&mut bench, file_name),
    }
}
