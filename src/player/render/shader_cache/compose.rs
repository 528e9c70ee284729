//! Composes a shader and its imports into one WGSL module.

use bevy::{
    platform::collections::HashMap,
    prelude::*,
    render::{render_resource::DownlevelFlags, settings::WgpuFeatures},
    shader::{ShaderCache, ShaderCacheError, ShaderCacheSource, ShaderDefVal, ShaderImport, ValidateShader},
};
use naga::{
    back::wgsl::{self, WriterFlags},
    compact::{KeepUnused, compact},
    valid::{Capabilities, ValidationFlags, Validator},
};

use crate::source::cache::sha256_hex;

/// What naga_oil puts into the name of each imported item. It refuses a source that has it.
const DECORATION: &str = "X_naga_oil_mod_X";

/// The shaders that have loaded.
#[derive(Resource, Default)]
pub(super) struct Library {
    shaders: HashMap<AssetId<Shader>, Shader>,
    by_import_path: HashMap<ShaderImport, AssetId<Shader>>,
    /// It is slow to make, and only a miss needs it.
    composer: Option<ShaderCache<Option<String>, ()>>,
}

impl Library {
    pub(super) fn get(&self, id: AssetId<Shader>) -> Option<&Shader> {
        self.shaders.get(&id)
    }

    pub(super) fn insert(&mut self, id: AssetId<Shader>, shader: Shader) {
        if let Some(composer) = &mut self.composer {
            composer.set_shader(id, shader.clone());
        }
        self.by_import_path.insert(shader.import_path.clone(), id);
        self.shaders.insert(id, shader);
    }

    /// A hash of all that the composed shader is made of. None if any of that is missing.
    pub(super) fn key(&self, id: AssetId<Shader>, defs: &[ShaderDefVal]) -> Option<String> {
        let mut inputs = format!("{} {defs:?}", env!("CARGO_PKG_VERSION"));
        let mut needed = vec![id];
        let mut next = 0;
        while let Some(&id) = needed.get(next) {
            let shader = self.get(id)?;
            inputs.push_str(&format!("\0{:?}\0", shader.shader_defs));
            inputs.push_str(shader.source.as_str());
            for import in &shader.imports {
                let imported = *self.by_import_path.get(import)?;
                if !needed.contains(&imported) {
                    needed.push(imported);
                }
            }
            next += 1;
        }
        Some(sha256_hex(&inputs))
    }

    /// None if the shader has an error, or naga cannot write it as WGSL.
    pub(super) fn compose(&mut self, id: AssetId<Shader>, defs: &[ShaderDefVal]) -> Option<String> {
        let composer = self.composer.get_or_insert_with(|| {
            let mut composer = ShaderCache::new((), WgpuFeatures::all(), DownlevelFlags::all(), load_as_text);
            for (&id, shader) in &self.shaders {
                composer.set_shader(id, shader.clone());
            }
            composer
        });
        Option::clone(&*composer.get(0, id, defs).ok()?)
    }
}

fn load_as_text(_: &(), source: ShaderCacheSource, _: &ValidateShader) -> Result<Option<String>, ShaderCacheError> {
    Ok(if let ShaderCacheSource::Naga(module) = source { to_wgsl(module) } else { None })
}

fn to_wgsl(mut module: naga::Module) -> Option<String> {
    let mut validator = Validator::new(ValidationFlags::all(), Capabilities::all());
    validator.validate(&module).ok()?;
    compact(&mut module, KeepUnused::No);
    let info = validator.validate(&module).ok()?;

    let text = wgsl::write_string(&module, &info, WriterFlags::empty()).ok()?.replace(DECORATION, "_of_");
    // naga_oil's preprocessor spends its time on lines.
    let text = text.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    naga::front::wgsl::parse_str(&text).is_ok().then_some(text)
}

#[cfg(test)]
mod tests {
    use bevy::asset::uuid::Uuid;

    use super::*;

    const MAIN: &str = "#import colors::tint\n@fragment fn fragment() -> @location(0) vec4<f32> { return tint(); }";

    fn id(number: u128) -> AssetId<Shader> {
        Uuid::from_u128(number).into()
    }

    fn library(red: &str) -> Library {
        let colors = format!(
            "#define_import_path colors\nfn tint() -> vec4<f32> {{\n#ifdef RED\nreturn vec4({red});\n#else\nreturn vec4(0.5);\n#endif\n}}"
        );
        let mut library = Library::default();
        library.insert(id(1), Shader::from_wgsl(MAIN, "main.wgsl"));
        assert_eq!(library.key(id(1), &[]), None);
        library.insert(id(2), Shader::from_wgsl(colors, "colors.wgsl"));
        library
    }

    #[test]
    fn a_key_follows_the_defs_and_every_imported_source() {
        let key = |red, defs: &[ShaderDefVal]| library(red).key(id(1), defs).unwrap();
        assert_eq!(key("0.25", &[]), key("0.25", &[]));
        assert_ne!(key("0.25", &[]), key("0.75", &[]));
        assert_ne!(key("0.25", &[]), key("0.25", &["RED".into()]));
    }

    #[test]
    fn a_flat_shader_has_what_its_defs_chose_and_composes_again() {
        let mut library = library("0.25");
        let flat = library.compose(id(1), &["RED".into()]).unwrap();
        assert!(flat.contains("0.25") && !flat.contains("0.5") && !flat.contains('#'), "{flat}");

        library.insert(id(3), Shader::from_wgsl(flat, "flat.wgsl"));
        assert!(library.compose(id(3), &[]).is_some());
        assert_eq!(self::library("nonsense").compose(id(1), &["RED".into()]), None);
    }
}
