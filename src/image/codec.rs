//! Chooses the decoder for an image file, by its content.

use image::DynamicImage;

use super::{ImageError, Size, avif, basis, dds, dds::Dds, flic, pcx, raster, svg};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Codec {
    Svg,
    Avif,
    Dds,
    Basis,
    Pcx,
    Flic,
    /// Any other file is left to the `image` crate.
    Raster,
}

impl Codec {
    pub(super) fn of(bytes: &[u8]) -> Self {
        if svg::recognises(bytes) {
            Self::Svg
        } else if avif::recognises(bytes) {
            Self::Avif
        } else if dds::recognises(bytes) {
            Self::Dds
        } else if basis::recognises(bytes) {
            Self::Basis
        } else if pcx::recognises(bytes) {
            Self::Pcx
        } else if flic::recognises(bytes) {
            Self::Flic
        } else {
            Self::Raster
        }
    }

    /// From the file's header. `None` for a drawing, which has no pixels of its own.
    pub(super) fn size(self, bytes: &[u8]) -> Result<Option<Size>, ImageError> {
        Ok(Some(match self {
            Self::Svg => return Ok(None),
            Self::Avif => avif::size(bytes)?,
            Self::Dds => Dds::open(bytes)?.size,
            Self::Basis => basis::size(bytes)?,
            Self::Pcx => pcx::size(bytes)?,
            Self::Flic => flic::size(bytes)?,
            Self::Raster => raster::upright_size(bytes)?,
        }))
    }

    pub(super) fn aspect(self, bytes: &[u8]) -> Result<f32, ImageError> {
        match self.size(bytes)? {
            Some(size) => Ok(size.aspect()),
            None => svg::aspect(bytes),
        }
    }

    pub(super) fn decode(self, bytes: &[u8], upright: bool) -> Result<DynamicImage, ImageError> {
        Ok(match self {
            Self::Svg => svg::render(bytes)?.into(),
            Self::Avif => avif::decode(bytes, upright)?,
            Self::Dds => Dds::open(bytes)?.face(0)?,
            Self::Basis => basis::decode(bytes)?.into(),
            Self::Pcx => pcx::decode(bytes)?.into(),
            Self::Flic => flic::decode(bytes)?.into(),
            Self::Raster => raster::decode(bytes, upright)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::image::decode;

    fn pixels(bytes: &[u8]) -> Vec<u8> {
        decode(bytes, false).unwrap().into_rgb8().into_raw()
    }

    fn header(fields: &[(usize, u8)]) -> Vec<u8> {
        let mut header = vec![0; 128];
        for &(offset, byte) in fields {
            header[offset] = byte;
        }
        header
    }

    #[test]
    fn pcx_is_read_with_a_palette_and_in_true_colour() {
        let pcx = |planes| header(&[(0, 10), (1, 5), (2, 1), (3, 8), (8, 2), (65, planes), (66, 4)]);
        let palette: Vec<u8> = [12, 1, 2, 3, 4, 5, 6].into_iter().chain([0; 762]).collect();
        assert_eq!(pixels(&[pcx(1), vec![0xc2, 1, 0, 0], palette].concat()), [4, 5, 6, 4, 5, 6, 1, 2, 3]);
        assert_eq!(pixels(&[pcx(3), vec![0xc4, 255, 1, 2, 3, 0, 0xc4, 9]].concat()), [255, 1, 9, 255, 2, 9, 255, 3, 9]);
        assert!(decode(&[pcx(3), vec![0xc4, 255]].concat(), false).is_err());
    }

    #[test]
    fn a_flic_animations_first_frame_is_read() {
        let chunk = |kind: u16, content: &[u8]| {
            [&(content.len() as u32 + 6).to_le_bytes()[..], &kind.to_le_bytes(), content].concat()
        };
        let frame =
            [vec![0; 10], chunk(4, &[1, 0, 1, 2, 10, 20, 30, 40, 50, 60]), chunk(15, &[2, 2, 1, 0xff, 2])].concat();
        let flic =
            [header(&[(4, 0x12), (5, 0xaf), (8, 3), (10, 1), (12, 8)]), chunk(0xf100, &[0; 4]), chunk(0xf1fa, &frame)]
                .concat();
        assert_eq!(pixels(&flic), [10, 20, 30, 10, 20, 30, 40, 50, 60]);
        assert!((128..flic.len()).all(|length| decode(&flic[..length], false).is_err()));
    }
}
