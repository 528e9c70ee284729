//! Measures the frames of an app that embeds the player, and prints seconds as JSON.
//!
//! `scripts/bench frames` makes the scenes and runs it. `docs/performance.md` has the results.
#![allow(clippy::unwrap_used, reason = "a benchmark that cannot go on should panic")]

use std::{
    path::Path,
    time::{Duration, Instant},
};

use bevy::{
    app::PluginsState,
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
use oxplay::player::*;

/// The command's allocator.
#[cfg(target_os = "linux")]
#[path = "../src/bin/oxplay/allocator.rs"]
mod allocator;

struct Rig {
    app: App,
    viewer: Entity,
    events: MessageCursor<SceneEvent>,
}

impl Rig {
    fn new(folder: &Path, draws: bool) -> Self {
        let (mut app, assets) = (App::new(), AssetPlugin { file_path: folder.display().to_string(), ..default() });
        if draws {
            let window = WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() };
            let plugins = DefaultPlugins.set(assets).set(window);
            let plugins = plugins.set(RenderPlugin { synchronous_pipeline_compilation: true, ..default() });
            app.add_plugins(plugins.disable::<WinitPlugin>().disable::<PipelinedRenderingPlugin>());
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
        if draws {
            let image = Image::new_target_texture(320, 180, TextureFormat::Rgba8UnormSrgb, None);
            let target = RenderTarget::from(world.resource_mut::<Assets<Image>>().add(image));
            world.entity_mut(viewer).insert((Camera3d::default(), target, ShadowLodOrigin));
        }
        Self { app, viewer, events: default() }
    }

    fn stand(&mut self, at: Vec3) {
        let view = Transform::from_translation(at).looking_at(Vec3::new(50.0, 0.0, 50.0), Vec3::Y);
        *self.app.world_mut().get_mut(self.viewer).unwrap() = view;
    }

    /// How long the main thread takes over it, and all of its processor time outside the rasteriser.
    fn frame(&mut self) -> [Duration; 2] {
        let (apps, before, start) = (self.app.sub_apps_mut(), processor_time(), Instant::now());
        apps.main.run_default_schedule();
        let mut render = apps.sub_apps.get_mut(&bevy::app::AppLabel::intern(&RenderApp));
        render.iter_mut().for_each(|render| render.extract(apps.main.world_mut()));
        let main = start.elapsed();
        render.iter_mut().for_each(|render| render.update());
        apps.main.world_mut().clear_trackers();
        let times = [main, processor_time() - before];
        if let Some(device) = apps.main.world().get_resource::<RenderDevice>() {
            device.poll(PollType::wait_indefinitely()).unwrap();
        }
        times
    }

    /// Each frame until the scene has been playing for three, paced as in a headset.
    fn open(&mut self, name: &str) -> Vec<[Duration; 2]> {
        let world = self.app.world_mut();
        let scene = world.resource::<AssetServer>().load(name.to_owned());
        world.spawn(PlayScene::new(scene));
        let (mut frames, mut ready) = (Vec::new(), None);
        while ready.is_none_or(|ready| frames.len() < ready + 3) {
            let due = Instant::now() + Duration::from_secs(1) / 90;
            frames.push(self.frame());
            for event in self.events.read(self.app.world().resource()) {
                match &event.kind {
                    SceneEventKind::Ready => ready = Some(frames.len()),
                    SceneEventKind::Failed(problem) | SceneEventKind::Warning(problem) => panic!("{problem}"),
                    _ => {}
                }
            }
            std::thread::sleep(due.saturating_duration_since(Instant::now()));
        }
        frames
    }
}

/// Of this thread and Bevy's workers. Mesa's own threads are the rasteriser.
fn processor_time() -> Duration {
    let own = |thread: &std::fs::DirEntry| {
        thread.file_name() == *std::process::id().to_string()
            || std::fs::read_to_string(thread.path().join("comm")).is_ok_and(|name| name.contains("Compute"))
    };
    // The kernel brings a thread's account up to date when it stops running.
    std::thread::sleep(Duration::from_micros(50));
    let threads = std::fs::read_dir("/proc/self/task").unwrap().flatten().filter(own);
    let accounts = threads.map(|thread| std::fs::read_to_string(thread.path().join("schedstat")).unwrap());
    accounts.map(|account| Duration::from_nanos(account.split(' ').next().unwrap().parse().unwrap())).sum()
}

fn median(frames: usize, frame: impl FnMut(usize) -> Duration) -> f64 {
    let mut times: Vec<Duration> = (0..frames).map(frame).collect();
    times.sort();
    times[frames / 2].as_secs_f64()
}

fn main() {
    let [_, work, file] = &std::env::args().collect::<Vec<_>>()[..] else { return println!("Run scripts/bench.") };
    #[cfg(target_os = "linux")]
    allocator::return_large_blocks();
    let (folder, name) = file.rsplit_once('/').unwrap();
    let mut rig = Rig::new(folder.as_ref(), work != "logic");
    rig.stand(Vec3::new(50.0, 130.0, 150.0));
    match work.as_str() {
        "drawing" => {
            rig.open(name);
            let frame = |number: usize| {
                rig.stand(Vec3::new(50.0 + number as f32 / 100.0, 130.0, 150.0));
                rig.frame()[1]
            };
            println!("{}", median(41, frame));
        }
        "logic" => {
            rig.open(name);
            let frame = |number: usize| {
                let along = number as f32 / 200.0;
                rig.stand(Vec3::new(along * 10.0, 2.0, along * 10.0));
                let ray = Ray3d::new(Vec3::new(along, 1.0, along), Dir3::NEG_Y);
                rig.app.world_mut().write_message(ClickRay::new(ray));
                rig.frame()[0]
            };
            println!("{}", median(2000, frame));
        }
        _ => {
            // A small scene of the same kind has its shaders compiled first.
            rig.open("tile.glb");
            let frames = rig.open(name);
            println!(
                "{:?}",
                [0, 1].map(|thread| frames.iter().map(|frame| frame[thread]).max().unwrap().as_secs_f64())
            );
        }
    }
}
