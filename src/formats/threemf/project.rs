//! What a slicer saves beside the model: the names of objects, the volumes that they consist of, and their filaments.
//!
//! There are two layouts: that of PrusaSlicer, and that of Bambu Studio and OrcaSlicer.

use std::{collections::HashMap, ops::RangeInclusive};

use roxmltree::Node;

use super::{Package, attribute, children};
use crate::{
    formats::xml,
    scene::{Code, SourceLocation},
    source::text::Text,
};

const OBJECT_SETTINGS: [&str; 2] = ["Metadata/Slic3r_PE_model.config", "Metadata/model_settings.config"];
/// The files in which a print may change its filament at some height.
const HEIGHT_SETTINGS: [&str; 4] = [
    "Metadata/Prusa_Slicer_custom_gcode_per_print_z.xml",
    "Metadata/Prusa_Slicer_layer_config_ranges.xml",
    "Metadata/custom_gcode_per_layer.xml",
    "Metadata/layer_config_ranges.xml",
];

/// What a volume is for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Purpose {
    #[default]
    Solid,
    /// It is subtracted from the object's solid volumes.
    Negative,
    /// It marks where other settings apply, or where supports may or may not go.
    Modifier,
}

/// The settings of an object, or of one of its volumes.
#[derive(Clone, Default)]
pub(super) struct Settings {
    pub(super) name: String,
    /// Counted from 1. Without one, it is that of the object, or else the first.
    pub(super) filament: Option<usize>,
    pub(super) purpose: Purpose,
}

/// An object of the root model part.
#[derive(Default)]
pub(super) struct ProjectObject {
    pub(super) settings: Settings,
    /// PrusaSlicer's volumes are ranges of the object's triangles.
    pub(super) ranges: Vec<(RangeInclusive<usize>, Settings)>,
    /// Bambu Studio's are its components, in their order. Each has the id of the object that it uses.
    pub(super) components: Vec<(String, Settings)>,
}

/// The objects that a slicer has settings for, by id.
pub(super) fn read_objects(package: &Package) -> HashMap<String, ProjectObject> {
    let mut objects = HashMap::new();
    for path in OBJECT_SETTINGS {
        read_xml(package, path, |root, _| {
            let by_id = |element| (attribute(element, "id").unwrap_or_default().to_owned(), read_object(element));
            objects.extend(children(root, "object").map(by_id));
        });
    }
    objects
}

pub(super) fn warn_of_changes_by_height(package: &Package) {
    const COLOR_CHANGE: &str = "0";
    const TOOL_CHANGE: &str = "2";
    let is_change = |element: &Node| match element.tag_name().name() {
        "code" | "layer" => matches!(attribute(*element, "type"), Some(COLOR_CHANGE | TOOL_CHANGE)),
        "option" => attribute(*element, "opt_key") == Some("extruder") && element.text().and_then(filament).is_some(),
        _ => false,
    };

    for path in HEIGHT_SETTINGS {
        read_xml(package, path, |root, text| {
            if let Some(change) = root.descendants().find(is_change) {
                let message = "changes of filament by height are not supported, and are not shown";
                package.importer.warn(text.location(change.range().start), Code::Unsupported, message);
            }
        });
    }
}

/// Reads a file of settings if the package has it. One that is damaged gets a warning.
fn read_xml(package: &Package, path: &str, read: impl FnOnce(Node, &Text)) {
    let Some(source) = package.open_optional(path) else { return };
    let text = xml::decode(&source, &package.importer.report);
    match xml::parse(&text) {
        Ok(document) => read(document.root_element(), &text),
        Err(error) => warn_of_damage(package, *error.location, &error.message),
    }
}

pub(super) fn warn_of_damage(package: &Package, location: SourceLocation, cause: &str) {
    package.importer.warn(location, Code::Syntax, format_args!("these settings of the slicer are ignored: {cause}"));
}

fn read_object(element: Node) -> ProjectObject {
    let range = |volume: Node| {
        let [first, last] = ["firstid", "lastid"].map(|name| attribute(volume, name)?.parse().ok());
        Some((first?..=last?, read_settings(volume)))
    };
    let component = |part: Node| (attribute(part, "id").unwrap_or_default().to_owned(), read_settings(part));
    ProjectObject {
        settings: read_settings(element),
        ranges: children(element, "volume").filter_map(range).collect(),
        components: children(element, "part").map(component).collect(),
    }
}

fn read_settings(element: Node) -> Settings {
    let value = |key: &str| {
        let entry = children(element, "metadata").find(|&entry| attribute(entry, "key") == Some(key));
        attribute(entry?, "value")
    };

    let purpose = match attribute(element, "subtype").or(value("volume_type")) {
        Some("NegativeVolume" | "negative_part") => Purpose::Negative,
        Some("ParameterModifier" | "SupportBlocker" | "SupportEnforcer") => Purpose::Modifier,
        Some("modifier_part" | "support_blocker" | "support_enforcer") => Purpose::Modifier,
        None if value("modifier") == Some("1") => Purpose::Modifier,
        _ => Purpose::Solid,
    };
    let name = value("name").unwrap_or_default().to_owned();
    Settings { name, filament: value("extruder").and_then(filament), purpose }
}

/// 0 stands for none.
fn filament(number: &str) -> Option<usize> {
    number.trim().parse().ok().filter(|&number| number > 0)
}
