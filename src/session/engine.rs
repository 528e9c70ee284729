//! How the fronts start Bevy: quietly, and with one line of advice where it cannot start.

use std::panic::{self, AssertUnwindSafe};

use bevy::{
    anti_alias::AntiAliasPlugin,
    app::PluginGroupBuilder,
    core_pipeline::{
        CorePipelinePlugin,
        tonemapping::{TonemappingLuts, lut_placeholder},
    },
    light::{DirectionalLightShadowMap, PointLightShadowMap, cluster::GlobalClusterSettings},
    log::LogPlugin,
    pbr::PbrPlugin,
    picking::{InteractionPlugin, PickingPlugin, input::PointerInputPlugin},
    prelude::*,
    render::{
        RenderPlugin,
        error_handler::{RenderErrorHandler, RenderErrorPolicy},
        renderer::RenderAdapterInfo,
        settings::{Backends, WgpuLimits, WgpuSettings},
    },
};

use crate::{
    player::{OxplaySystems, Viewer, framing::Framing, render},
    session::{
        Failure,
        options::{CommonOptions, ViewOptions},
        output,
    },
};

/// A grey on which both black labels and shadows can be seen.
pub(crate) const BACKGROUND: Color = Color::srgb_u8(0x3b, 0x40, 0x4a);

const NO_GPU: &str = "no GPU was found; install its Vulkan driver, or a software one (on Debian and Ubuntu: apt install mesa-vulkan-drivers)";
const NO_DISPLAY: &str =
    "there is no display to open a window on; set DISPLAY, or draw a picture with `oxplay render SCENE -o out.png`";
const NO_X11_LIBRARY: &str = "a library for windows is missing (on Debian and Ubuntu: apt install libxkbcommon-x11-0 libxcursor1 libxi6 libx11-xcb1)";

/// Bevy's plugins as all fronts that draw want them.
pub(crate) fn plugins(common: &CommonOptions) -> PluginGroupBuilder {
    plugins_within(None, common)
}

/// For a few still pictures. Told that the GPU cannot write textures from shaders, Bevy compiles nothing for its
/// atmosphere, ambient occlusion and culling on the GPU.
pub(crate) fn plugins_for_stills(common: &CommonOptions) -> PluginGroupBuilder {
    let limits = WgpuLimits {
        max_storage_textures_per_shader_stage: 0,
        // These stay as high as the GPU has them.
        max_texture_dimension_2d: u32::MAX,
        max_texture_array_layers: u32::MAX,
        max_buffer_size: u64::MAX,
        max_storage_buffer_binding_size: !0,
        max_storage_buffers_per_shader_stage: u32::MAX,
        max_sampled_textures_per_shader_stage: u32::MAX,
        max_samplers_per_shader_stage: u32::MAX,
        max_uniform_buffers_per_shader_stage: u32::MAX,
        max_dynamic_uniform_buffers_per_pipeline_layout: u32::MAX,
        max_binding_array_elements_per_shader_stage: u32::MAX,
        max_binding_array_sampler_elements_per_shader_stage: u32::MAX,
        max_immediate_size: u32::MAX,
        ..default()
    };
    plugins_within(Some(limits), common)
}

fn plugins_within(constrained_limits: Option<WgpuLimits>, common: &CommonOptions) -> PluginGroupBuilder {
    // OpenGL would be found where there is no Vulkan, but cannot run Bevy's shaders.
    let backends = Some(Backends::from_env().unwrap_or(Backends::PRIMARY));
    let settings = WgpuSettings { backends, constrained_limits, ..default() };
    // Drawing waits for each shader, so that no frame is shown with things missing.
    let render = RenderPlugin { synchronous_pipeline_compilation: true, render_creation: settings.into(), ..default() };
    let plugins =
        DefaultPlugins.build().set(render).set(PbrPlugin { add_default_deferred_lighting_plugin: false, ..default() });
    let plugins = plugins
        .add_before::<CorePipelinePlugin>(no_tone_tables)
        // These come with features that bevy_egui and the plugin need. The player uses none, and they slow its start.
        .disable::<AntiAliasPlugin>()
        .disable::<PickingPlugin>()
        .disable::<InteractionPlugin>()
        .disable::<PointerInputPlugin>();
    if common.verbose { plugins } else { plugins.disable::<LogPlugin>() }
}

