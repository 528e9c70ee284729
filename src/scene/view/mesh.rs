//! Views of geometry.

use std::fmt;

use super::{BoundingBox, Material, list_view};
use crate::scene::{self, Scene};

list_view! {
    /// Geometry that any number of nodes may show.
    Mesh
}

impl<'a> Mesh<'a> {
    fn inner(&self) -> &'a scene::Mesh {
        &self.scene.meshes[self.index]
    }

    /// The mesh's parts, each with one material.
    pub fn primitives(&self) -> impl ExactSizeIterator<Item = Primitive<'a>> + use<'a> {
        let scene = self.scene;
        self.inner().primitives.iter().map(move |inner| Primitive { scene, inner })
    }

    /// The box around its vertices in its own space, without skinning or morphing. `None` if it has none.
    pub fn bounding_box(&self) -> Option<BoundingBox> {
        self.inner().bounds().map(BoundingBox::of)
    }
}

/// Geometry with one material. Each attribute that it has is as long as [`Primitive::positions`].
#[derive(Clone, Copy)]
pub struct Primitive<'a> {
    scene: &'a Scene,
    inner: &'a scene::Primitive,
}

impl<'a> Primitive<'a> {
    /// What the vertices make. Strips, fans and loops have been turned into plain lists.
    pub fn topology(&self) -> Topology {
        match self.inner.topology {
            scene::Topology::Points => Topology::Points,
            scene::Topology::Lines => Topology::Lines,
            scene::Topology::Triangles => Topology::Triangles,
        }
    }

    /// The material. Where the file gives none, it is the format's default.
    pub fn material(&self) -> Material<'a> {
        Material::new(self.scene, self.inner.material.0)
    }

    /// The vertices' positions in the mesh's space, in metres.
    pub fn positions(&self) -> &'a [[f32; 3]] {
        &self.inner.positions
    }

    /// The vertices' normals. Without them, triangles are shaded flat.
    pub fn normals(&self) -> Option<&'a [[f32; 3]]> {
        non_empty(&self.inner.normals)
    }

    /// The vertices' tangents, with the bitangent's sign as the fourth component.
    pub fn tangents(&self) -> Option<&'a [[f32; 4]]> {
        non_empty(&self.inner.tangents)
    }

    /// The texture coordinates that [`Texture::uv_set`](super::Texture::uv_set) names. Their origin is the image's
    /// top left corner.
    pub fn uvs(&self, set: usize) -> Option<&'a [[f32; 2]]> {
        non_empty(self.inner.uvs.get(set)?)
    }

    /// The indices into the vertices. Without them, the vertices are taken in order.
    pub fn indices(&self) -> Option<&'a [u32]> {
        self.inner.indices.as_deref()
    }

    /// Each triangle's vertex indices, whether or not there is an index list. Front faces run counter-clockwise.
    /// Points and lines have none.
    pub fn triangles(&self) -> impl ExactSizeIterator<Item = [usize; 3]> + use<'a> {
        let inner = self.inner;
        (0..inner.triangle_count()).map(move |index| inner.triangle(index))
    }
}

impl fmt::Debug for Primitive<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Primitive")
            .field("topology", &self.topology())
            .field("vertices", &self.positions().len())
            .finish_non_exhaustive()
    }
}

fn non_empty<T>(attribute: &[T]) -> Option<&[T]> {
    (!attribute.is_empty()).then_some(attribute)
}

/// What the vertices of a [`Primitive`] make.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Topology {
    /// Each is a point.
    Points,
    /// Each two are a line.
    Lines,
    /// Each three are a triangle.
    Triangles,
}
