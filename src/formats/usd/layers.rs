//! Gives openusd its layers from memory, so that it reads no file by itself and the access rules hold.

use std::{
    cell::RefCell,
    collections::{BTreeSet, HashMap},
    io,
    rc::Rc,
    time::SystemTime,
};

use bytes::Bytes;
use openusd::{
    ar::{Asset, ResolvedPath, Resolver},
    sdf::{AbstractData, Data},
    usd::Stage,
    usda::parser::Parser,
    usdc::CrateData,
};

use super::{arcs::Arcs, crate_check, paths};
use crate::{
    formats::import::{Importer, scanner},
    scene::{Code, Diagnostic, SourceLocation, quoted},
    source::{Source, limits, sniff::describe},
};

/// Added to every resolved path, which makes the library tell text from binary by the content.
const SUFFIX: &str = ".usd";
/// The identifier of the file that was opened. All others are paths from its folder.
const ROOT: &str = "(root)";
/// What stands in for a layer that is not there yet, or cannot be used.
const EMPTY_LAYER: &[u8] = b"#usda 1.0\n";

/// The layers that have been fetched, by identifier, and those that the library has asked for beyond them.
#[derive(Clone, Default)]
pub(super) struct Layers {
    known: Rc<RefCell<HashMap<String, Bytes>>>,
    wanted: Rc<RefCell<BTreeSet<String>>>,
}

/// The path from the root layer's folder that a resolved path stands for.
pub(super) fn path_of(resolved: &str) -> &str {
    resolved.strip_suffix(SUFFIX).unwrap_or(resolved)
}

impl Layers {
    /// Composes the stage again and again, each time with the layers that the last attempt asked for.
    pub(super) fn compose(importer: &mut Importer) -> Result<Stage, Diagnostic> {
        let layers = Self::default();
        let mut arcs = Arcs::default();
        layers.known.borrow_mut().insert(ROOT.into(), checked(ROOT, importer.source, &mut arcs, importer)?);

        for _ in 0..limits::FILE_DEPTH {
            arcs.check().map_err(|(path, error)| {
                SourceLocation { path: Some(path.to_owned()), ..importer.file() }.error(error.code(), error)
            })?;

            let opened = Stage::builder().resolver(layers.clone()).open(ROOT);
            let stage = opened
                .map_err(|error| importer.file().error(Code::Syntax, format!("the USD data is damaged ({error:#})")))?;

            visit_prims(&stage, importer)?;

            let wanted = layers.wanted.take();
            if wanted.is_empty() {
                for error in stage.composition_errors() {
                    importer.warn(importer.file(), Code::BadReference, error);
                }
                return Ok(stage);
            }
            for identifier in wanted {
                let content = fetch(&identifier, &mut arcs, importer)?.unwrap_or(Bytes::from_static(EMPTY_LAYER));
                layers.known.borrow_mut().insert(identifier, content);
            }
        }
        Err(importer.file().error(Code::Limit, format!("files refer to files more than {} deep", limits::FILE_DEPTH)))
    }
}

/// Makes the library follow every reference, which it does only when that prim is visited.
fn visit_prims(stage: &Stage, importer: &Importer) -> Result<(), Diagnostic> {
    let mut pending = vec![stage.prim("/")];
    let mut count = 0;
    while let Some(prim) = pending.pop() {
        let children = prim.children().unwrap_or_default();
        count += children.len();
        if count > limits::USD_PRIMS {
            let message = format!("with every instance counted, the stage has more than {} prims", limits::USD_PRIMS);
            return Err(importer.file().error(Code::Limit, message));
        }
        pending.extend(children.into_iter().filter(|child| child.is_active().unwrap_or(false)));
    }
    Ok(())
}

/// A layer that another one names. `None` has had its warning.
fn fetch(path: &str, arcs: &mut Arcs, importer: &Importer) -> Result<Option<Bytes>, Diagnostic> {
    importer.spend(limits::REPEAT_COST)?;
    let file = importer.fetcher.follow(importer.source, path);
    let Ok(file) = file.inspect_err(|error| importer.warn(importer.file(), Code::MissingAsset, error)) else {
        return Ok(None);
    };

    let content = checked(path, &file, arcs, importer);
    match &content {
        Ok(_) => importer.fetcher.references.add_scene(&file),
        Err(error) => importer.warn(importer.file(), Code::BadAsset, format_args!("cannot use {}", error.cause())),
    }
    Ok(content.ok())
}

