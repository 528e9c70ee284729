//! `oxplay render`: renders scenes to PNG files.

#[cfg(test)]
mod tests;

use std::{
    collections::HashSet,
    path::{Path, PathBuf, is_separator},
};

use bevy::{
    app::TerminalCtrlCHandlerPlugin,
    camera::ShadowLodOrigin,
    prelude::*,
    render::{gpu_readback::Readback, pipelined_rendering::PipelinedRenderingPlugin, settings::WgpuLimits},
    winit::WinitPlugin,
};

use image::RgbaImage;

use super::{capture::OffscreenCamera, empty_view, runner::Runner};
use crate::{
    image::png,
    player::{
        OxplayPlugin,
        render::{ChosenLook, OwnBackground, plain_camera, show_exact_shadow},
        video::show_exact_frames,
    },
    scene::{Code, Scene, SourceLocation},
    session::{
        Failure, demo, engine, gpu,
        loading::SceneLoad,
        options::{CommonOptions, RenderOptions},
        output, preprocessing,
        script::Script,
    },
    source::{Location, save},
};

/// One scene to render.
struct Job<'a> {
    /// None for the built-in demo.
    scene: Option<&'a Path>,
    output: PathBuf,
}

/// A scene that fails is reported, and the others are still rendered.
pub(crate) fn render(options: &RenderOptions, common: &CommonOptions) -> Result<(), Failure> {
    let script = Script::load(options.view.script.as_deref())?;
    let jobs = plan_jobs(options)?;

    // Each scene loads while the engine starts, or while the scene before it is rendered.
    let mut loads = jobs.iter().map(|job| SceneLoad::start(job.scene, common));
    let mut next_load = loads.next();
    engine::enable_shader_cache();
    let mut renderer = match Renderer::new(Some(engine::limits_for_stills()), preprocessing::on_cpu, options, common) {
        Ok(renderer) => renderer,
        Err(failure) => {
            // With a single scene, an error in that scene is reported in preference to the engine's.
            if jobs.len() == 1
                && let Some(load) = next_load
            {
                load.wait()?;
            }
            return Err(failure);
        }
    };

    let mut has_failed = false;
    for job in &jobs {
        let Some(load) = next_load else { break };
        let loaded = load.wait();
        next_load = loads.next();

        let result = match loaded {
            Ok(scene) => renderer.render_to_file(scene, &script, options, &job.output),
            Err(error) => Err(error.into()),
        };
        match result {
            Ok(()) => {}
            // The app has exited, so nothing more can be rendered.
            Err(Failure::Reported) => return Err(Failure::Reported),
            Err(failure @ (Failure::File(_) | Failure::Other(_))) => {
                output::eprint_line(failure);
                has_failed = true;
            }
        }
    }

    // The process is about to end, and dropping the app is slow.
    std::mem::forget(renderer);
    if has_failed { Err(Failure::Reported) } else { Ok(()) }
}

/// Chooses each scene's output file, and creates the output folder if there is to be one.
fn plan_jobs(options: &RenderOptions) -> Result<Vec<Job<'_>>, Failure> {
    let mut scenes: Vec<Option<&Path>> = options.scenes.iter().map(|scene| Some(scene.as_path())).collect();
    if scenes.is_empty() {
        scenes.push(None);
    }

    let output = &options.output;
    let is_folder = scenes.len() > 1 || output.is_dir() || output.to_string_lossy().ends_with(is_separator);
    if !is_folder {
        let scene = scenes[0];
        if scene.is_some_and(|scene| is_same_file(scene, output)) {
            let message = format!("{} is the scene itself; choose another name for the picture", output.display());
            return Err(Failure::Other(message));
        }
        return Ok(vec![Job { scene, output: output.clone() }]);
    }

    std::fs::create_dir_all(output)
        .map_err(|error| Failure::Other(format!("cannot make the folder {}: {error}", output.display())))?;

    let mut used_names = HashSet::new();
    let mut jobs = Vec::new();
    for scene in scenes {
        let stem = scene.map_or_else(demo::location, Location::from_user).stem();
        let file_name = unique_png_name(&stem, &mut used_names);
        jobs.push(Job { scene, output: output.join(file_name) });
    }
    Ok(jobs)
}

