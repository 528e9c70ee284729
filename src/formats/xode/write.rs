//! Writes a rig that has no joints.

use glam::DVec3;

use crate::{
    scene::physics::{Body, BodyId, Geom, Isometry, Mass, Physics, Shape},
    source::limits::RIG_SMALLEST_SIZE,
};

pub(in crate::formats) fn text(physics: &Physics) -> String {
    let geoms_of = |body: Option<BodyId>| {
        physics.geoms.iter().filter(|geom| geom.body == body).map(geom_element).collect::<String>()
    };

    let mut xml = "<?xml version='1.0' encoding='UTF-8'?>\n<xode version='1.0r23'><world><space>\n".to_owned();
    for (id, body) in physics.body_ids().zip(&physics.bodies) {
        xml += &body_element(body, &geoms_of(Some(id)));
    }
    xml += &geoms_of(None);
    xml + "</space></world></xode>\n"
}

fn body_element(body: &Body, geoms: &str) -> String {
    let name = escape(&body.name);
    let transform = transform_element(body.pose);
    let mass = mass_element(body.mass);
    format!("<body name='{name}'>{transform}{mass}\n{geoms}</body>\n")
}

fn mass_element(Mass { total, center, inertia }: Mass) -> String {
    let about_origin = inertia + Mass::point_inertia(total, center);
    let mut matrix = String::new();
    for column in 0..3 {
        for row in 0..3 {
            matrix += &format!(" m{row}{column}='{}'", about_origin.col(column)[row]);
        }
    }

    let center = xyz(center);
    format!("<mass><mass_struct total='{total}'><centerGravity {center}/><imatrix{matrix}/></mass_struct></mass>")
}

fn geom_element(geom: &Geom) -> String {
    let name = escape(&geom.name);
    let transform = transform_element(geom.pose);
    let shape = shape_element(&geom.shape, &shape_extensions(geom));
    format!("  <geom name='{name}'>{transform}{shape}</geom>\n")
}

/// The `ext` elements for what XODE itself cannot say: friction, bounce, and that a mesh collides as its hull.
fn shape_extensions(geom: &Geom) -> String {
    let mut params = String::new();
    if let Some(friction) = geom.friction {
        params += &format!(" friction='{friction}'");
    }
    if let Some(restitution) = geom.restitution {
        params += &format!(" bouncecoeff='{restitution}'");
    }

    let is_hull = geom.convex && matches!(geom.shape, Shape::Mesh { .. });
    let convex = if is_hull { "<ext ename='convex'/>" } else { "" };
    format!("<ext ename='material'><params{params}/></ext>{convex}")
}

fn shape_element(shape: &Shape, extensions: &str) -> String {
    let element = |tag: &str, attributes: String| format!("<{tag} {attributes}>{extensions}</{tag}>");
    let round = |tag: &str, radius: f64, length: f64| element(tag, format!("radius='{radius}' length='{length}'"));
    match *shape {
        Shape::Box(DVec3 { x, y, z }) => element("box", format!("sizex='{x}' sizey='{y}' sizez='{z}'")),
        Shape::Sphere(radius) => element("sphere", format!("radius='{radius}'")),
        Shape::Capsule { radius, length } if length < RIG_SMALLEST_SIZE => round("cappedCylinder", radius, 0.0),
        Shape::Capsule { radius, length } => round("cappedCylinder", radius, length),
        Shape::Cylinder { radius, length } => round("cylinder", radius, length),
        Shape::Cone { radius, length } => round("cone", radius, length),
        Shape::Plane => element("plane", "a='0' b='0' c='1' d='0'".into()),
        Shape::Ray(length) => element("ray", format!("length='{length}'")),
        Shape::Mesh { ref vertices, ref triangles } => {
            let vertices: String = vertices.iter().map(|&vertex| format!("<v {}/>", xyz(vertex))).collect();
            let triangles: String =
                triangles.iter().map(|[a, b, c]| format!("<t ia='{a}' ib='{b}' ic='{c}'/>")).collect();
            format!("<trimesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles>{extensions}</trimesh>")
        }
    }
}

fn transform_element(Isometry { position, rotation }: Isometry) -> String {
    let quaternion = format!("<quaternion {} w='{}'/>", xyz(rotation.xyz()), rotation.w);
    format!("<transform><position {}/><rotation>{quaternion}</rotation></transform>", xyz(position))
}

fn xyz(DVec3 { x, y, z }: DVec3) -> String {
    format!("x='{x}' y='{y}' z='{z}'")
}

/// A name as an attribute's value. Control characters are dropped, since XML has no way to write them.
fn escape(name: &str) -> String {
    let mut escaped = String::new();
    for letter in name.chars() {
        match letter {
            '&' | '<' | '>' | '\'' | '"' => escaped += &format!("&#{};", u32::from(letter)),
            '\u{fffe}' | '\u{ffff}' => {}
            _ if letter.is_control() => {}
            _ => escaped.push(letter),
        }
    }
    escaped
}
