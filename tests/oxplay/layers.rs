//! The layers of `docs/architecture.md`: a module imports only from rows above its own.

use std::path::{Path, PathBuf};

/// From the lowest row to the highest.
const ROWS: &[&[&str]] = &[
    &["scene"],
    &["source"],
    &["image", "media", "behaviour"],
    &["formats"],
    &["check", "convert", "player"],
    &["session"],
    &["desktop", "headless"],
    &["xr"],
    &["cli"],
];

/// They serve tests and fuzzing, or are the program's `main`, and may import anything.
const OUTSIDE: &[&str] = &["testing", "fuzzing", "bin"];

fn row_of(module: &str) -> Option<usize> {
    ROWS.iter().position(|row| row.contains(&module))
}

fn rust_files(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| rust_files(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|extension| extension == "rs").then(|| path.to_owned())),
    }
}

fn first_word(text: &str) -> &str {
    text.trim_start().split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap()
}

/// The names that follow `crate::`, or the `super::` that leads to the crate's root, outside comments and tests.
fn imports(source: &str, depth: usize) -> Vec<String> {
    let before_tests = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: Vec<&str> = before_tests.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = code.join("\n").replace(&"super::".repeat(depth), "crate::");

    let mut names = Vec::new();
    for rest in code.split("crate::").skip(1) {
        let Some(list) = rest.strip_prefix('{') else {
            names.push(first_word(rest));
            continue;
        };
        names.push(first_word(list));
        let mut nesting = 0;
        for (index, letter) in list.char_indices() {
            match letter {
                '{' => nesting += 1,
                '}' if nesting == 0 => break,
                '}' => nesting -= 1,
                ',' if nesting == 0 => names.push(first_word(&list[index + 1..])),
                _ => {}
            }
        }
    }
    names.into_iter().filter(|name| !name.is_empty()).map(String::from).collect()
}

/// A name that the crate's root re-exports would hide its layer, so it is not allowed either.
fn wrong_imports(module: &str, source: &str, depth: usize) -> Vec<String> {
    let is_allowed = |name: &str| name == module || row_of(name).is_some_and(|row| Some(row) < row_of(module));
    imports(source, depth).into_iter().filter(|name| !is_allowed(name)).collect()
}

#[test]
fn every_import_points_to_a_lower_layer() {
    let mut faults = Vec::new();
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir().unwrap() {
        let folder = entry.unwrap().path();
        let module = folder.file_name().unwrap().to_str().unwrap();
        if module == "lib.rs" || OUTSIDE.contains(&module) {
            continue;
        }
        assert!(row_of(module).is_some(), "src/{module} is in no layer");

        for file in rust_files(&folder) {
            let inner = file.strip_prefix(&folder).unwrap();
            if inner.iter().any(|part| part.to_str().unwrap().trim_end_matches(".rs").ends_with("tests")) {
                continue;
            }
            let depth = inner.iter().count() + usize::from(!inner.ends_with("mod.rs"));
            let wrong = wrong_imports(module, &std::fs::read_to_string(&file).unwrap(), depth);
            faults.extend(wrong.into_iter().map(|name| format!("{module}/{} imports {name}", inner.display())));
        }
    }
    assert_eq!(faults, Vec::<String>::new());
}

#[test]
fn an_import_in_the_wrong_direction_is_found_however_it_is_written() {
    let source = "use crate::{scene::{Node, Scene}, cli::output,\n media};\nfn f() { crate::formats::read(); super::super::xr::play() }";
    assert_eq!(wrong_imports("image", source, 2), ["cli", "media", "formats", "xr"]);
}
