//! Tries the shaders as other GPUs would see them.

use std::collections::HashSet;

use bevy::{
    render::{
        RenderApp,
        render_resource::{DownlevelFlags, PipelineCache, PipelineDescriptor},
        settings::{WgpuFeatures, WgpuLimits},
    },
    shader::{ShaderCache, ShaderCacheError, ShaderCacheSource, ShaderDefVal, ValidateShader},
};
use clap::Parser;
use naga::{
    back::{hlsl, msl, spv},
    valid::{Capabilities, ValidationFlags, Validator},
};

use super::*;
use crate::{
    scene::{LookSettings, Section, SurfaceView, ToneMapping},
    testing::corpus_files,
};

#[derive(Parser)]
struct Arguments {
    #[command(flatten)]
    options: RenderOptions,
}

struct Studio {
    renderer: Renderer,
    options: RenderOptions,
}

fn fixture(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(path)
}

fn common() -> CommonOptions {
    CommonOptions { load: default(), verbose: false }
}

impl Studio {
    fn usual() -> Self {
        Self::new(Some(engine::limits_for_stills()), preprocessing::on_cpu)
    }

    fn new(limits: Option<WgpuLimits>, draw_plugin: fn(&mut App)) -> Self {
        let Arguments { options } = Arguments::parse_from("render -o unused --size 160x120".split(' '));
        Self { renderer: Renderer::new(limits, draw_plugin, &options, &common()).ok().unwrap(), options }
    }

    fn draw(&mut self, path: &Path) -> RgbaImage {
        let scene = SceneLoad::start(Some(path), &common()).wait().unwrap();
        self.renderer.render(scene, &Script::load(None).unwrap(), &self.options).ok().unwrap()
    }

    /// Takes each shader of each pipeline so far through naga's back ends, and returns how many there are.
    fn translate_shaders(&self) -> usize {
        let app = &self.renderer.runner.app;
        let mut shaders = ShaderCache::new((), WgpuFeatures::all(), DownlevelFlags::all(), translate);
        for (id, shader) in app.world().resource::<Assets<Shader>>().iter() {
            shaders.set_shader(id, shader.clone());
        }

        let mut variants = HashSet::new();
        for pipeline in app.sub_app(RenderApp).world().resource::<PipelineCache>().pipelines() {
            let PipelineDescriptor::RenderPipelineDescriptor(descriptor) = &pipeline.descriptor else { continue };
            let fragment = descriptor.fragment.iter().map(|fragment| (&fragment.shader, &fragment.shader_defs));
            for (shader, defs) in fragment.chain([(&descriptor.vertex.shader, &descriptor.vertex.shader_defs)]) {
                // The pipeline cache adds these itself.
                let buffers = ShaderDefVal::UInt("AVAILABLE_STORAGE_BUFFER_BINDINGS".into(), 16);
                let defs = [&[buffers][..], defs].concat();
                let is_ours = shader.path().is_some_and(|path| path.path().starts_with("oxplay"));
                if is_ours && variants.insert((shader.id(), defs.clone())) {
                    shaders.get(0, shader.id(), &defs).unwrap_or_else(|error| panic!("{shader:?} {defs:?}: {error}"));
                }
            }
        }
        variants.len()
    }
}

fn translate(_: &(), source: ShaderCacheSource, _: &ValidateShader) -> Result<(), ShaderCacheError> {
    let ShaderCacheSource::Naga(module) = source else { panic!("the shader is not WGSL") };
    let failed = |error: &dyn std::fmt::Debug| ShaderCacheError::CreateShaderModule(format!("{error:?}"));
    let validated = Validator::new(ValidationFlags::all(), Capabilities::all()).validate(&module);
    let info = validated.map_err(|error| failed(&error))?;

    spv::write_vec(&module, &info, &default(), None).map_err(|error| failed(&error))?;

    let options = msl::Options { lang_version: (2, 4), ..default() };
    let (_, written) = msl::write_string(&module, &info, &options, &default()).map_err(|error| failed(&error))?;
    written.entry_point_names.into_iter().try_for_each(|name| name.map(drop)).map_err(|error| failed(&error))?;

    let mut text = String::new();
    let options = hlsl::Options { shader_model: hlsl::ShaderModel::V6_0, ..default() };
    let written = hlsl::Writer::new(&mut text, &options, &default()).write(&module, &info, None);
    let names = written.map_err(|error| failed(&error))?.entry_point_names;
    names.into_iter().try_for_each(|name| name.map(drop)).map_err(|error| failed(&error))
}

#[test]
fn gpu_culling_and_default_limits_draw_the_same_pictures() {
    let files = ["gltf/every-layer.gltf", "gltf/label-behind-glass.glb", "gltf/blend-opaque.glb"];
    let draw_all = |mut studio: Studio| files.map(|file| studio.draw(&fixture(file)));

    let usual = draw_all(Studio::usual());
    // Wine's DirectX 12 starts within the default limits, and then loses its device.
    let default_limits = (!cfg!(windows)).then(|| Some(WgpuLimits::default()));
    for limits in [None].into_iter().chain(default_limits) {
        for ((picture, usual), file) in draw_all(Studio::new(limits, |_| {})).iter().zip(&usual).zip(files) {
            let difference = picture.iter().zip(usual.iter()).map(|(a, b)| a.abs_diff(*b)).max();
            assert!(difference < Some(8), "{file}: {difference:?}");
            assert!(picture.pixels().collect::<HashSet<_>>().len() > 4, "{file} is blank");
        }
    }
}

#[test]
fn the_systems_of_unused_features_are_found_and_emptied() {
    let mut studio = Studio::usual();
    studio.draw(&fixture("gltf/blend-opaque.glb"));

    let schedule = studio.renderer.runner.app.sub_app(RenderApp).get_schedule(bevy::render::Render).unwrap();
    let names = Vec::from_iter(schedule.systems().unwrap().map(|(_, system)| system.name()));
    let count = |part: &str| names.iter().filter(|name| name.contains(part)).count();
    assert_eq!(count("atmosphere"), 0);
    // Within the limits for stills, Bevy adds fewer of them than for a window.
    assert!(count("empty_unused_systems") > 20, "{names:#?}");
}

#[test]
fn our_shaders_translate_to_hlsl_msl_and_spir_v_in_every_look() {
    let mut studio = Studio::usual();
    for file in ["everything.babylon", "gltf/every-layer.gltf"] {
        studio.draw(&fixture(file));
    }

    let section = Some(Section { axis: 0, fraction: 0.5, is_flipped: false });
    let curves =
        ToneMapping::NAMES.iter().map(|&(_, curve)| LookSettings { tone_mapping: Some(curve), section, ..default() });
    let views = SurfaceView::NAMES.iter().map(|&(_, view)| LookSettings { view, ..default() });
    for look in curves.chain(views) {
        studio.renderer.runner.app.insert_resource(ChosenLook(look));
        studio.draw(&fixture("gltf/white-terrain.glb"));
    }
    assert!(studio.translate_shaders() > ToneMapping::NAMES.len() + SurfaceView::NAMES.len());
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn the_corpus_needs_only_shaders_that_translate() {
    let mut studio = Studio::usual();
    for folder in ["gltf", "gltf-extensions"] {
        for file in [".gltf", ".glb"].into_iter().flat_map(|ending| corpus_files(folder, ending)) {
            studio.draw(&file);
        }
    }
    assert!(studio.translate_shaders() > 20);
}
