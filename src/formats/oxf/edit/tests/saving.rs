//! Opening, the undo history, and saving.

use std::fs;

use super::{Fixture, with_elements};
use crate::{
    Code,
    formats::oxf::edit::{Edit, OxfFile, Property, Saved, file::SaveError},
    testing,
};

fn edited() -> Fixture {
    let mut fixture = Fixture::new(with_elements(r#"{"oid": "a"}"#));
    fixture.set(0, Property::Visible(false));
    fixture
}

#[test]
fn only_an_oxf_opens() {
    let fixture = edited();
    let error = |name: &str, content: &[u8]| {
        fs::write(fixture.folder.path().join(name), content).unwrap();
        OxfFile::open(fixture.folder.path().join(name)).err().unwrap().kind()
    };
    assert_eq!(error("a.oxf", br#"{"asset": {"version": "2.0"}, "scene": 0}"#), Code::UnknownFormat);
    assert_eq!(error("b.oxf", include_bytes!("../../../../../tests/fixtures/version-1.oxb")), Code::UnknownFormat);
    assert_eq!(error("c.oxf", br#"{"scene": {"#), Code::CutOff);
    assert_eq!(OxfFile::open(fixture.folder.path().join("absent.oxf")).err().unwrap().kind(), Code::Unreadable);
}

#[test]
fn history_names_the_element_and_survives_saving() {
    let Fixture { folder: _folder, mut file } = edited();
    assert_eq!(file.apply(Edit::Duplicate(0)), Ok(Some(1)));
    assert_eq!(file.apply(Edit::Delete(1)), Ok(None));
    assert_eq!(file.save().unwrap(), Saved::Written);
    assert!(!file.is_modified() && !file.changed_on_disk());

    assert_eq!([file.undo(), file.undo(), file.undo()], [Some(1), Some(0), Some(0)]);
    assert!(file.is_modified() && !file.can_undo());
    assert_eq!([file.redo(), file.redo(), file.redo()], [Some(0), Some(1), None]);
    assert!(!file.is_modified() && !file.can_redo());

    file.undo();
    file.apply(Edit::Set { element: 0, property: Property::Visible(false) }).unwrap();
    assert!(file.can_redo());
    file.apply(Edit::Delete(0)).unwrap();
    assert!(!file.can_redo());
}

#[test]
fn another_programs_version_is_kept_beside_the_file() {
    let Fixture { folder, mut file } = edited();
    for number in [1, 2] {
        fs::write(file.path(), format!("theirs {number}")).unwrap();
        assert!(file.changed_on_disk());
        let other_version = folder.path().join(format!("scene.conflict-{number}.oxf"));
        assert_eq!(file.save().unwrap(), Saved::Conflict { other_version: other_version.clone() });
        assert_eq!(fs::read_to_string(other_version).unwrap(), format!("theirs {number}"));
        assert_eq!(fs::read(file.path()).unwrap(), *file.bytes());
    }
}

#[test]
fn the_same_content_on_disk_is_no_conflict() {
    let Fixture { folder: _folder, mut file } = edited();
    fs::write(file.path(), file.bytes()).unwrap();
    assert_eq!(file.save().unwrap(), Saved::Written);
    assert!(!file.is_modified());
}

#[test]
fn a_deleted_file_is_written_again() {
    let Fixture { folder, mut file } = edited();
    fs::remove_dir_all(folder.path()).unwrap();
    assert!(file.changed_on_disk());
    assert_eq!(file.save().unwrap(), Saved::Written);
    assert_eq!(fs::read(file.path()).unwrap(), *file.bytes());
}

#[test]
fn a_failed_save_keeps_the_edits() {
    let Fixture { folder: _folder, mut file } = edited();
    let mut permissions = file.path().metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(file.path(), permissions).unwrap();
    assert!(matches!(file.save(), Err(SaveError::ReadOnly(_))));
    assert!(file.is_modified() && !file.changed_on_disk());
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn moving_an_element_of_a_real_file_changes_one_line() {
    let original = fs::read_to_string(&testing::corpus_files("oxf/bear", ".oxf")[0]).unwrap();
    let mut fixture = Fixture::new(&original);
    let position = fixture.scene().nodes[0].transform.position.with_x(12.5);
    fixture.set(0, Property::Position(position));

    assert_eq!(fixture.scene().nodes[0].transform.position, position);
    assert_eq!(fixture.text().lines().count(), original.lines().count());
    assert_eq!(fixture.text().lines().zip(original.lines()).filter(|(new, old)| new != old).count(), 1);
}
