//! The fields `up` and `units` of a Model asset whose format states neither.

use serde_json::{Value, json};

use crate::{
    formats::json::Field,
    scene::{Code, quoted},
    source::coordinates::{Coordinates, UNITS, UP_AXES, parse_units},
};

const OTHERWISE: &str = "the format's default is used";

pub(super) fn read(asset: Field) -> Coordinates {
    Coordinates { up: asset.get("up").choice("axis", UP_AXES, OTHERWISE), units: read_units(asset.get("units")) }
}

fn read_units(field: Field) -> Option<f64> {
    let text = field.text()?;
    let units = parse_units(&text);
    if units.is_none() {
        let message =
            format!("{} is neither a unit, such as \"mm\", nor a length in metres, so {OTHERWISE}", quoted(&text));
        field.warn(Code::UnknownType, message);
    }
    units
}

pub(super) fn up_schema() -> Value {
    let names: Vec<&str> = UP_AXES.iter().map(|(name, _)| *name).collect();
    json!({ "description": "Extension: the axis that points up in an OBJ, STL or PLY model", "enum": names })
}

pub(super) fn units_schema() -> Value {
    let names: Vec<&str> = UNITS.iter().map(|(name, _)| *name).collect();
    json!({
        "description": "Extension: the unit of an OBJ, STL or PLY model, or its length in metres",
        "anyOf": [{ "enum": names }, { "type": "number", "exclusiveMinimum": 0 }],
    })
}
