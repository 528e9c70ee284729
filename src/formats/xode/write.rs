//! Writes a rig that has no joints.

use glam::DVec3;

use crate::scene::physics::{BodyId, Isometry, Mass, Physics, Shape};

fn xyz(DVec3 { x, y, z }: DVec3) -> String {
    format!("x='{x}' y='{y}' z='{z}'")
}

fn transform(Isometry { position, rotation }: Isometry) -> String {
    format!(
        "<transform><position {}/><rotation><quaternion {} w='{}'/></rotation></transform>",
        xyz(position),
        xyz(rotation.xyz()),
        rotation.w
    )
}

/// A name as an attribute's value. XML has no way to write a control character.
fn escaped(name: &str) -> String {
    let letters = name.chars().filter(|letter| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}'));
    letters
        .map(|letter| if "&<>'\"".contains(letter) { format!("&#{};", u32::from(letter)) } else { letter.into() })
        .collect()
}

fn shape(shape: &Shape) -> String {
    match shape {
        Shape::Box(size) => format!("<box sizex='{}' sizey='{}' sizez='{}'/>", size.x, size.y, size.z),
        Shape::Sphere(radius) => format!("<sphere radius='{radius}'/>"),
        Shape::Capsule { radius, length } => {
            format!("<cappedCylinder radius='{radius}' length='{}'/>", if *length < 1e-6 { 0.0 } else { *length })
        }
        Shape::Cylinder { radius, length } => format!("<cylinder radius='{radius}' length='{length}'/>"),
        Shape::Cone { radius, length } => format!("<cone radius='{radius}' length='{length}'/>"),
        Shape::Plane => "<plane a='0' b='0' c='1' d='0'/>".into(),
        Shape::Ray(length) => format!("<ray length='{length}'/>"),
        Shape::Mesh { vertices, triangles } => {
            let vertices: String = vertices.iter().map(|&vertex| format!("<v {}/>", xyz(vertex))).collect();
            let triangles: String =
                triangles.iter().map(|[a, b, c]| format!("<t ia='{a}' ib='{b}' ic='{c}'/>")).collect();
            format!("<trimesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></trimesh>")
        }
    }
}

pub(in crate::formats) fn text(physics: &Physics) -> String {
    let geoms = |body: Option<BodyId>| -> String {
        let geoms = physics.geoms.iter().filter(|geom| geom.body == body).map(|geom| {
            let params = [("friction", geom.friction), ("bouncecoeff", geom.restitution)]
                .map(|(key, value)| value.map(|value| format!(" {key}='{value}'")).unwrap_or_default());
            format!(
                "  <geom name='{}'>{}{}<ext ename='material'><params{}/></ext></geom>\n",
                escaped(&geom.name),
                transform(geom.pose),
                shape(&geom.shape),
                params.concat()
            )
        });
        geoms.collect()
    };
    let bodies = physics.body_ids().zip(&physics.bodies).map(|(id, body)| {
        let Mass { total, center, inertia } = body.mass;
        let about_origin = (inertia + Mass::point_inertia(total, center)).to_cols_array();
        let matrix: String = about_origin
            .iter()
            .enumerate()
            .map(|(index, number)| format!(" m{}{}='{number}'", index % 3, index / 3))
            .collect();
        let mass = format!(
            "<mass><mass_struct total='{total}'><centerGravity {}/><imatrix{matrix}/></mass_struct></mass>",
            xyz(center)
        );
        format!("<body name='{}'>{}{mass}\n{}</body>\n", escaped(&body.name), transform(body.pose), geoms(Some(id)))
    });
    format!(
        "<?xml version='1.0' encoding='UTF-8'?>\n<xode version='1.0r23'><world><space>\n{}{}</space></world></xode>\n",
        bodies.collect::<String>(),
        geoms(None)
    )
}
