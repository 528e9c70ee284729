//! Starts Bevy for the front ends that render: without its log, and with one line of advice if it cannot start.

use bevy::{
    anti_alias::AntiAliasPlugin,
    app::PluginGroupBuilder,
    core_pipeline::{
        CorePipelinePlugin,
        tonemapping::{TonemappingLuts, lut_placeholder},
    },
    light::{CascadeShadowConfig, DirectionalLightShadowMap, PointLightShadowMap, cluster::GlobalClusterSettings},
    log::LogPlugin,
    pbr::PbrPlugin,
    picking::{InteractionPlugin, PickingPlugin, input::PointerInputPlugin},
    prelude::*,
    render::{
        error_handler::{RenderError, RenderErrorHandler, RenderErrorPolicy},
        renderer::RenderAdapterInfo,
        settings::WgpuLimits,
    },
    window::ExitCondition,
};

use super::{
    Failure,
    executors::SingleThreadedSchedules,
    gpu, mesh_buffers,
    options::{CommonOptions, ViewOptions},
    output, unused_shaders,
    unused_systems::WithoutUnusedSystems,
};
use crate::{
    image::panorama,
    player::{
        OxplaySystems, Viewer,
        framing::Framing,
        render::{BlendAsAuthored, is_software, shader_cache},
    },
    source::cache,
};

/// A grey on which both black labels and shadows can be seen.
pub(crate) const BACKGROUND: Color = Color::srgb_u8(0x3b, 0x40, 0x4a);

const NO_DISPLAY: &str =
    "there is no display to open a window on; set DISPLAY, or draw a picture with `oxplay render SCENE -o out.png`";
const NO_X11_LIBRARY: &str = "a library for windows is missing (on Debian and Ubuntu: apt install libxkbcommon-x11-0 libxcursor1 libxi6 libx11-xcb1)";
const NO_WAYLAND_LIBRARY: &str =
    "a library for windows is missing (on Debian and Ubuntu: apt install libwayland-client0)";

/// Limits with which the engine is quicker to start, for rendering a few still images.
///
/// Without storage textures, Bevy compiles no shaders for its atmosphere, ambient occlusion and GPU culling.
pub(crate) fn limits_for_stills() -> WgpuLimits {
    WgpuLimits {
        max_storage_textures_per_shader_stage: 0,
        // These stay as high as the GPU has them.
        max_texture_dimension_2d: u32::MAX,
        max_texture_array_layers: u32::MAX,
        max_buffer_size: u64::MAX,
        max_storage_buffer_binding_size: u64::MAX,
        max_storage_buffers_per_shader_stage: u32::MAX,
        max_sampled_textures_per_shader_stage: u32::MAX,
        max_samplers_per_shader_stage: u32::MAX,
        max_uniform_buffers_per_shader_stage: u32::MAX,
        max_dynamic_uniform_buffers_per_pipeline_layout: u32::MAX,
        max_immediate_size: u32::MAX,
        ..default()
    }
}

/// Bevy's default plugins, configured for the player. The caller sets the `RenderPlugin`, as [`gpu`] makes it.
pub(crate) fn plugins(common: &CommonOptions) -> PluginGroupBuilder {
    std::thread::spawn(prepare_while_gpu_opens);

    let plugins = DefaultPlugins
        .build()
        .set(PbrPlugin { add_default_deferred_lighting_plugin: false, ..default() })
        .add(SingleThreadedSchedules)
        .add(unused_shaders::plugin)
        .add(WithoutUnusedSystems)
        .add(mesh_buffers::plugin)
        .add_before::<CorePipelinePlugin>(skip_tonemapping_luts)
        // These come with features that bevy_egui and the plugin need. The player uses none, and they slow its start.
        .disable::<AntiAliasPlugin>()
        .disable::<PickingPlugin>()
        .disable::<InteractionPlugin>()
        .disable::<PointerInputPlugin>();
    if common.verbose { plugins } else { plugins.disable::<LogPlugin>() }
}

fn prepare_while_gpu_opens() {
    // The first shader that is read builds the preprocessor's regular expressions.
    Shader::from_wgsl("#import a::b\nfn c() { b::d(); }", "");
    // Most models are lit by the studio.
    panorama::studio_cubes();
}

/// Keeps composed shaders on disk. Call it before the process's one app is built.
pub(crate) fn enable_shader_cache() {
    if let Some(root) = cache::roots().first() {
        shader_cache::enable(root.join("shaders"));
    }
}

/// For an app that opens no window, and must not exit for the lack of one.
pub(crate) fn no_window() -> WindowPlugin {
    WindowPlugin { primary_window: None, exit_condition: ExitCondition::DontExit, ..default() }
}

/// No camera uses Bevy's tone mapping, and placeholders keep Bevy from decompressing its look-up tables.
fn skip_tonemapping_luts(app: &mut App) {
    let placeholder = app.world_mut().resource_mut::<Assets<Image>>().add(lut_placeholder());
    app.insert_resource(TonemappingLuts {
        blender_filmic: placeholder.clone(),
        agx: placeholder.clone(),
        tony_mc_mapface: placeholder,
    });
}

