//! `oxplay doctor`: what this computer has of all that the player uses, and what to do about each lack.

use bevy::{app::PluginGroupBuilder, prelude::*, render::settings::RenderResources, winit::WinitPlugin};
use serde::Serialize;

use super::args::Doctor;
use crate::{
    media,
    player::{audio, render::is_software},
    session::{Failure, engine, gpu, options::CommonOptions, output},
    source::variable,
    xr::{EXTENSIONS, RuntimeReport},
};

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Status {
    Ok,
    /// It works, but less well than it might.
    Limited,
    Missing,
    /// Something that it needs is missing.
    NotChecked,
}

#[derive(Serialize)]
struct Check {
    id: &'static str,
    #[serde(skip)]
    title: &'static str,
    status: Status,
    found: Option<String>,
    advice: Option<String>,
}

impl Check {
    /// The error is the advice.
    fn new(id: &'static str, title: &'static str, result: Result<String, String>) -> Self {
        match result {
            Ok(found) => Self { id, title, status: Status::Ok, found: Some(found), advice: None },
            Err(advice) => Self { id, title, status: Status::Missing, found: None, advice: Some(advice) },
        }
    }
}

#[derive(Serialize)]
struct Report {
    version: &'static str,
    checks: Vec<Check>,
    /// All that the OpenXR runtime offers.
    extensions: Vec<String>,
}

/// A lack is a finding and no failure, so the exit status is 0.
pub(super) fn doctor(arguments: &Doctor, common: &CommonOptions) -> Result<(), Failure> {
    let runtime = RuntimeReport::gather(common);
    let mut checks = vec![
        graphics(common),
        Check::new("display", "Display", display(common)),
        sound(),
        Check::new("ffmpeg", "FFmpeg", media::ffmpeg_version().map_err(|error| error.to_string())),
    ];
    checks.extend(openxr(&runtime));

    let report =
        Report { version: env!("CARGO_PKG_VERSION"), checks, extensions: runtime.extensions.unwrap_or_default() };
    if arguments.json {
        output::json(&report)
    } else {
        print(&report)
    }
    Ok(())
}

/// Opens it as the window does.
fn graphics(common: &CommonOptions) -> Check {
    let adapter =
        gpu::open(None, common).map(|RenderResources(_, _, _, adapter, ..)| adapter.get_info()).map_err(advice);
    let describe = |info: &wgpu::AdapterInfo| {
        let driver = format!("{} {}", info.driver, info.driver_info);
        format!("{}, through {:?}, with the driver {}", info.name, info.backend, driver.trim())
    };
    let mut check = Check::new("gpu", "GPU", adapter.as_ref().map(describe).map_err(Clone::clone));
    if adapter.is_ok_and(|info| is_software(&info)) {
        check.status = Status::Limited;
        check.advice =
            Some("this draws in software, too slowly for a headset; install your GPU's Vulkan driver".into());
    }
    check
}

/// Connects to it as the window does.
fn display(common: &CommonOptions) -> Result<String, String> {
    let plugins = PluginGroupBuilder::start::<DefaultPlugins>().add(WinitPlugin::default());
    engine::start(plugins, common).map(drop).map_err(advice)?;

    let on_linux = |name| variable(name).filter(|_| cfg!(target_os = "linux"));
    let x11 = on_linux("DISPLAY").map(|name| format!("X11, {}", name.display()));
    let wayland = on_linux("WAYLAND_DISPLAY").map(|name| format!("Wayland, {}", name.display()));
    // This is the order of winit. The program has already unset Wayland's variable if X11 can be used.
    Ok(wayland.or(x11).unwrap_or_else(|| "the system's own".to_owned()))
}

fn advice(failure: Failure) -> String {
    match failure {
        Failure::Other(advice) => advice,
        Failure::File(_) | Failure::Reported => failure.to_string(),
    }
}

fn sound() -> Check {
    let advice = |cause| {
        format!("there is no sound device ({cause}), so scenes play in silence; connect one, or start the sound server")
    };
    Check::new("sound", "Sound", audio::describe_device().map_err(advice))
}

/// Each step needs the one before, so only the first that failed has advice.
fn openxr(report: &RuntimeReport) -> Vec<Check> {
    let steps = [
        ("openxr-loader", "OpenXR loader", report.has_loader.then(|| "found".to_owned())),
        ("openxr-runtime", "OpenXR runtime", report.runtime.clone()),
        ("headset", "Headset", report.headset.clone()),
    ];
    let mut advice = report.error.as_ref().map(ToString::to_string);
    let not_checked = |id, title| Check { id, title, status: Status::NotChecked, found: None, advice: None };

    let mut checks = Vec::new();
    for (id, title, found) in steps {
        let result = found.map(Ok).or_else(|| advice.take().map(Err));
        checks.push(result.map_or(not_checked(id, title), |result| Check::new(id, title, result)));
    }

    let id = "openxr-extensions";
    let title = "Extensions";
    let Some(offered) = &report.extensions else { return checks.into_iter().chain([not_checked(id, title)]).collect() };
    let (present, absent): (Vec<_>, Vec<_>) =
        EXTENSIONS.iter().partition(|extension| offered.iter().any(|name| name == extension.name));
    let names: Vec<&str> = present.iter().map(|extension| extension.name).collect();
    let lacks: Vec<String> =
        absent.iter().map(|extension| format!("without {}, {}", extension.name, extension.without_it)).collect();

    let status = if lacks.is_empty() { Status::Ok } else { Status::Limited };
    let advice = (!lacks.is_empty()).then(|| lacks.join("\n"));
    checks.push(Check { id, title, status, found: Some(names.join(", ")), advice });
    checks
}

fn print(report: &Report) {
    for check in &report.checks {
        let status = match check.status {
            Status::Ok => "ok",
            Status::Limited => "limited",
            Status::Missing => "missing",
            Status::NotChecked => "not checked",
        };
        let mut details = check.found.iter().chain(&check.advice).flat_map(|text| text.lines());
        output::line(format!("{:<16}{status:<9}{}", check.title, details.next().unwrap_or_default()).trim_end());
        for detail in details {
            output::line(format_args!("{:25}{detail}", ""));
        }
    }
}
