//! The properties of an AVIF's primary image that `avif-parse` skips: its colour space, crop and orientation.

use std::iter::from_fn;

use glam::{DVec2, UVec2};

/// A colour space, as the code points of ITU-T H.273.
#[derive(Clone, Copy)]
pub(super) struct Cicp {
    pub(super) primaries: u16,
    pub(super) transfer: u16,
    pub(super) matrix: u16,
    pub(super) is_full_range: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Mirror {
    TopToBottom,
    LeftToRight,
}

#[derive(Default)]
pub(super) struct Properties<'a> {
    /// Takes the place of what the AV1 bitstream says.
    pub(super) cicp: Option<Cicp>,
    pub(super) icc: Option<&'a [u8]>,
    /// The crop's size, and its centre's offset from the image's. It applies before the rotation.
    clean_aperture: Option<[DVec2; 2]>,
    /// Counter-clockwise, from 0 to 3.
    pub(super) quarter_turns: u8,
    /// Applies after the rotation.
    pub(super) mirror: Option<Mirror>,
}

impl<'a> Properties<'a> {
    pub(super) fn of(file: &'a [u8]) -> Self {
        let mut properties = Self::default();
        for (name, content) in primary_item_properties(file).unwrap_or_default() {
            match (name, content) {
                (b"colr", &[b'n', b'c', b'l', b'x', p1, p2, t1, t2, m1, m2, flags, ..]) => {
                    properties.cicp = Some(Cicp {
                        primaries: u16::from_be_bytes([p1, p2]),
                        transfer: u16::from_be_bytes([t1, t2]),
                        matrix: u16::from_be_bytes([m1, m2]),
                        is_full_range: flags & 0x80 != 0,
                    });
                }
                (b"colr", [b'p', b'r', b'o', b'f', icc @ ..] | [b'r', b'I', b'C', b'C', icc @ ..]) => {
                    properties.icc = Some(icc);
                }
                (b"clap", _) => properties.clean_aperture = read_clean_aperture(content),
                (b"irot", [angle, ..]) => properties.quarter_turns = angle & 3,
                (b"imir", [axis]) if axis & 1 == 0 => properties.mirror = Some(Mirror::TopToBottom),
                (b"imir", [_]) => properties.mirror = Some(Mirror::LeftToRight),
                _ => {}
            }
        }
        properties
    }

    /// The top left corner and the size of what is shown. A crop that leaves the image is ignored.
    pub(super) fn crop(&self, image_size: UVec2) -> [UVec2; 2] {
        let whole = [UVec2::ZERO, image_size];
        let Some([size, offset]) = self.clean_aperture else { return whole };
        let size = size.round();
        let corner = ((image_size.as_dvec2() - size) / 2.0 + offset).round();
        let is_inside =
            corner.cmpge(DVec2::ZERO) & size.cmpge(DVec2::ONE) & (corner + size).cmple(image_size.as_dvec2());
        if is_inside.all() { [corner.as_uvec2(), size.as_uvec2()] } else { whole }
    }
}

/// The box holds four fractions: the width, the height and the two offsets.
fn read_clean_aperture(content: &[u8]) -> Option<[DVec2; 2]> {
    let numbers: &[[u8; 4]; 8] = content.as_chunks().0.first_chunk()?;
    let number = |index: usize| f64::from(i32::from_be_bytes(numbers[index]));
    let [width, height, right, down] = [0, 2, 4, 6].map(|index| number(index) / number(index + 1));
    Some([DVec2::new(width, height), DVec2::new(right, down)])
}

/// A box's name and content.
type IsoBox<'a> = (&'a [u8; 4], &'a [u8]);

fn boxes(mut bytes: &[u8]) -> impl Iterator<Item = IsoBox<'_>> {
    from_fn(move || {
        let (length, after_length) = bytes.split_first_chunk()?;
        let (name, after_name) = after_length.split_first_chunk()?;
        let content_length = (u32::from_be_bytes(*length) as usize).checked_sub(8)?;
        let (content, rest) = after_name.split_at_checked(content_length)?;
        bytes = rest;
        Some((name, content))
    })
}

fn find_box<'a>(bytes: &'a [u8], wanted: &[u8; 4]) -> Option<&'a [u8]> {
    boxes(bytes).find(|(name, _)| *name == wanted).map(|(_, content)| content)
}

/// Takes a big-endian number of up to four bytes off the front.
fn take_number(bytes: &mut &[u8], length: usize) -> Option<u32> {
    let digits = bytes.split_off(..length)?;
    Some(digits.iter().fold(0, |number, &byte| number << 8 | u32::from(byte)))
}

/// `ipco` lists the properties of all items, and `ipma` says which item has which.
fn primary_item_properties(file: &[u8]) -> Option<Vec<IsoBox<'_>>> {
    let meta = find_box(file, b"meta")?.get(4..)?;
    let mut pitm = find_box(meta, b"pitm")?.get(4..)?;
    let id_bytes = pitm.len().min(4);
    let primary_item = take_number(&mut pitm, id_bytes)?;

    let iprp = find_box(meta, b"iprp")?;
    let all_properties: Vec<IsoBox> = boxes(find_box(iprp, b"ipco")?).collect();
    let mut ipma = find_box(iprp, b"ipma")?;
    let version = take_number(&mut ipma, 1)?;
    let flags = take_number(&mut ipma, 3)?;
    let id_bytes = if version == 0 { 2 } else { 4 };
    // An index's top bit only marks the property as essential.
    let (index_bytes, index_mask) = if flags & 1 == 0 { (1, 0x7f) } else { (2, 0x7fff) };

    let mut properties = Vec::new();
    for _ in 0..take_number(&mut ipma, 4)? {
        let item = take_number(&mut ipma, id_bytes)?;
        for _ in 0..take_number(&mut ipma, 1)? {
            // Indices count from 1.
            let index = (take_number(&mut ipma, index_bytes)? & index_mask) as usize;
            if item == primary_item && index > 0 {
                properties.push(*all_properties.get(index - 1)?);
            }
        }
    }
    Some(properties)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crop_is_placed_by_its_centre_unless_it_is_invalid() {
        let crop = |fractions: [i32; 8]| {
            let clean_aperture = read_clean_aperture(fractions.map(i32::to_be_bytes).as_flattened());
            Properties { clean_aperture, ..Default::default() }.crop(UVec2::new(100, 60)).map(|pair| pair.to_array())
        };
        assert_eq!(crop([99, 1, 40, 2, -1, 2, 10, 1]), [[0, 30], [99, 20]]);
        assert_eq!(crop([99, 1, 20, 1, 9, 1, 0, 1]), [[0, 0], [100, 60]]);
        assert_eq!(crop([0; 8]), [[0, 0], [100, 60]]);
    }
}
