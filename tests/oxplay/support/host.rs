//! A Bevy app that embeds the plugin, on a manual clock.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use bevy::{
    app::{PluginsState, TerminalCtrlCHandlerPlugin},
    asset::AssetPath,
    camera::{RenderTarget, ScalingMode, ShadowLodOrigin},
    core_pipeline::tonemapping::{DebandDither, Tonemapping},
    ecs::query::QueryFilter,
    log::LogPlugin,
    prelude::*,
    render::{
        RenderPlugin,
        pipelined_rendering::PipelinedRenderingPlugin,
        render_resource::TextureFormat,
        settings::{Backends, WgpuSettings},
        view::screenshot::{Screenshot, ScreenshotCaptured},
    },
    time::TimeUpdateStrategy,
    window::ExitCondition,
    winit::WinitPlugin,
};
use oxplay::player::*;

use super::{Folder, Picture};

pub const FRAME: Duration = Duration::from_millis(20);
/// Of the picture, in pixels.
pub const SIDE: u32 = 100;

#[derive(Deref, DerefMut)]
pub struct Host {
    #[deref]
    app: App,
    /// Every `SceneEvent` so far.
    pub events: Vec<SceneEvent>,
    target: Handle<Image>,
}

fn assets_in(folder: &Folder) -> AssetPlugin {
    AssetPlugin { file_path: folder.path("").to_str().unwrap().into(), ..default() }
}

impl Host {
    /// With no renderer. `configure` adds the plugins beyond Bevy's own, `OxplayPlugin` among them.
    pub fn with(folder: &Folder, configure: impl FnOnce(&mut App)) -> Self {
        let mut app = App::new();
        app.add_plugins((MinimalPlugins, assets_in(folder), TransformPlugin));
        configure(&mut app);
        Self::of(app)
    }

    pub fn new(folder: &Folder) -> Self {
        Self::with(folder, |app| {
            app.add_plugins(OxplayPlugin::default());
        })
    }

    /// Its viewer sees the plane z = 0 from -1 to 1, on black. It has a window entity, but nothing is opened.
    pub fn rendering(folder: &Folder, configure: impl FnOnce(&mut App)) -> Self {
        let window = Window { resolution: (SIDE, SIDE).into(), ..default() };
        let mut settings = WgpuSettings::default();
        if cfg!(windows) {
            // Wine's DirectX 12 loses its device, and Bevy does not try another back end.
            settings.backends = Some(Backends::VULKAN);
        }
        let render_creation = settings.into();
        let plugins = DefaultPlugins
            .set(assets_in(folder))
            .set(WindowPlugin { primary_window: Some(window), exit_condition: ExitCondition::DontExit, ..default() })
            .set(RenderPlugin { render_creation, synchronous_pipeline_compilation: true, ..default() })
            .disable::<WinitPlugin>()
            .disable::<LogPlugin>()
            .disable::<TerminalCtrlCHandlerPlugin>()
            .disable::<PipelinedRenderingPlugin>();
        let mut app = App::new();
        app.add_plugins((plugins, OxplayPlugin::default())).insert_resource(ClearColor(Color::BLACK));
        configure(&mut app);

        let mut host = Self::of(app);
        let world = host.app.world_mut();
        host.target = world.resource_mut::<Assets<Image>>().add(Image::new_target_texture(
            SIDE,
            SIDE,
            TextureFormat::Rgba8UnormSrgb,
            None,
        ));
        let scaling_mode = ScalingMode::FixedVertical { viewport_height: 2.0 };
        world.spawn((
            Camera3d::default(),
            Viewer::default(),
            RenderTarget::from(host.target.clone()),
            Projection::Orthographic(OrthographicProjection { scaling_mode, ..OrthographicProjection::default_3d() }),
            Transform::from_xyz(0.0, 0.0, 5.0),
            (Tonemapping::None, DebandDither::Disabled, Msaa::Off, ShadowLodOrigin),
        ));
        host
    }

