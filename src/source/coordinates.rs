//! The up axis and the unit of length of a model whose format states neither.

use serde::{Deserialize, Serialize};

/// The axis of a model that points up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum UpAxis {
    /// +X, as a few CAD programs have it.
    X,
    /// +Y, as in glTF.
    Y,
    /// +Z, as in CAD, 3D printing and surveying.
    Z,
    /// -X.
    NegX,
    /// -Y, as in scans that keep a camera's axes.
    NegY,
    /// -Z.
    NegZ,
}

/// Each axis by the name that the command line, OXF and `info` use.
pub(crate) const UP_AXES: &[(&str, UpAxis)] = &[
    ("x", UpAxis::X),
    ("y", UpAxis::Y),
    ("z", UpAxis::Z),
    ("-x", UpAxis::NegX),
    ("-y", UpAxis::NegY),
    ("-z", UpAxis::NegZ),
];

/// Each unit by the name that the command line, OXF and `info` use, with its length in metres.
pub(crate) const UNITS: &[(&str, f64)] =
    &[("um", 1e-6), ("mm", 1e-3), ("cm", 1e-2), ("m", 1.0), ("km", 1e3), ("in", 0.0254), ("ft", 0.3048)];

/// The length in metres of a unit that is given by its symbol, by its English name or as a number of metres.
pub(crate) fn parse_units(text: &str) -> Option<f64> {
    let text = text.trim().to_lowercase().replace("metre", "meter");
    let symbol = match text.strip_suffix('s').unwrap_or(&text) {
        "micron" | "micrometer" | "µm" => "um",
        "millimeter" => "mm",
        "centimeter" => "cm",
        "meter" => "m",
        "kilometer" => "km",
        "inch" | "inche" => "in",
        "foot" | "feet" => "ft",
        _ => &text,
    };
    let named = UNITS.iter().find(|(name, _)| *name == symbol).map(|&(_, meters)| meters);
    named.or_else(|| text.parse().ok().filter(|&meters| is_usable_unit(meters)))
}

/// Whether a length in metres can serve as a unit.
pub(crate) fn is_usable_unit(meters: f64) -> bool {
    (1e-12..=1e12).contains(&meters)
}

/// What the user has said about a model's coordinates. What is `None` is left to the format's default.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Coordinates {
    pub(crate) up: Option<UpAxis>,
    /// The length of a unit, in metres.
    pub(crate) units: Option<f64>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_a_symbol_a_name_or_a_length() {
        for text in ["mm", " MM", "millimetres", "Millimeter", "0.001", "1e-3"] {
            assert_eq!(parse_units(text), Some(0.001), "{text}");
        }
        assert_eq!(parse_units("inches"), Some(0.0254));
        for text in ["", "s", "0", "-1", "nan", "inf", "furlong"] {
            assert_eq!(parse_units(text), None, "{text}");
        }
    }
}
