//! The colours of a slicer's filaments.

use std::collections::HashMap;

use serde::Deserialize;

use super::{Package, project::warn_of_damage, properties::plastic};
use crate::{
    formats::import::Importer,
    scene::{Code, MaterialId, SourceLocation},
};

const PRUSA_SETTINGS: &str = "Metadata/Slic3r_PE.config";
const BAMBU_SETTINGS: &str = "Metadata/project_settings.config";

#[derive(Default)]
pub(super) struct Filaments {
    /// sRGB, and opaque.
    colors: Vec<Option<[u8; 4]>>,
    materials: HashMap<[u8; 4], MaterialId>,
}

impl Filaments {
    pub(super) fn read(package: &Package) -> Self {
        let colors = bambu_colors(package).or_else(|| prusa_colors(package));
        Self { colors: colors.unwrap_or_default(), materials: HashMap::new() }
    }

    /// The material of a filament, counted from 1. As in a slicer, the first stands in for one that is not there.
    pub(super) fn material(
        &mut self,
        filament: usize,
        location: impl FnOnce() -> SourceLocation,
        importer: &mut Importer,
    ) -> Option<MaterialId> {
        if self.colors.is_empty() && filament > 1 {
            let message = "the model uses several filaments, but the file does not say what colours they have";
            importer.report.first("filaments", || location().warning(Code::Unsupported, message));
        }
        let color = (*self.colors.get(filament.wrapping_sub(1)).or(self.colors.first())?)?;
        Some(*self.materials.entry(color).or_insert_with(|| importer.add_material(plastic(color))))
    }
}

/// A clear filament has an alpha of 0, and no colour to show.
fn color(text: &str) -> Option<[u8; 4]> {
    let [red, green, blue, alpha] = csscolorparser::parse(text.trim().trim_matches('"')).ok()?.to_rgba8();
    (alpha > 0).then_some([red, green, blue, 255])
}

fn bambu_colors(package: &Package) -> Option<Vec<Option<[u8; 4]>>> {
    #[derive(Deserialize)]
    struct Settings {
        filament_colour: Option<Vec<String>>,
    }

    let source = package.open_optional(BAMBU_SETTINGS)?;
    let damaged = |error: &serde_json::Error| {
        let location = SourceLocation::file(&source.name);
        warn_of_damage(package, location, &format!("the JSON cannot be read at line {}", error.line()));
    };
    let settings: Settings = serde_json::from_slice(&source.bytes).inspect_err(damaged).ok()?;
    Some(settings.filament_colour?.iter().map(|text| color(text)).collect())
}

/// Each line is a comment of the form `; key = first;second`. An extruder's colour wins over its filament's.
fn prusa_colors(package: &Package) -> Option<Vec<Option<[u8; 4]>>> {
    let source = package.open_optional(PRUSA_SETTINGS)?;
    let text = String::from_utf8_lossy(&source.bytes);
    let colors_of = |key: &str| -> Vec<Option<[u8; 4]>> {
        let mut entries = text.lines().filter_map(|line| line.trim_start_matches(';').split_once('='));
        let entry = entries.find(|(name, _)| name.trim() == key);
        entry.map(|(_, list)| list.split(';').map(color).collect()).unwrap_or_default()
    };

    let extruders = colors_of("extruder_colour");
    let filaments = colors_of("filament_colour");
    let choose = |index: usize| extruders.get(index).copied().flatten().or_else(|| *filaments.get(index)?);
    Some((0..extruders.len().max(filaments.len())).map(choose).collect())
}