/// A layer's content, once it is clear that the library can parse it in bounded memory and stack. Text becomes UTF-8.
/// Its arcs are added to the others.
fn checked(identifier: &str, source: &Source, arcs: &mut Arcs, importer: &Importer) -> Result<Bytes, Diagnostic> {
    let file = || SourceLocation::file(&source.name);
    if !super::is_layer(&source.bytes) {
        return Err(
            file().error(Code::UnknownFormat, format!("the file is {}, not a USD layer", describe(&source.bytes)))
        );
    }

    let mut inspect = |data: &dyn AbstractData| {
        if let Some(path) = paths::first_malformed(data) {
            return Err(file().error(Code::Syntax, format!("{} is not a valid path or name", quoted(&path))));
        }
        arcs.add_layer(identifier, data);
        Ok(())
    };
    if source.bytes.starts_with(openusd::usdc::MAGIC) {
        let unpacked_size = crate_check::check(&source.bytes).map_err(|error| file().error(error.code(), error))?;
        importer.spend(unpacked_size)?;
        // If this fails, so does the stage, which says why.
        if let Ok(data) = CrateData::open(io::Cursor::new(source.bytes.clone()), true) {
            inspect(&data)?;
        }
        return Ok(source.bytes.clone());
    }

    let text = scanner::decode(source, &importer.report);
    let content = with_bare_header(text.as_str());
    if let Some(offset) = first_too_deep(text.as_str()) {
        return Err(text
            .location(offset)
            .error(Code::Limit, format!("brackets are nested more than {} deep", limits::NODE_DEPTH)));
    }

    // The stage would report a mistake without its line.
    let mut parser = Parser::new(&content);
    let specs = parser.parse().map_err(|error| {
        let (line, column) = parser.last_error_highlight().map(|place| (place.line, place.column)).unzip();
        let cause: String = format!("{error:#}").chars().take(300).collect();
        SourceLocation { line, column, ..file() }.error(Code::Syntax, format!("the USD text is malformed: {cause}"))
    })?;
    inspect(&Data::from_specs(specs))?;
    Ok(content.into())
}

/// The library takes a first line with anything after the version, even a space, for a comment.
fn with_bare_header(text: &str) -> String {
    let text = text.trim_start();
    format!("#usda 1.0{}", text.find(['\n', '\r']).map_or("", |end| &text[end..]))
}

/// The offset of the first bracket that is nested beyond the limit. Comments, strings and paths are passed over.
fn first_too_deep(text: &str) -> Option<usize> {
    const SKIPPED: [(&str, &str); 8] = [
        ("#", "\n"),
        ("\"\"\"", "\"\"\""),
        ("'''", "'''"),
        ("@@@", "@@@"),
        ("\"", "\""),
        ("'", "'"),
        ("@", "@"),
        ("<", ">"),
    ];

    let bytes = text.as_bytes();
    let mut depth = 0_usize;
    let mut offset = 0;
    while let Some(&byte) = bytes.get(offset) {
        match byte {
            b'(' | b'[' | b'{' if depth == limits::NODE_DEPTH => return Some(offset),
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth = depth.saturating_sub(1),
            b'#' | b'"' | b'\'' | b'@' | b'<' => {
                let (open, close) = SKIPPED.iter().find(|(open, _)| bytes[offset..].starts_with(open.as_bytes()))?;
                offset += open.len();
                while !bytes.get(offset..)?.starts_with(close.as_bytes()) {
                    let is_escape = matches!(byte, b'"' | b'\'') && bytes.get(offset) == Some(&b'\\');
                    offset += if is_escape { 2 } else { 1 };
                }
                offset += close.len() - 1;
            }
            _ => {}
        }
        offset += 1;
    }
    None
}

/// The identifier of the layer at a path that the layer `anchor` names.
pub(super) fn identifier_of(path: &str, anchor: &str) -> String {
    if path.is_empty() || path.starts_with(['/', '\\']) || path.contains(':') {
        return path.to_owned();
    }

    let mut segments: Vec<&str> = anchor.split('/').collect();
    segments.pop();
    for segment in path.split('/').filter(|segment| !matches!(*segment, "" | ".")) {
        if segment == ".." && segments.last().is_some_and(|&last| last != "..") {
            segments.pop();
        } else {
            segments.push(segment);
        }
    }
    segments.join("/")
}

impl Resolver for Layers {
    fn create_identifier(&self, path: &str, anchor: Option<&ResolvedPath>) -> String {
        let anchor = anchor.map(ResolvedPath::to_string).unwrap_or_default();
        identifier_of(path, &anchor)
    }

    fn resolve(&self, identifier: &str) -> Option<ResolvedPath> {
        Some(ResolvedPath::new(format!("{identifier}{SUFFIX}")))
    }

    fn resolve_for_new_asset(&self, _identifier: &str) -> Option<ResolvedPath> {
        None
    }

    fn open_asset(&self, resolved: &ResolvedPath) -> io::Result<Box<dyn Asset>> {
        let identifier = path_of(&resolved.to_string()).to_owned();
        let content = self.known.borrow().get(&identifier).map(|content| content.to_vec());
        if content.is_none() {
            self.wanted.borrow_mut().insert(identifier);
        }
        Ok(Box::new(io::Cursor::new(content.unwrap_or_else(|| EMPTY_LAYER.to_vec()))))
    }

    fn get_modification_timestamp(&self, _path: &str, _resolved: &ResolvedPath) -> Option<SystemTime> {
        None
    }
}
