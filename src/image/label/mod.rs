//! Labels: wraps their text, lays it out, and rasterises it on a rounded rectangle.

mod layout;
mod paint;
mod wrap;

pub(crate) use layout::typeset;
pub(crate) use paint::draw;
