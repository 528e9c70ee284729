//! Real files, which are not part of the project.

use crate::support::*;

fn files(folder: &str) -> Vec<String> {
    let mut files: Vec<String> = std::fs::read_dir(corpus(folder))
        .unwrap()
        .map(|entry| entry.unwrap().path().to_str().unwrap().to_owned())
        .collect();
    files.sort();
    files
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn the_bear_is_textured_upright_and_framed_and_dances() {
    let folder = Folder::new();
    let mut scene = Oxf::new([showing("Bear", "bear.glb")]).on("load", "Bear", [act("playAnimation", "")]);
    scene.0["assets"][0]["uri"] = corpus("oxf/bear/bear.glb").into();
    let view = "--size 300x300 --background blue --time 1";
    let [dancing] = folder.render([scene], view);
    Ran::from(
        folder.command(&format!("render -o still.png {view}")).arg(corpus("oxf/bear/bear.oxf")).output().unwrap(),
    )
    .clean();
    let still = folder.picture("still.png");
    let bear = still.patch(|colour| colour != picture::BLUE).unwrap();
    assert!(bear.height() > 200 && bear.top > 5 && bear.bottom < 295 && bear.middle()[0].abs_diff(150) < 5, "{bear:?}");
    let (eyes, ears) = (still.patch_of(picture::BLACK).unwrap(), still.patch_of([230, 135, 155]).unwrap());
    assert!(ears.bottom < eyes.top && eyes.bottom < 130, "{ears:?} {eyes:?}");
    assert!(dancing.differences(&still) > 3000);
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn the_specifications_examples_open_with_the_warnings_that_they_deserve() {
    let (folder, files) = (Folder::new(), files("oxf/spec-examples"));
    let lost = ["unknown-asset"];
    let deserved: [&[&str]; 16] = [
        &[],
        &[],
        &lost,
        &[],
        &["unknown-asset"; 2],
        &lost,
        &lost,
        &lost,
        &lost,
        &[],
        &[],
        &[],
        &[],
        &[],
        &[],
        &["unknown-element", "missing-field"],
    ];
    assert_eq!(files.len(), deserved.len());
    for (file, deserved) in files.iter().zip(deserved) {
        let info =
            Ran::from(folder.command("info --json --offline").arg(file).output().unwrap()).ok().lines().remove(0);
        assert_eq!(
            info["diagnostics"].as_array().unwrap().iter().map(|diagnostic| &diagnostic["code"]).collect::<Vec<_>>(),
            deserved,
            "{file}"
        );
        Ran::from(folder.command("run --offline --for 1").arg(file).output().unwrap()).ok();
    }
    let _busy = busy();
    Ran::from(folder.command("render --offline --size 64x64 -o out").args(&files).output().unwrap()).ok();
    assert_eq!(std::fs::read_dir(folder.path("out")).unwrap().count(), 16);
}
