//! The launcher, the file types and the thumbnailer of a Linux desktop.

use crate::support::{picture::*, *};

#[test]
fn install_writes_a_thumbnailer_that_works_in_silence_and_uninstall_removes_it() {
    let folder = Folder::new();
    folder.oxplay("install --prefix usr").ok();
    let text = |name: &str| String::from_utf8(folder.read(&format!("usr/share/{name}"))).unwrap();
    assert!(text("applications/oxplay.desktop").contains("model/x-oxf+json;"));
    assert!(
        text("mime/packages/oxplay.xml").contains("*.oxb") && text("man/man1/oxplay-render.1").contains("background")
    );
    assert!(!text("mime/packages/oxplay.xml").contains("*.vdf"), "Steam's files are claimed");
    assert!(text("bash-completion/completions/oxplay").contains("--look-at"));

    let remote = showing("Remote", "http://127.0.0.1:9/a.png").with("visible", false);
    folder.write("a.oxf", Oxf::new([card("Card", "red"), remote]).text());
    let entry = text("thumbnailers/oxplay.thumbnailer");
    let arguments = entry.lines().find_map(|line| line.find(" thumbnail ").map(|at| &line[at..])).unwrap();
    let ran = folder.oxplay(&arguments.replace("%s", "64").replace("%i", "a.oxf").replace("%o", "out")).clean();
    let thumbnail = Picture(image::load_from_memory(&folder.read("out")).unwrap().into_rgba8());
    assert_eq!((ran.out.as_str(), thumbnail.0.dimensions(), thumbnail.pixel(32, 32)), ("", (64, 64), RED));

    folder.oxplay("uninstall --prefix usr").ok();
    for name in ["applications/oxplay.desktop", "thumbnailers/oxplay.thumbnailer", "man/man1/oxplay.1"] {
        assert!(!folder.path("usr/share").join(name).exists(), "{name}");
    }
}
