//! `oxplay render`: scenes as PNG files.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
};

use bevy::{
    camera::ShadowLodOrigin, prelude::*, render::pipelined_rendering::PipelinedRenderingPlugin, window::ExitCondition,
    winit::WinitPlugin,
};

use super::{capture::Canvas, runner::Session};
use crate::{
    player::{OxplayPlugin, render::OwnBackground, video::show_exact_frames},
    session::{
        Failure, engine,
        loading::SceneLoad,
        options::{CommonOptions, RenderOptions},
        output,
        script::Script,
    },
    source::{Location, save},
};

pub(crate) fn render(render: &RenderOptions, common: &CommonOptions) -> Result<(), Failure> {
    let script = Script::load(render.view.script.as_deref())?;
    let jobs = jobs(render)?;
    // Each scene is read while the engine starts, or while the one before it is drawn.
    let mut readings = jobs.iter().map(|(scene, _)| SceneLoad::start(*scene, common));
    let mut next = readings.next();
    let (mut session, canvas) = match (studio(render, common), jobs.len()) {
        (Ok(studio), _) => studio,
        (Err(failure), 1) => {
            return next.map_or(Ok(()), |reading| reading.wait().map(drop)).map_err(Failure::from).and(Err(failure));
        }
        (Err(failure), _) => return Err(failure),
    };
    let mut outcome = Ok(());
    for (_, file) in &jobs {
        let Some(scene) = next.take().map(SceneLoad::wait) else { break };
        next = readings.next();
        let draw = || -> Result<(), Failure> {
            session.open(scene?)?;
            session.play(&script, render.time)?;
            // The scene's assets arrive in the first frame, and would replace what is shown before that.
            session.app.update();
            show_exact_frames(session.app.world_mut());
            session.report()?;
            save::replace(file, &[&crate::image::png(&canvas.capture(&mut session.app)?.into())])
                .map_err(|error| Failure::Other(format!("cannot write {}: {error}", file.display())))
        };
        match { draw }() {
            Ok(()) => {}
            Err(Failure::Reported) => return Err(Failure::Reported),
            Err(failure) => {
                output::eprint_line(failure);
                outcome = Err(Failure::Reported);
            }
        }
    }
    // The process is about to end, and taking the engine apart takes a while.
    std::mem::forget(session);
    outcome
}

/// Each scene, with the file that its picture goes to.
fn jobs(render: &RenderOptions) -> Result<Vec<(Option<&Path>, PathBuf)>, Failure> {
    let mut scenes: Vec<Option<&Path>> = render.scenes.iter().map(|scene| Some(scene.as_path())).collect();
    scenes.resize(scenes.len().max(1), None);
    let out = &render.output;
    let is_folder = scenes.len() > 1 || out.is_dir() || out.to_string_lossy().ends_with(std::path::is_separator);
    if !is_folder {
        if render
            .scenes
            .iter()
            .any(|scene| Location::File(scene.clone()).is_same(&Location::File(out.clone())) && out.exists())
        {
            return Err(Failure::Other(format!(
                "{} is the scene itself; choose another name for the picture",
                out.display()
            )));
        }
        return Ok(vec![(scenes[0], out.clone())]);
    }
    std::fs::create_dir_all(out)
        .map_err(|error| Failure::Other(format!("cannot make the folder {}: {error}", out.display())))?;
    let mut taken = HashSet::new();
    let job = |scene: Option<&Path>| {
        let stem = scene.map_or_else(crate::session::demo::location, Location::from_user).stem();
        let mut names =
            (1..).map(|count| if count == 1 { format!("{stem}.png") } else { format!("{stem}-{count}.png") });
        out.join(names.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default())
    };
    let files: Vec<PathBuf> = scenes.iter().copied().map(job).collect();
    Ok(scenes.into_iter().zip(files).collect())
}

fn studio(render: &RenderOptions, common: &CommonOptions) -> Result<(Session, Canvas), Failure> {
    let windowless = WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() };
    let plugins = engine::plugins_for_stills(common)
        .set(windowless)
        .disable::<WinitPlugin>()
        .disable::<PipelinedRenderingPlugin>();
    let mut app = engine::start(plugins.disable::<bevy::app::TerminalCtrlCHandlerPlugin>(), common)?;
    app.add_plugins(OxplayPlugin { manual_clock: true });
    if let Some([red, green, blue, alpha]) = render.background {
        // What is drawn over it is multiplied by its alpha, so it must be too.
        let color = Color::srgba_u8(red, green, blue, alpha).to_linear();
        app.insert_resource(OwnBackground)
            .insert_resource(ClearColor((color * color.alpha).with_alpha(color.alpha).into()));
    }
    let mut session = Session::new(app);
    let [width, height] = render.size;
    let camera = (
        crate::player::render::plain_camera(),
        engine::viewer(&render.view, width as f32 / height as f32),
        ShadowLodOrigin,
    );
    let canvas = Canvas::new(session.app.world_mut(), camera, render.size)?;
    Ok((session, canvas))
}
