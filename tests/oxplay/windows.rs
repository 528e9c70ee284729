//! Windows' paths and open files. No test here reaches a network share.

use std::{
    fs::{self, File},
    os::windows::fs::OpenOptionsExt,
};

use crate::support::*;

const SVG: &str = r#"<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"><rect width="8" height="8"/></svg>"#;

fn write_scene(folder: &Folder, name: &str, uri: &str) {
    folder.write(name, Oxf::new([showing("Picture", uri)]).text());
}

#[test]
fn a_reference_may_have_a_drive_letter() {
    let folder = Folder::new();
    let picture = folder.write("art/a.svg", SVG).path("art\\a.svg");
    let plain = picture.to_str().unwrap();
    let url = url::Url::from_file_path(&picture).unwrap();
    let verbatim = picture.canonicalize().unwrap();

    for uri in [plain, &plain.replace('\\', "/"), url.as_str(), verbatim.to_str().unwrap()] {
        write_scene(&folder, "s.oxf", uri);
        folder.oxplay("check s.oxf --offline").ok();
    }
}

#[test]
fn a_reference_to_a_network_share_is_remote() {
    let folder = Folder::new();
    for uri in [
        r"\\nas.invalid\art\a.svg",
        "//nas.invalid/art/a.svg",
        r"/\nas.invalid\art\a.svg",
        "%5C%5Cnas.invalid/art/a.svg",
        r"\\?\UNC\nas.invalid\art\a.svg",
        "file://nas.invalid/art/a.svg",
    ] {
        write_scene(&folder, "s.oxf", uri);
        for option in ["--offline", "--cached"] {
            let ran = folder.oxplay(&format!("info s.oxf {option}")).ok();
            assert!(ran.err.contains("it is on a network share"), "{uri}: {}", ran.err);
        }
    }
}

#[test]
fn a_device_is_neither_read_nor_taken_for_a_file() {
    let folder = Folder::new();
    for uri in ["NUL", "CON", r"\\.\pipe\a", "%5C%3F%3F%5CC:%5Ca.svg"] {
        write_scene(&folder, "s.oxf", uri);
        let ran = folder.oxplay("info s.oxf").ok();
        assert!(ran.err.contains("not a regular file"), "{uri}: {}", ran.err);
    }

    // Windows 11 allows this name, and earlier versions do not.
    folder.write("s.oxf", Oxf::new([card("Card", "red")]).text());
    let ran = folder.oxplay("convert s.oxf aux.oxb");
    let is_written = fs::read_dir(folder.path("")).unwrap().any(|entry| entry.unwrap().file_name() == "aux.oxb");
    assert!(if is_written { ran.code == 0 } else { ran.code == 1 && ran.err.contains("reserves") }, "{}", ran.err);
}

#[test]
fn long_paths_are_read_and_written() {
    let folder = Folder::new();
    let deep = vec!["d".repeat(60); 5].join("/");
    folder.write(&format!("{deep}/a.svg"), SVG);
    write_scene(&folder, &format!("{deep}/s.oxf"), "a.svg");

    folder.oxplay(&format!("convert {deep}/s.oxf {deep}/s.oxb")).ok();
    folder.oxplay(&format!("convert {deep}/s.oxb {deep}/out/s.oxf")).ok();
    assert_eq!(folder.read(&format!("{deep}/out/a.svg")), SVG.as_bytes());
}

#[test]
fn an_open_file_is_replaced_unless_it_is_locked() {
    const SHARE_READ: u32 = 1;
    const SHARE_WRITE: u32 = 2;
    const SHARE_DELETE: u32 = 4;

    let folder = Folder::new();
    folder.write("s.oxf", Oxf::new([card("Card", "red")]).text()).oxplay("convert s.oxf new.oxb").ok();
    let old = vec![b'x'; 10_000];
    let convert_while_open = |share_mode: u32| {
        folder.write("out/s.oxb", &old);
        let _open = File::options().read(true).share_mode(share_mode).open(folder.path("out/s.oxb")).unwrap();
        let code = folder.oxplay("convert s.oxf out/s.oxb").code;
        assert_eq!(fs::read_dir(folder.path("out")).unwrap().count(), 1, "a temporary file is left");
        (code, folder.read("out/s.oxb"))
    };

    assert_eq!(convert_while_open(SHARE_READ | SHARE_WRITE | SHARE_DELETE), (0, folder.read("new.oxb")));
    assert_eq!(convert_while_open(SHARE_READ | SHARE_WRITE), (0, folder.read("new.oxb")));
    assert_eq!(convert_while_open(SHARE_READ), (1, old.clone()));
}
