//! Files that are too large to be read in one window.

use std::{fs, path::Path};

use crate::{
    Scene,
    formats::read_content,
    scene::Diagnostic,
    source::{Fetcher, Location, content::WINDOW_BYTES},
    testing::{meshes::geometry, read},
};

const TRIANGLES: usize = 8000;

fn corners(triangle: usize) -> [[f32; 3]; 3] {
    let x = triangle as f32;
    [[x, 0.0, 0.0], [x + 0.5, 0.0, 0.0], [x, 0.25, 1.0]]
}

fn lines_of(keyword: &str, triangle: usize) -> String {
    corners(triangle).map(|[x, y, z]| format!("{keyword} {x} {y} {z}\r\n")).concat()
}

fn ply_header(format: &str) -> String {
    format!(
        "ply\nformat {format} 1.0\n{}element vertex {}\nproperty float x\nproperty float y\nproperty float z\n\
         element face {}\nproperty list uchar int vertex_indices\nend_header\n",
        "comment Longer than a window\n".repeat(WINDOW_BYTES / 25),
        TRIANGLES * 3,
        TRIANGLES * 3 + 1
    )
}

/// The same triangles in each format, followed by one fault. Each comes with the code of its warning.
fn files() -> [(Vec<u8>, &'static str); 6] {
    let all = || 0..TRIANGLES;
    let obj = String::from_iter(all().map(|triangle| lines_of("v", triangle) + "f -3 -2 -1\n"));
    let facets = all().map(|triangle| format!("facet normal 0 0 0\n{}endfacet\n", lines_of("vertex", triangle)));
    let bytes_of = |triangle: usize| corners(triangle).into_iter().flatten().flat_map(f32::to_le_bytes);

    // Neither the header nor the facet that it starts with tells that this is binary.
    let mut stl = format!("{:80}", "solid facet normal").into_bytes();
    stl.extend((TRIANGLES as u32).to_le_bytes());
    stl.extend(all().flat_map(|triangle| [0; 12].into_iter().chain(bytes_of(triangle)).chain([0; 2])));
    stl[96..100].copy_from_slice(&f32::NAN.to_le_bytes());

    // Faces with no corners make the rows differ in length.
    let mut text_ply = ply_header("ascii") + &String::from_iter(all().map(|triangle| lines_of("", triangle)));
    let mut ply = ply_header("binary_little_endian").into_bytes();
    ply.extend(all().flat_map(bytes_of));
    for first in (0..=TRIANGLES as u32).map(|triangle| triangle * 3) {
        text_ply += &format!("3 {first} {} {}\n0\n0\n", first + 1, first + 2);
        ply.extend([3].into_iter().chain((first..first + 3).flat_map(u32::to_le_bytes)).chain([0, 0]));
    }
    text_ply.truncate(text_ply.len() - 4);

    [
        (format!("\u{feff}{obj}f 1 2 x").into(), "syntax"),
        ([obj.as_bytes(), b"# Caf\xe9\n"].concat(), "encoding"),
        (format!("solid\n{}", String::from_iter(facets)).into(), "cut-off"),
        (stl, "not-finite"),
        (text_ply.into(), "bad-reference"),
        (ply, "bad-reference"),
    ]
}

/// Reads a file in windows, after it has been opened and then changed.
fn read_changed(bytes: &[u8], change: impl Fn(&Path)) -> Result<Scene, Diagnostic> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let fetcher = Fetcher::default();
    let (source, content) = fetcher.open_windowed(&Location::File(file.path().into()), |_| true).unwrap();
    change(file.path());
    read_content(&source, content, &fetcher)
}

#[test]
fn a_file_on_disk_gives_the_same_scene_and_warnings_as_in_memory() {
    let warnings = |scene: &Scene| {
        Vec::from_iter(scene.diagnostics.iter().map(|found| (found.code, found.position(), found.location.offset)))
    };
    for (bytes, code) in files() {
        let on_disk = read_changed(&bytes, |_| {}).unwrap();
        let in_memory = read(bytes.clone()).unwrap();
        assert_eq!(on_disk.counts().triangles, TRIANGLES, "{}", on_disk.format);
        assert!(geometry(&on_disk) == geometry(&in_memory), "{}", on_disk.format);
        assert_eq!(warnings(&on_disk), warnings(&in_memory));

        let [(found, position, _)] = warnings(&on_disk)[..] else { panic!("{:?}", on_disk.diagnostics) };
        let last_line = bytes.trim_ascii_end().split(|&byte| byte == b'\n').count();
        assert_eq!(found, code);
        assert!(position.is_none_or(|(line, _)| line == last_line + usize::from(code == "cut-off")), "{position:?}");
    }
}

#[test]
fn a_file_that_changes_while_it_is_read_is_no_bug() {
    let files = files();
    for (number, (bytes, _)) in files.iter().enumerate() {
        let error = read_changed(bytes, |path| fs::write(path, &bytes[..bytes.len() / 2]).unwrap()).unwrap_err();
        assert!(error.message.contains("became shorter"), "{error}");

        let (other, _) = &files[(number + 2) % files.len()];
        let replaced = read_changed(bytes, |path| fs::write(path, other.repeat(4)).unwrap());
        assert!(replaced.err().is_none_or(|error| error.code != "internal"));
    }
}
