//! REX, the binary format of Robotic Eyes. It is little-endian, whatever its specification says.

mod assemble;
mod blocks;
mod cursor;
#[cfg(test)]
mod tests;

use blocks::Block;
use cursor::{Cursor, Fault};

use super::report::Report;
use crate::{
    scene::{Code, Diagnostic, Scene, SourceLocation},
    source::Source,
};

pub(super) const SIGNATURE: &[u8] = b"REX1";

/// A block that was read.
struct Entry {
    /// The byte that its header starts at.
    at: usize,
    id: u64,
    block: Block,
}

struct Header {
    blocks: u64,
    first_block: usize,
    coordinate_system: serde_json::Value,
}

pub(super) fn read(source: &Source) -> Result<Scene, Diagnostic> {
    let (report, place) = (Report::default(), |at: usize| SourceLocation::byte(&source.name, at));
    let cut_off = |Fault { at, cause }| place(at).error(Code::CutOff, format!("the file is cut off: {cause}"));
    if source.bytes.get(4..6) == Some(&[0, 1]) {
        return Err(place(4).error(Code::Unsupported, "the file is big-endian, and only little-endian REX can be read"));
    }
    let header = header(&mut Cursor::new(&source.bytes, 0)).map_err(cut_off)?;
    let mut cursor = Cursor::new(&source.bytes, 0);
    cursor.take(header.first_block).map_err(cut_off)?;
    let (mut entries, mut count) = (Vec::new(), 0);
    while !cursor.rest().is_empty() && (count < header.blocks || cursor.rest().iter().any(|&byte| byte != 0)) {
        let at = cursor.at;
        let (kind, id, mut inside) = match next_block(&mut cursor) {
            Ok(block) => block,
            Err(fault) if entries.is_empty() => return Err(cut_off(fault)),
            Err(Fault { at, cause }) => {
                report.extend([place(at)
                    .warning(Code::CutOff, format!("the file is cut off, and its last block is left out: {cause}"))]);
                count = header.blocks;
                break;
            }
        };
        let warn = |at: usize, code, message: String| {
            report.add(code, || place(at).warning(code, format!("block {count} {message}")))
        };
        match blocks::read(kind, &mut inside) {
            Ok(Block::Skipped(what)) => warn(at, Code::Unsupported, format!("is {what}, and is skipped")),
            Ok(block) => entries.push(Entry { at, id, block }),
            Err(Fault { at, cause }) => warn(at, Code::BadBlock, format!("is skipped: {cause}")),
        }
        if inside.mended {
            warn(at, Code::NotFinite, "has numbers that are not finite, which are read as 0".into());
        }
        count += 1;
    }
    if count != header.blocks && count <= u64::from(u16::MAX) {
        report.extend([place(10)
            .warning(Code::BlockCount, format!("the header counts {} blocks, but there are {count}", header.blocks))]);
    }
    let mut scene = assemble::scene(entries, source, &report);
    scene.metadata.insert("coordinateSystem".into(), header.coordinate_system);
    Ok(Scene { diagnostics: report.finish(&source.name), ..scene })
}

fn header(cursor: &mut Cursor) -> Result<Header, Fault> {
    cursor.take(10)?;
    let (blocks, first_block) = (cursor.uint::<2>()?, cursor.uint::<2>()? as usize);
    cursor.take(50)?;
    let (srid, authority, offset) = (cursor.uint::<4>()?, cursor.string()?, cursor.floats::<3>()?);
    let coordinate_system = serde_json::json!({ "srid": srid, "authName": authority, "offset": offset });
    Ok(Header { blocks, first_block: first_block.max(cursor.at), coordinate_system })
}

/// A block's type, its id and its content.
fn next_block<'a>(cursor: &mut Cursor<'a>) -> Result<(u64, u64, Cursor<'a>), Fault> {
    let (kind, _version, size, id) = (cursor.uint::<2>()?, cursor.uint::<2>()?, cursor.count()?, cursor.uint::<8>()?);
    let at = cursor.at;
    Ok((kind, id, Cursor::new(cursor.take(blocks::true_size(kind, size, cursor.rest()))?, at)))
}
