//! The `vertex` element, and the colours that both vertices and faces may have.

use glam::{DVec3, Vec3};

use super::{
    columns::Columns,
    header::{Element, Scalar},
    rows::Table,
};
use crate::{
    formats::import::{Importer, finite, local_origin, srgb_bytes},
    scene::{Code, Diagnostic},
};

/// Each list is empty, or as long as `positions`.
#[derive(Default)]
pub(super) struct Vertices {
    /// The point that `positions` are relative to.
    pub(super) origin: DVec3,
    /// Not yet made finite, since a point cloud marks its missing points with NaN.
    pub(super) positions: Vec<[f32; 3]>,
    pub(super) normals: Vec<[f32; 3]>,
    pub(super) uvs: Vec<[f32; 2]>,
    /// sRGB with alpha.
    pub(super) colors: Vec<[u8; 4]>,
}

/// The properties that hold an element's colour.
pub(super) struct ColorColumns {
    rgb: [usize; 3],
    alpha: Option<usize>,
    /// A stored value times `scale`, plus `bias`, runs from 0 to 1.
    scale: f64,
    bias: f64,
}

impl ColorColumns {
    pub(super) fn of(table: &Table) -> Option<Self> {
        const SAMPLES: usize = 1000;
        let element = table.element;
        let names: [&[&str]; 3] =
            [&["red", "r", "diffuse_red"], &["green", "g", "diffuse_green"], &["blue", "b", "diffuse_blue"]];
        let rgb = columns(element, names)?;

        // Floats run to 1 or to 255, and shorts to 255 or to 65,535, as the writer pleases.
        let greatest = table.sample(SAMPLES, rgb).into_iter().flatten().fold(0.0, f64::max);
        let full = match element.properties[rgb[0]].scalar {
            Scalar::F32 | Scalar::F64 if greatest <= 1.5 => 1.0,
            Scalar::U16 if greatest > 255.0 || greatest == 0.0 => 65_535.0,
            _ => 255.0,
        };

        let same_type = |&column: &usize| element.properties[column].scalar == element.properties[rgb[0]].scalar;
        let alpha = element.scalar(&["alpha", "a", "diffuse_alpha"]).filter(same_type);
        Some(Self { rgb, alpha, scale: 1.0 / full, bias: 0.0 })
    }

    /// The constant term of a Gaussian splat's spherical harmonics.
    fn of_splats(element: &Element) -> Option<Self> {
        const HARMONIC_0: f64 = 0.282_094_79;
        let rgb = columns(element, [&["f_dc_0"], &["f_dc_1"], &["f_dc_2"]])?;
        Some(Self { rgb, alpha: None, scale: HARMONIC_0, bias: 0.5 })
    }

    #[inline]
    pub(super) fn read(&self, rows: &Columns, row: usize) -> [u8; 4] {
        let fraction = |column: usize| (rows.columns[column].values[row] * self.scale + self.bias) as f32;
        let [red, green, blue] = self.rgb;
        srgb_bytes([fraction(red), fraction(green), fraction(blue), self.alpha.map_or(1.0, fraction)], 1.0)
    }
}

/// Makes colours opaque if all have an alpha of 0, which is how some programs leave it unset.
pub(super) fn repair_alpha(colors: &mut [[u8; 4]]) {
    if colors.iter().all(|color| color[3] == 0) {
        for color in colors {
            color[3] = 255;
        }
    }
}

/// The numbers of several properties, each of which has several possible names, if all are there.
fn columns<const N: usize>(element: &Element, names: [&[&str]; N]) -> Option<[usize; N]> {
    let found: Option<Vec<usize>> = names.iter().map(|names| element.scalar(names)).collect();
    found?.try_into().ok()
}

pub(super) fn read(table: &Table, importer: &Importer) -> Result<Vertices, Diagnostic> {
    let element = table.element;
    let Some(position) = columns(element, [&["x"], &["y"], &["z"]]) else {
        return Err(element.location.clone().error(Code::MissingField, "the vertices need the properties x, y and z"));
    };
    let normal = columns(element, [&["nx", "normal_x"], &["ny", "normal_y"], &["nz", "normal_z"]]);
    let uv = columns(element, [&["s", "u", "texture_u", "texture_s"], &["t", "v", "texture_v", "texture_t"]]);

    let splat_color = ColorColumns::of_splats(element);
    if splat_color.is_some() {
        importer.warn(element.location.clone(), Code::Approximated, "Gaussian splats are drawn as coloured points");
    }
    let color = ColorColumns::of(table).or(splat_color);

    let origin = local_origin(table.sample(16, position).into_iter().map(DVec3::from));

    let convert = |rows: &Columns, block: &mut Vertices| {
        let all_rows = || 0..rows.offsets.len();
        let [x, y, z] = rows.values(position);
        let relative =
            |row: usize| [(x[row] - origin.x) as f32, (y[row] - origin.y) as f32, (z[row] - origin.z) as f32];
        block.positions.extend(all_rows().map(relative));

        if let Some([x, y, z]) = normal.map(|normal| rows.values(normal)) {
            let stated = |row: usize| Vec3::new(x[row] as f32, y[row] as f32, z[row] as f32);
            block.normals.extend(all_rows().map(|row| stated(row).normalize_or_zero().to_array()));
        }
        if let Some([u, v]) = uv.map(|uv| rows.values(uv)) {
            block.uvs.extend(all_rows().map(|row| [finite(u[row]), finite(1.0 - v[row])]));
        }
        if let Some(color) = &color {
            block.colors.extend(all_rows().map(|row| color.read(rows, row)));
        }
    };

    let mut all = Vertices { origin, positions: Vec::with_capacity(table.rows), ..Vertices::default() };
    table.read(&importer.report, convert, |block, _| {
        all.positions.append(&mut block.positions);
        all.normals.append(&mut block.normals);
        all.uvs.append(&mut block.uvs);
        all.colors.append(&mut block.colors);
    });
    repair_alpha(&mut all.colors);
    Ok(all)
}
