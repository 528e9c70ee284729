//! Loads the shaders, and generates the one through which they read a material's factors.

use std::fmt::Write;

use bevy::{
    asset::{AssetPath, embedded_asset},
    prelude::*,
    shader::load_shader_library,
};

use crate::scene::{self, Factor};

pub(super) fn plugin(app: &mut App) {
    load_shader_library!(app, "brdf.wgsl");
    load_shader_library!(app, "layers.wgsl");
    load_shader_library!(app, "material.wgsl");
    load_shader_library!(app, "per_mesh_lights.wgsl");
    load_shader_library!(app, "refraction.wgsl");
    load_shader_library!(app, "shading.wgsl");
    load_shader_library!(app, "textures.wgsl");
    load_shader_library!(app, "thin_film.wgsl");
    load_shader_library!(app, "tone_mapping.wgsl");
    load_shader_library!(app, "transparency/fragment_lists.wgsl");
    load_shader_library!(app, "transparency/pool_layout.wgsl");
    embedded_asset!(app, "apply_occlusion.wgsl");
    embedded_asset!(app, "blinn_phong.wgsl");
    embedded_asset!(app, "instancing/instanced.wgsl");
    embedded_asset!(app, "occlusion.wgsl");
    embedded_asset!(app, "points.wgsl");
    embedded_asset!(app, "shadow_caster.wgsl");
    embedded_asset!(app, "shadow_plane.wgsl");
    embedded_asset!(app, "skinned.wgsl");
    embedded_asset!(app, "sky.wgsl");
    embedded_asset!(app, "sprites.wgsl");
    embedded_asset!(app, "surface.wgsl");
    embedded_asset!(app, "transparency/downsample.wgsl");
    embedded_asset!(app, "transparency/resolve.wgsl");

    let factors = Shader::from_wgsl(factors_source(), "oxplay/factors.wgsl");
    let factors = app.world_mut().resource_mut::<Assets<Shader>>().add(factors);
    let load = |name: &str| app.world().resource::<AssetServer>().load(path(name));
    let shaders = Shaders {
        blinn_phong: load("blinn_phong"),
        instanced: load("instancing/instanced"),
        points: load("points"),
        shadow_plane: load("shadow_plane"),
        skinned: load("skinned"),
        sky: load("sky"),
        sprites: load("sprites"),
        _surface: [load("surface"), load("shadow_caster")],
        _factors: factors,
    };
    app.insert_resource(shaders);
}

pub(super) fn path(name: &str) -> AssetPath<'static> {
    format!("embedded://oxplay/player/render/{name}.wgsl").into()
}

/// The shaders that materials choose from.
#[derive(Resource)]
pub(super) struct Shaders {
    pub(super) blinn_phong: Handle<Shader>,
    pub(super) instanced: Handle<Shader>,
    pub(super) points: Handle<Shader>,
    pub(super) shadow_plane: Handle<Shader>,
    pub(super) skinned: Handle<Shader>,
    pub(super) sky: Handle<Shader>,
    pub(super) sprites: Handle<Shader>,
    /// Bevy would load these only for the first material, which would then miss a frame.
    _surface: [Handle<Shader>; 2],
    /// Keeps the generated module loaded.
    _factors: Handle<Shader>,
}

/// The module `oxplay::factors`, with a function for each [`Factor`].
fn factors_source() -> String {
    let mut source = "#define_import_path oxplay::factors\n#import oxplay::material::uniforms\n".to_owned();
    let material = scene::Material::default();
    for &factor in Factor::ALL {
        let width = material.factor(factor).len();
        let kind = if width == 1 { "f32".to_owned() } else { format!("vec{width}<f32>") };
        let value = format!("uniforms.factors[{}].{}", factor as usize, &"xyzw"[..width]);
        writeln!(source, "fn {}() -> {kind} {{ return {value}; }}", factor.name()).ok();
    }
    source
}
