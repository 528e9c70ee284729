//! Decodes one AV1 frame with rav1d, behind a safe interface.
#![expect(unsafe_code, reason = "rav1d offers only the C interface of dav1d")]

use std::{
    io::{self, ErrorKind},
    mem::MaybeUninit,
    ptr::{self, NonNull},
    slice,
};

use rav1d::{
    Dav1dResult,
    include::dav1d::{
        data::Dav1dData,
        dav1d::{Dav1dContext, Dav1dSettings},
        headers::{DAV1D_PIXEL_LAYOUT_I400, DAV1D_PIXEL_LAYOUT_I420, DAV1D_PIXEL_LAYOUT_I444},
        picture::Dav1dPicture,
    },
    src::lib::{
        dav1d_close, dav1d_data_create, dav1d_data_unref, dav1d_default_settings, dav1d_get_picture, dav1d_open,
        dav1d_picture_unref, dav1d_send_data,
    },
};

use super::properties::Cicp;
use crate::source::limits::IMAGE_PIXELS;

pub(super) struct Plane {
    pub(super) width: usize,
    pub(super) height: usize,
    /// Row by row from the top.
    pub(super) samples: Vec<u16>,
}

pub(super) struct YuvFrame {
    pub(super) luma: Plane,
    /// U and V, which may be subsampled. A monochrome frame has none.
    pub(super) chroma: Option<[Plane; 2]>,
    /// 8, 10 or 12.
    pub(super) bit_depth: u32,
    pub(super) cicp: Cicp,
}

/// Decodes the first frame of a bitstream. `None` means that it is damaged.
pub(super) fn decode(bitstream: &[u8]) -> Option<YuvFrame> {
    let decoder = Decoder::open()?;
    let mut data = Data::copy_of(bitstream)?;
    let mut picture = Picture(Dav1dPicture::default());

    // SAFETY: the context is open, and the data was made by `dav1d_data_create`.
    let sent = unsafe { dav1d_send_data(decoder.0, Some(NonNull::from(&mut data.0))) };
    if sent.0 != 0 {
        return None;
    }
    // The first request for a picture only starts the draining of the decoder's threads.
    for _ in 0..2 {
        // SAFETY: the context is open, and the picture is empty, so overwriting it leaks nothing.
        let result = unsafe { dav1d_get_picture(decoder.0, Some(NonNull::from(&mut picture.0))) };
        if !is_try_again(result) {
            return if result.0 == 0 { picture.to_frame() } else { None };
        }
    }
    None
}

/// Whether a result is C's `EAGAIN`, negated. Windows' C library has the number that Linux has.
fn is_try_again(result: Dav1dResult) -> bool {
    if cfg!(windows) {
        result.0 == -11
    } else {
        io::Error::from_raw_os_error(-result.0).kind() == ErrorKind::WouldBlock
    }
}

struct Decoder(Option<Dav1dContext>);

impl Decoder {
    fn open() -> Option<Self> {
        let mut settings = MaybeUninit::<Dav1dSettings>::uninit();
        // SAFETY: `dav1d_default_settings` initialises all of the settings.
        let mut settings = unsafe {
            dav1d_default_settings(NonNull::from(&mut settings).cast());
            settings.assume_init()
        };
        // With fewer than two frame threads, rav1d 1.1 panics on damaged tile data. A panic cannot leave its C
        // interface, so that would abort the process.
        settings.n_threads = 2;
        settings.max_frame_delay = 2;
        settings.all_layers = 0;
        settings.frame_size_limit = IMAGE_PIXELS as u32;
        // SAFETY: a logger is two optional pointers, and with neither it logs nothing.
        settings.logger = unsafe { MaybeUninit::zeroed().assume_init() };

        let mut decoder = Self(None);
        // SAFETY: both pointers are valid for the call.
        let result = unsafe { dav1d_open(Some(NonNull::from(&mut decoder.0)), Some(NonNull::from(&mut settings))) };
        (result.0 == 0).then_some(decoder)
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        // SAFETY: the context is from `dav1d_open` or is `None`, and is not used again.
        unsafe { dav1d_close(Some(NonNull::from(&mut self.0))) };
    }
}

struct Data(Dav1dData);

impl Data {
    fn copy_of(bytes: &[u8]) -> Option<Self> {
        if bytes.is_empty() {
            return None;
        }
        let mut data = Self(Dav1dData::default());
        // SAFETY: unless it is null, the pointer is to a new buffer of the length asked for.
        unsafe {
            let buffer = NonNull::new(dav1d_data_create(Some(NonNull::from(&mut data.0)), bytes.len()))?;
            ptr::copy_nonoverlapping(bytes.as_ptr(), buffer.as_ptr(), bytes.len());
        }
        Some(data)
    }
}

impl Drop for Data {
    fn drop(&mut self) {
        // SAFETY: the data is from `dav1d_data_create`, or is empty.
        unsafe { dav1d_data_unref(Some(NonNull::from(&mut self.0))) };
    }
}

struct Picture(Dav1dPicture);

impl Picture {
    fn to_frame(&self) -> Option<YuvFrame> {
        let parameters = &self.0.p;
        let width = usize::try_from(parameters.w).ok()?;
        let height = usize::try_from(parameters.h).ok()?;
        let chroma_size = match parameters.layout {
            DAV1D_PIXEL_LAYOUT_I400 => None,
            DAV1D_PIXEL_LAYOUT_I420 => Some((width.div_ceil(2), height.div_ceil(2))),
            DAV1D_PIXEL_LAYOUT_I444 => Some((width, height)),
            _ => Some((width.div_ceil(2), height)),
        };
        let chroma = match chroma_size {
            Some((width, height)) => Some([self.copy_plane(1, width, height)?, self.copy_plane(2, width, height)?]),
            None => None,
        };

        // SAFETY: the picture keeps its sequence header alive.
        let header = unsafe { self.0.seq_hdr?.as_ref() };
        let cicp = Cicp {
            primaries: header.pri as u16,
            transfer: header.trc as u16,
            matrix: header.mtrx as u16,
            is_full_range: header.color_range != 0,
        };
        Some(YuvFrame { luma: self.copy_plane(0, width, height)?, chroma, bit_depth: parameters.bpc as u32, cicp })
    }

    /// `width` and `height` are the plane's own.
    fn copy_plane(&self, index: usize, width: usize, height: usize) -> Option<Plane> {
        let first_row = self.0.data[index]?.cast::<u8>();
        let stride = self.0.stride[index.min(1)];
        let sample_bytes = if self.0.p.bpc > 8 { 2 } else { 1 };

        let mut samples = Vec::with_capacity(width * height);
        for y in 0..height {
            // SAFETY: the picture keeps the plane alive, and each of its rows holds `width` samples.
            let row =
                unsafe { slice::from_raw_parts(first_row.offset(y as isize * stride).as_ptr(), width * sample_bytes) };
            if sample_bytes == 1 {
                samples.extend(row.iter().map(|&sample| u16::from(sample)));
            } else {
                samples.extend(row.as_chunks().0.iter().map(|&sample| u16::from_ne_bytes(sample)));
            }
        }
        Some(Plane { width, height, samples })
    }
}

impl Drop for Picture {
    fn drop(&mut self) {
        // SAFETY: the picture is from `dav1d_get_picture`, or is empty.
        unsafe { dav1d_picture_unref(Some(NonNull::from(&mut self.0))) };
    }
}
