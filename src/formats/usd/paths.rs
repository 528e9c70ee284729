//! Finds the paths and names that openusd cannot take. It accepts any text as a path, and never gets to the root from
//! one with a stray `}`.

use openusd::sdf::{AbstractData, FieldKey, Path, Value};

use crate::source::limits;

/// The first malformed path or name in a layer.
pub(super) fn first_malformed(data: &dyn AbstractData) -> Option<String> {
    // An attribute's values are large, and none is taken for a path.
    let may_hold_paths =
        |key: &&String| ![FieldKey::Default.as_str(), FieldKey::TimeSamples.as_str()].contains(&&***key);

    data.spec_paths().iter().find_map(|spec| {
        malformed([spec]).or_else(|| {
            let keys = data.list_fields(spec)?;
            keys.iter().filter(may_hold_paths).find_map(|key| in_field(key, &*data.try_field(spec, key).ok()??))
        })
    })
}

fn in_field(key: &str, value: &Value) -> Option<String> {
    match value {
        Value::PathListOp(list) => malformed(list.iter().chain(&list.deleted_items).chain(&list.ordered_items)),
        Value::PathVec(paths) => malformed(paths),
        Value::ReferenceListOp(list) => malformed(list.iter().map(|reference| &reference.prim_path)),
        Value::PayloadListOp(list) => malformed(list.iter().map(|payload| &payload.prim_path)),
        Value::Payload(payload) => malformed([&payload.prim_path]),
        Value::Relocates(pairs) => malformed(pairs.iter().flat_map(|(from, to)| [from, to])),
        Value::TokenVec(names) => {
            let is_malformed = |name: &&str| name.contains('}') || matches!(*name, "." | "..");
            names.iter().map(|name| name.as_str()).find(is_malformed).map(str::to_owned)
        }
        other if key == FieldKey::DefaultPrim.as_str() => {
            super::values::to_text(other.clone()).filter(|name| !is_sound(name))
        }
        _ => None,
    }
}

fn malformed<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Option<String> {
    paths.into_iter().map(Path::as_str).find(|path| !is_sound(path)).map(str::to_owned)
}

/// Whether a path is not too deep, and has braces only around its variant selections.
fn is_sound(path: &str) -> bool {
    let mut is_in_braces = false;
    let mut depth = 0;
    for byte in path.bytes().filter(|byte| matches!(byte, b'/' | b'{' | b'}')) {
        if is_in_braces != (byte == b'}') {
            return false;
        }
        is_in_braces = byte == b'{';
        depth += 1;
    }
    !is_in_braces && depth <= limits::DOCUMENT_DEPTH
}
