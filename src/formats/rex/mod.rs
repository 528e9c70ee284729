//! REX, the binary format of Robotic Eyes: a header, and then a flat list of data blocks.
//!
//! The specification says big-endian, but every known writer makes little-endian files.
//!
//! Bytes that no field accounts for get a warning. These fields cannot change what is seen, and are read and dropped:
//! the CRC, the size of all blocks, a mesh's `maxLod`, a material's ambient colour (a REX scene has no ambient light),
//! a single point's scale, and a track's timestamp and confidences.

mod assemble;
mod blocks;
mod cursor;
mod lod;
mod materials;
#[cfg(test)]
mod tests;

use blocks::{Block, BlockData};
use cursor::{Cursor, ReadError};
use rayon::prelude::*;

use super::{Context, report::Report};
use crate::{
    scene::{Code, Diagnostic, Scene, SourceLocation},
    source::{Source, content::Content},
};

pub(super) const SIGNATURE: &[u8] = b"REX1";

/// The id that refers to no block.
const NO_ID: u64 = i64::MAX as u64;

/// The only version that the file and its blocks have had.
const VERSION: u16 = 1;
const RESERVED_HEADER_SIZE: usize = 42;
/// How many blocks are parsed side by side.
const BLOCKS_AT_ONCE: usize = 256;

/// Offsets of fields in the file header.
const VERSION_OFFSET: usize = 4;
const BLOCK_COUNT_OFFSET: usize = 10;

/// The file that is being read, and its warnings.
struct RexFile<'a> {
    source: &'a Source,
    content: &'a Content,
    report: Report,
}

impl RexFile<'_> {
    fn location(&self, offset: usize) -> SourceLocation {
        SourceLocation::byte(&self.source.name, offset)
    }

    fn warn(&self, offset: usize, code: Code, message: impl std::fmt::Display) {
        self.report.add(code, || self.location(offset).warning(code, message));
    }

    fn cut_off(&self, error: ReadError) -> Diagnostic {
        self.location(error.offset).error(Code::CutOff, format!("the file is cut off: {}", error.cause))
    }
}

struct FileHeader {
    block_count: usize,
    first_block_offset: usize,
    coordinate_system: serde_json::Value,
}

/// A block whose content has not been parsed yet.
struct RawBlock {
    /// Of the block's header in the file.
    offset: usize,
    block_type: u16,
    version: u16,
    id: u64,
    content: Cursor,
}

pub(super) fn read(source: &Source, context: &Context) -> Result<Scene, Diagnostic> {
    let file = RexFile { source, content: &context.content, report: Report::default() };
    if source.bytes.get(VERSION_OFFSET..VERSION_OFFSET + 2) == Some(&VERSION.to_be_bytes()) {
        let message = "the file is big-endian, and only little-endian REX can be read";
        return Err(file.location(VERSION_OFFSET).error(Code::Unsupported, message));
    }

    let header = read_file_header(&file).map_err(|error| file.cut_off(error))?;
    let blocks = read_blocks(&file, &header).map_err(|error| file.cut_off(error))?;

    let mut scene = assemble::build_scene(blocks, &file);
    scene.metadata.insert("coordinateSystem".into(), header.coordinate_system);
    scene.diagnostics = file.report.finish(&source.name);
    Ok(scene)
}

/// Reads the file header and the coordinate system block that follows it.
fn read_file_header(file: &RexFile) -> Result<FileHeader, ReadError> {
    let mut cursor = Cursor::new(file.content.clone(), 0);
    cursor.take(SIGNATURE.len())?;
    let version = cursor.u16()?;
    let _crc = cursor.u32()?;
    let block_count = cursor.u16()?.into();
    let first_block_offset = usize::from(cursor.u16()?);
    let _size_of_all_blocks = cursor.u64()?;
    let reserved_offset = cursor.offset;
    cursor.skip(RESERVED_HEADER_SIZE);

    let srid = cursor.u32()?;
    let authority = cursor.string()?;
    let offset = cursor.floats::<3>()?;
    cursor.skip(first_block_offset.saturating_sub(cursor.offset));

    if version != VERSION {
        let message = format!("the file has version {version}, and is read as version {VERSION}");
        file.warn(VERSION_OFFSET, Code::Version, message);
    }
    if cursor.skipped_bytes > 0 {
        let message = format!("the header has {} bytes of unknown data, which are skipped", cursor.skipped_bytes);
        file.warn(reserved_offset, Code::UnknownField, message);
    }

    Ok(FileHeader {
        block_count,
        first_block_offset: first_block_offset.max(cursor.offset),
        coordinate_system: serde_json::json!({ "srid": srid, "authName": authority, "offset": offset }),
    })
}

