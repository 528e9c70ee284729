//! Warns of what an image file holds that an Image element would show, and a model's texture does not.

use super::json::Field;
use crate::{image::svg_links, media::animated, scene::Code};

/// `field` is where the model names the image.
pub(super) fn warn_of_omissions(field: Field, name: &str, bytes: &[u8]) {
    for (code, message) in omissions(name, bytes) {
        field.warn(code, message);
    }
}

/// The code and the message of each warning.
pub(super) fn omissions(name: &str, bytes: &[u8]) -> Vec<(Code, String)> {
    let mut omissions = Vec::new();
    if animated::is_animated(bytes) {
        omissions.push((
            Code::Approximated,
            format!("{name} is animated, but a model's texture shows only its first frame"),
        ));
    }
    for omission in svg_links::omissions_if_not_embedded(name, bytes) {
        omissions.push((omission.code, omission.message));
    }
    omissions
}

#[cfg(test)]
mod tests {
    use base64::{Engine, prelude::BASE64_STANDARD};
    use serde_json::json;

    use crate::testing;

    #[test]
    fn an_animation_a_link_and_html_in_a_texture_are_each_named() {
        let files: [(&[u8], &str); 3] = [
            (include_bytes!("../../tests/fixtures/media/anim.gif"), "first frame"),
            (include_bytes!("../../tests/fixtures/media/linked.svg"), "links to"),
            (include_bytes!("../../tests/fixtures/media/foreign.svg"), "foreignObject"),
        ];
        for (bytes, words) in files {
            let texture =
                json!({ "name": "a", "base64String": format!("data:;base64,{}", BASE64_STANDARD.encode(bytes)) });
            let mesh = json!({ "materialId": "M", "positions": [0, 0, 0, 1, 0, 0, 0, 1, 0], "uvs": [0, 0, 1, 0, 0, 1], "indices": [0, 1, 2] });
            let world =
                json!({ "materials": [{ "id": "M", "diffuseTexture": texture }], "meshes": [mesh], "lights": [] });
            let scene = testing::read(world.to_string()).unwrap();
            assert!(
                scene.diagnostics.iter().any(|warning| warning.message.contains(words)),
                "{words}: {:?}",
                scene.diagnostics
            );
        }
    }
}