    pub fn of(mut app: App) -> Self {
        app.insert_resource(TimeUpdateStrategy::ManualDuration(FRAME));
        while app.plugins_state() == PluginsState::Adding {
            std::thread::yield_now();
        }
        app.finish();
        app.cleanup();
        Self { app, events: Vec::new(), target: default() }
    }

    pub fn frames(&mut self, count: u32) -> &mut Self {
        for _ in 0..count {
            self.app.update();
            self.events.extend(self.app.world_mut().resource_mut::<Messages<SceneEvent>>().drain());
        }
        self
    }

    pub fn seconds(&mut self, seconds: f64) -> &mut Self {
        self.frames((seconds / FRAME.as_secs_f64()).round() as u32)
    }

    /// Runs frames until something that other threads work on has happened.
    #[track_caller]
    pub fn until(&mut self, what: &str, mut has_happened: impl FnMut(&mut Self) -> bool) {
        for _ in 0..200_000 {
            if has_happened(self.frames(1)) {
                return;
            }
            std::thread::yield_now();
        }
        panic!("gave up waiting for {what}: {:?}", self.events);
    }

    /// Waits until the root has a new scene.
    #[track_caller]
    pub fn await_ready(&mut self, root: Entity) {
        let known = self.events.len();
        let is_ready = |event: &SceneEvent| event.scene == root && event.kind == SceneEventKind::Ready;
        self.until("the scene", |host| host.events[known..].iter().any(is_ready));
    }

    /// Returns the root, once its scene is playing.
    #[track_caller]
    pub fn play(&mut self, path: impl Into<AssetPath<'static>>, transform: Transform) -> Entity {
        let scene = self.world().resource::<AssetServer>().load(path.into());
        let root = self.world_mut().spawn((PlayScene::new(scene), transform)).id();
        self.await_ready(root);
        root
    }

    #[track_caller]
    pub fn element(&mut self, root: Entity, name: &str) -> Entity {
        let world = self.world_mut();
        let mut elements = world.query::<(Entity, &Element, &ElementOf)>();
        elements.iter(world).find(|(_, element, of)| element.name == name && of.scene == root).expect(name).0
    }

    #[track_caller]
    pub fn edit<C: Component<Mutability = bevy::ecs::component::Mutable>>(&mut self, entity: Entity) -> Mut<'_, C> {
        self.world_mut().get_mut(entity).unwrap()
    }

    pub fn position(&self, entity: Entity) -> Vec3 {
        self.world().get::<GlobalTransform>(entity).unwrap().translation()
    }

    pub fn count<F: QueryFilter>(&mut self) -> usize {
        let world = self.world_mut();
        world.query_filtered::<(), F>().iter(world).count()
    }

    pub fn warnings(&self) -> Vec<String> {
        let warning = |event: &SceneEvent| match &event.kind {
            SceneEventKind::Warning(warning) => Some(warning.to_string()),
            _ => None,
        };
        self.events.iter().filter_map(warning).collect()
    }

    /// What the very next frame draws.
    pub fn next_frame(&mut self) -> Picture {
        let captured = Arc::new(Mutex::new(None));
        let slot = captured.clone();
        let screenshot = Screenshot::image(self.target.clone());
        self.world_mut().spawn(screenshot).observe(move |event: On<ScreenshotCaptured>| {
            *slot.lock().unwrap() = event.image.data.clone();
        });
        self.until("a screenshot", |_| captured.lock().unwrap().is_some());
        let pixels = captured.lock().unwrap().take().unwrap();
        Picture(image::RgbaImage::from_raw(SIDE, SIDE, pixels).unwrap())
    }

    /// Waits for shaders, which load on other threads.
    #[track_caller]
    pub fn sees(&mut self, what: &str, is_there: impl Fn(&Picture) -> bool) -> Picture {
        (0..300).map(|_| self.next_frame()).find(is_there).expect(what)
    }
}