fn is_same_file(scene: &Path, output: &Path) -> bool {
    output.exists() && Location::File(scene.to_owned()).is_same(&Location::File(output.to_owned()))
}

/// `STEM.png`, else `STEM-2.png` and so on. Case is ignored, as it is by some file systems.
fn unique_png_name(stem: &str, used_names: &mut HashSet<String>) -> String {
    let mut name = format!("{stem}.png");
    let mut number = 1;
    while !used_names.insert(name.to_lowercase()) {
        number += 1;
        name = format!("{stem}-{number}.png");
    }
    name
}

/// A windowless app with one camera, which serves for all the scenes.
struct Renderer {
    runner: Runner,
    camera: OffscreenCamera,
}

impl Renderer {
    /// `draw_plugin` decides how meshes get to the GPU.
    fn new(
        limits: Option<WgpuLimits>,
        draw_plugin: fn(&mut App),
        options: &RenderOptions,
        common: &CommonOptions,
    ) -> Result<Self, Failure> {
        let plugins = engine::plugins(common)
            .set(gpu::render_plugin(gpu::open(limits, common)?, options.size))
            .set(engine::no_window())
            .disable::<WinitPlugin>()
            .disable::<PipelinedRenderingPlugin>()
            .disable::<TerminalCtrlCHandlerPlugin>();
        let mut app = engine::start(plugins, common)?;
        app.add_plugins((draw_plugin, OxplayPlugin { manual_clock: true }));
        app.insert_resource(ChosenLook(options.look.settings()));
        if let Some(background) = options.background {
            app.insert_resource(OwnBackground);
            app.insert_resource(ClearColor(premultiplied(background)));
        }
        let mut runner = Runner::new(app);

        let [width, height] = options.size;
        let viewer = engine::viewer(&options.view, width as f32 / height as f32);
        let bundle = (plain_camera(), viewer, ShadowLodOrigin);
        let camera = OffscreenCamera::spawn(runner.app.world_mut(), bundle, options.size)?;
        Ok(Self { runner, camera })
    }

    fn render(&mut self, scene: Scene, script: &Script, options: &RenderOptions) -> Result<RgbaImage, Failure> {
        self.runner.open(scene)?;
        self.runner.play(script, options.time)?;

        // The scene's textures are added in its first frame, and would overwrite video frames that were set before.
        self.runner.app.update();
        show_exact_frames(self.runner.app.world_mut());
        show_exact_shadow(self.runner.app.world_mut());
        self.runner.print_events()?;

        let image = self.camera.capture(&mut self.runner.app)?;
        // What the GPU reports about a picture arrives in the next frame.
        let world = self.runner.app.world_mut();
        if world.query::<&Readback>().iter(world).next().is_some() {
            self.runner.app.update();
            self.runner.print_events()?;
        }
        Ok(image)
    }

    fn render_to_file(
        &mut self,
        scene: Scene,
        script: &Script,
        options: &RenderOptions,
        path: &Path,
    ) -> Result<(), Failure> {
        let image = self.render(scene, script, options)?;
        let world = self.runner.app.world_mut();
        if let Ok(Some(cause)) = world.run_system_cached_with(empty_view::diagnose, empty_view::only_color(&image)) {
            let message = format!("the picture shows only background: {cause}");
            output::eprint_line(SourceLocation::file(path.display()).warning(Code::EmptyView, message));
        }

        let bytes = png(&image.into());
        save::replace(path, &[&bytes])
            .map_err(|error| Failure::Other(format!("cannot write {}: {error}", path.display())))
    }
}

/// The render target holds premultiplied alpha, so its clear colour must too.
fn premultiplied([red, green, blue, alpha]: [u8; 4]) -> Color {
    let color = Color::srgba_u8(red, green, blue, alpha).to_linear();
    (color * color.alpha).with_alpha(color.alpha).into()
}