/// No camera maps tones, so Bevy is kept from unpacking its tables for that.
fn no_tone_tables(app: &mut App) {
    let blank = app.world_mut().resource_mut::<Assets<Image>>().add(lut_placeholder());
    app.insert_resource(TonemappingLuts { blender_filmic: blank.clone(), agx: blank.clone(), tony_mc_mapface: blank });
}

/// Makes an app of the plugins. Bevy panics where it finds no display or no GPU; this says what to do instead.
pub(crate) fn start(plugins: PluginGroupBuilder, common: &CommonOptions) -> Result<App, Failure> {
    // Most models want this light, and it can be worked out while the engine starts.
    std::thread::spawn(crate::image::panorama::studio_cubes);
    let mut app = App::new();
    let usual_hook = panic::take_hook();
    if !common.verbose {
        panic::set_hook(Box::new(|_| {}));
    }
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| _ = app.add_plugins(plugins)));
    panic::set_hook(usual_hook);
    if let Err(payload) = outcome {
        let cause = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref::<&str>().copied())
            .unwrap_or_default();
        return Err(Failure::Other(match cause {
            _ if cause.contains("GPU") => NO_GPU.into(),
            _ if cause.contains(".so") => NO_X11_LIBRARY.into(),
            _ if cause.contains("event loop") => NO_DISPLAY.into(),
            _ => format!("the graphics could not start: {cause}"),
        }));
    }
    app.add_systems(Update, size_shadow_maps.after(OxplaySystems));
    app.add_systems(Startup, suit_the_gpu).insert_resource(render::BlendAsAuthored);
    app.insert_resource(ClearColor(BACKGROUND)).insert_resource(RenderErrorHandler(|error, world, _| {
        if world.resource::<Messages<AppExit>>().is_empty() {
            output::eprint_line(format_args!(
                "oxplay: the GPU failed: {}",
                error.description.split_whitespace().collect::<Vec<_>>().join(" ")
            ));
        }
        world.write_message(AppExit::error());
        RenderErrorPolicy::StopRendering
    }));
    Ok(app)
}

fn suit_the_gpu(world: &mut World) {
    // Sorting lights on the GPU takes several frames to settle, and gains nothing with the few that a scene has.
    if let Some(mut clusters) = world.get_resource_mut::<GlobalClusterSettings>() {
        clusters.gpu_clustering = None;
    }
}

/// Bevy makes and clears its shadow maps even where no light casts a shadow.
fn size_shadow_maps(
    (suns, spots, points): (Query<&DirectionalLight>, Query<&SpotLight>, Query<&PointLight>),
    (mut flat, mut cubes): (ResMut<DirectionalLightShadowMap>, ResMut<PointLightShadowMap>),
    adapter: Res<RenderAdapterInfo>,
) {
    let any_flat = suns.iter().any(|sun| sun.shadow_maps_enabled) || spots.iter().any(|spot| spot.shadow_maps_enabled);
    let any_cube = points.iter().any(|point| point.shadow_maps_enabled);
    let side = if adapter.device_type == wgpu::DeviceType::Cpu { 2048 } else { 4096 };
    flat.reborrow().map_unchanged(|map| &mut map.size).set_if_neq(if any_flat { side } else { 16 });
    cubes.reborrow().map_unchanged(|map| &mut map.size).set_if_neq(if any_cube { 1024 } else { 16 });
}

/// The viewer, with the first view that the options ask for.
pub(crate) fn viewer(staging: &ViewOptions, aspect: f32) -> impl Bundle {
    (
        Viewer,
        Framing { camera: staging.camera, look_at: staging.look_at, fov: staging.fov.map(f32::to_radians), aspect },
    )
}