/// Builds an app from the plugins. Where there is no display, the error says what to do.
pub(crate) fn start(plugins: PluginGroupBuilder, common: &CommonOptions) -> Result<App, Failure> {
    let mut app = App::new();
    if let Err(cause) = gpu::catch_panic(|| app.add_plugins(plugins)) {
        if common.verbose {
            output::eprint_line(format_args!("oxplay: {cause}"));
        }
        return Err(Failure::Other(advice_for_panic(&cause)));
    }
    app.add_systems(Startup, disable_gpu_clustering);
    app.add_systems(Update, resize_shadow_maps.after(OxplaySystems));
    app.insert_resource(BlendAsAuthored);
    app.insert_resource(ClearColor(BACKGROUND));
    app.insert_resource(RenderErrorHandler(exit_on_render_error));
    Ok(app)
}

/// Bevy reports a failure to start only by panicking with a message, so its text is all that tells the causes apart.
fn advice_for_panic(message: &str) -> String {
    // The first match wins. winit's errors all come as "Failed to build event loop: " and their `Debug` form.
    const ADVICE: [(&str, &str); 5] = [
        ("neither WAYLAND_DISPLAY", NO_DISPLAY),
        ("NoCompositor", NO_DISPLAY),
        ("NoWaylandLib", NO_WAYLAND_LIBRARY),
        (".so", NO_X11_LIBRARY),
        ("event loop", NO_DISPLAY),
    ];

    match ADVICE.into_iter().find(|(pattern, _)| message.contains(pattern)) {
        Some((_, advice)) => advice.to_owned(),
        None => format!("the graphics could not start: {message}"),
    }
}

fn exit_on_render_error(error: &RenderError, main_world: &mut World, _render_world: &mut World) -> RenderErrorPolicy {
    let is_already_exiting = !main_world.resource::<Messages<AppExit>>().is_empty();
    if !is_already_exiting {
        let on_one_line = error.description.split_whitespace().collect::<Vec<_>>().join(" ");
        output::eprint_line(format_args!("oxplay: the GPU failed: {on_one_line}"));
    }
    main_world.write_message(AppExit::error());
    RenderErrorPolicy::StopRendering
}

/// Clustering lights on the GPU takes several frames to settle, and gains nothing with the few that a scene has.
fn disable_gpu_clustering(world: &mut World) {
    if let Some(mut settings) = world.get_resource_mut::<GlobalClusterSettings>() {
        settings.gpu_clustering = None;
    }
}

/// All shadow maps of one kind have one size, and share a budget.
fn resize_shadow_maps(
    directional_lights: Query<(&DirectionalLight, &CascadeShadowConfig)>,
    spot_lights: Query<&SpotLight>,
    point_lights: Query<&PointLight>,
    directional_map: ResMut<DirectionalLightShadowMap>,
    point_map: ResMut<PointLightShadowMap>,
    adapter: Res<RenderAdapterInfo>,
) {
    // Spot lights share the directional lights' texture.
    let suns = directional_lights.iter().filter(|(light, _)| light.shadow_maps_enabled);
    let cascades: usize = suns.map(|(_, config)| config.bounds.len()).sum();
    let spots = spot_lights.iter().filter(|light| light.shadow_maps_enabled).count();
    let full_size = if is_software(&adapter) { 2048 } else { 4096 };
    directional_map.map_unchanged(|map| &mut map.size).set_if_neq(shadow_map_size(full_size, cascades + spots));

    let points = point_lights.iter().filter(|light| light.shadow_maps_enabled).count();
    point_map.map_unchanged(|map| &mut map.size).set_if_neq(shadow_map_size(1024, points));
}

/// The size at which so many shadow maps take no more memory than four of the full size.
fn shadow_map_size(full_size: usize, count: usize) -> usize {
    // Bevy allocates and clears a map even if no light casts shadows.
    const UNUSED_SIZE: usize = 16;
    const FULL_MAPS: usize = 4;

    if count == 0 {
        return UNUSED_SIZE;
    }
    let mut size = full_size;
    while size > UNUSED_SIZE && count * size * size > FULL_MAPS * full_size * full_size {
        size /= 2;
    }
    size
}

/// The viewer, with the first view that the options ask for. `aspect` is the view's width over its height.
pub(crate) fn viewer(options: &ViewOptions, aspect: f32) -> impl Bundle {
    let fov = options.fov.map(f32::to_radians);
    (Viewer, Framing { camera: options.camera, look_at: options.look_at, fov, aspect })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shadow_maps_shrink_to_fit_their_budget() {
        let sizes = [0, 1, 4, 5, 16, 21].map(|count| shadow_map_size(4096, count));
        assert_eq!(sizes, [16, 4096, 4096, 2048, 2048, 1024]);
    }

    #[test]
    fn each_failure_to_start_gets_its_advice() {
        let advice = |error: &str| advice_for_panic(&format!("Failed to build event loop: Os(OsError {{ {error} }})"));
        assert_eq!(advice("Misc(\"neither WAYLAND_DISPLAY nor WAYLAND_SOCKET nor DISPLAY is set.\")"), NO_DISPLAY);
        assert_eq!(advice("WaylandError(Connection(NoCompositor))"), NO_DISPLAY);
        assert_eq!(advice("WaylandError(Connection(NoWaylandLib))"), NO_WAYLAND_LIBRARY);
        assert_eq!(advice("XNotSupported(XOpenDisplayFailed)"), NO_DISPLAY);
        assert_eq!(advice_for_panic("Library libxkbcommon-x11.so could not be loaded."), NO_X11_LIBRARY);
    }
}