/// Reads blocks up to the end of the file. It fails only if the file is cut off before any block could be used.
fn read_blocks(file: &RexFile, header: &FileHeader) -> Result<Vec<Block>, ReadError> {
    let mut cursor = Cursor::new(file.content.clone(), 0);
    cursor.take(header.first_block_offset)?;

    let mut blocks = Vec::new();
    let mut count = 0;
    let mut batch = Vec::new();
    let ending = loop {
        let is_padding = count >= header.block_count && cursor.is_at_padding();
        if cursor.remaining().len() == 0 || is_padding {
            break Ok(());
        }
        match next_raw_block(&mut cursor) {
            Ok(raw) => batch.push((count, raw)),
            Err(error) => break Err(error),
        }
        count += 1;
        if batch.len() == BLOCKS_AT_ONCE {
            parse_batch(file, &mut batch, &mut blocks);
        }
    };
    parse_batch(file, &mut batch, &mut blocks);

    if let Err(error) = ending {
        if blocks.is_empty() {
            return Err(error);
        }
        let message = format!("the file is cut off, and its last block is left out: {}", error.cause);
        file.warn(error.offset, Code::CutOff, message);
        return Ok(blocks);
    }

    // The header's count has 16 bits, so it cannot be right for a file with more blocks.
    if count != header.block_count && count <= usize::from(u16::MAX) {
        let message = format!("the header counts {} blocks, but there are {count}", header.block_count);
        file.warn(BLOCK_COUNT_OFFSET, Code::BlockCount, message);
    }
    Ok(blocks)
}

/// Empties a list of blocks, each with its position in the file, into `blocks`.
fn parse_batch(file: &RexFile, batch: &mut Vec<(usize, RawBlock)>, blocks: &mut Vec<Block>) {
    blocks.par_extend(batch.par_drain(..).filter_map(|(index, raw)| parse_block(file, raw, index)));
}

fn next_raw_block(cursor: &mut Cursor) -> Result<RawBlock, ReadError> {
    let offset = cursor.offset;
    let block_type = cursor.u16()?;
    let version = cursor.u16()?;
    let declared_size = cursor.usize()?;
    let id = cursor.u64()?;

    let content_offset = cursor.offset;
    let size = blocks::actual_size(block_type, declared_size, cursor);
    let content = Cursor::new(cursor.take(size)?, content_offset);
    Ok(RawBlock { offset, block_type, version, id, content })
}

/// Parses the block with this position in the file, or warns that it is skipped.
fn parse_block(file: &RexFile, mut raw: RawBlock, index: usize) -> Option<Block> {
    let offset = raw.offset;
    raw.content.buffer_if_short();
    let block = match blocks::parse(raw.block_type, &mut raw.content) {
        Ok(BlockData::Unsupported(description)) => {
            file.warn(offset, Code::Unsupported, format_args!("block {index} is {description}, and is skipped"));
            None
        }
        Ok(data) => {
            warn_of_unread(file, &mut raw, index);
            Some(Block { offset, id: raw.id, data })
        }
        Err(error) => {
            file.warn(error.offset, Code::BadBlock, format_args!("block {index} is skipped: {}", error.cause));
            None
        }
    };

    if raw.content.saw_non_finite {
        let message = format!("block {index} has numbers that are not finite, which are read as 0");
        file.warn(offset, Code::NotFinite, message);
    }
    block
}

/// Warns of what a block that has been parsed may hold beyond the fields that are known.
fn warn_of_unread(file: &RexFile, raw: &mut RawBlock, index: usize) {
    let offset = raw.offset;
    if raw.version != VERSION {
        let message = format!("block {index} has version {}, and is read as version {VERSION}", raw.version);
        file.warn(offset, Code::Version, message);
    }

    raw.content.skip(raw.content.remaining().len());
    if raw.content.skipped_bytes > 0 {
        let message =
            format!("block {index} has {} bytes of unknown data, which are skipped", raw.content.skipped_bytes);
        file.warn(offset, Code::UnknownField, message);
    }
}
