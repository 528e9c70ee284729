"""Rolling ground of any number of triangles, in each format that holds meshes."""

import io
import json
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image


class Tile(NamedTuple):
    positions: NDArray[Any]
    normals: NDArray[Any]
    uvs: NDArray[Any]
    indices: NDArray[Any]


def tile(triangles: int, left: float = 0) -> Tile:
    """Ten metres square."""
    side = round((triangles / 2) ** 0.5) + 1
    u, v = (part.ravel() for part in np.meshgrid(*[np.linspace(0, 1, side)] * 2))
    x, z = left + u * 10, v * 10
    normals = np.stack([-0.5 * np.cos(x) * np.cos(z), np.ones_like(x), 0.5 * np.sin(x) * np.sin(z)], axis=1)
    corners = np.arange(side * side).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    return Tile(
        np.stack([x, 0.5 * np.sin(x) * np.cos(z), z], axis=1).astype("<f4"),
        (normals / np.linalg.norm(normals, axis=1, keepdims=True)).astype("<f4"),
        np.stack([u, v], axis=1).astype("<f4"),
        (corners + [0, side, 1, 1, side, side + 1]).ravel().astype("<u4"),
    )


def tiles(megabytes: int) -> list[Tile]:
    """Four in a row. A triangle takes 28 bytes with its half of a vertex."""
    return [tile(megabytes * 10**6 // 28 // 4, left) for left in range(0, 40, 10)]


def photo(seed: int) -> NDArray[Any]:
    """The bytes of a JPEG that is 4096 pixels square, with a length that four divides."""
    blotches = np.random.default_rng(seed).integers(0, 256, (512, 512, 3), dtype=np.uint8)
    file = io.BytesIO()
    Image.fromarray(blotches).resize((4096, 4096), Image.Resampling.BICUBIC).save(file, "JPEG", quality=85)
    return np.frombuffer(file.getvalue() + bytes(-file.tell() % 4), np.uint8)


def glb(path: Path, parts: list[Tile], is_textured: bool = False) -> None:
    """If it is textured, each tile has a photo of its own."""
    geometry = [array for part in parts for array in part]
    photos = [photo(seed) for seed in range(len(parts))] if is_textured else []
    arrays = geometry + photos
    starts = np.cumsum([0] + [array.nbytes for array in arrays]).tolist()

    def accessor(view: int, array: NDArray[Any]) -> dict[str, Any]:
        if array.ndim == 1:
            return {"bufferView": view, "componentType": 5125, "count": len(array), "type": "SCALAR"}
        box = {"min": array.min(axis=0).tolist(), "max": array.max(axis=0).tolist()}
        return {"bufferView": view, "componentType": 5126, "count": len(array), "type": f"VEC{array.shape[1]}", **box}

    def mesh(first: int) -> dict[str, Any]:
        attributes = {"POSITION": first, "NORMAL": first + 1, "TEXCOORD_0": first + 2}
        material = {"material": first // 4} if is_textured else {}
        return {"primitives": [{"attributes": attributes, "indices": first + 3, **material}]}

    document: dict[str, Any] = {
        "asset": {"version": "2.0"},
        "scene": 0,
        "scenes": [{"nodes": list(range(len(parts)))}],
        "nodes": [{"mesh": number} for number in range(len(parts))],
        "meshes": [mesh(first) for first in range(0, len(geometry), 4)],
        "accessors": [accessor(view, array) for view, array in enumerate(geometry)],
        "bufferViews": [{"buffer": 0, "byteOffset": starts[n], "byteLength": a.nbytes} for n, a in enumerate(arrays)],
        "buffers": [{"byteLength": starts[-1]}],
    }
    if is_textured:
        numbers = range(len(photos))
        document["images"] = [{"bufferView": len(geometry) + n, "mimeType": "image/jpeg"} for n in numbers]
        document["textures"] = [{"source": n} for n in numbers]
        document["materials"] = [{"pbrMetallicRoughness": {"baseColorTexture": {"index": n}}} for n in numbers]
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    with path.open("wb") as file:
        file.write(struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + starts[-1], len(text), b"JSON") + text)
        file.write(struct.pack("<I4s", starts[-1], b"BIN"))
        file.writelines(array.tobytes() for array in arrays)


def rex(path: Path, parts: list[Tile]) -> None:
    with path.open("wb") as file:
        file.write(struct.pack("<4sHIHH50xIH4s3f", b"REX1", 1, 0, len(parts), 86, 3857, 4, b"EPSG", 0, 0, 0))
        for number, part in enumerate(parts):
            counts = [len(part.positions)] * 3 + [0, len(part.indices) // 3]
            file.write(struct.pack("<HHIQ", 3, 1, 128 + sum(array.nbytes for array in part), number))
            file.write(struct.pack("<HH5I20xQH74s", 0, 0, *counts, 2**63 - 1, 4, b"Tile"))
            file.writelines(array.tobytes() for array in part)


def babylon(path: Path, triangles: int) -> None:
    """With the few decimals that exporters write, a million triangles are 42 MB."""
    part = tile(triangles)
    positions, normals = (array.astype(float).round(4).ravel().tolist() for array in part[:2])
    pose = {"position": [0, 0, 0], "rotation": [0, 0, 0], "scaling": [1, 1, 1]}
    mesh = {"name": "Tile", "id": "tile", **pose, "isEnabled": True, "positions": positions, "normals": normals}
    path.write_text(json.dumps({"meshes": [{**mesh, "indices": part.indices.tolist()}]}, separators=(",", ":")))


def vdf(path: Path, triangles: int) -> None:
    part = tile(triangles)
    vertices = "".join(f"Vertex {{ Point3D {{ {x:.4f} {y:.4f} {z:.4f} }} }}\n" for x, y, z in part.positions.tolist())
    corners = part.indices.reshape(-1, 3).tolist()
    facets = "".join(f"Facet {{ Vertex_count {{ 3 }} Vertex_index_list {{ {a} {b} {c} }} }}\n" for a, b, c in corners)
    shape = f"Shape {{ Identifier {{ 1 }}\nVertex_list {{\n{vertices}}}\nFacet_list {{\n{facets}}} }}"
    path.write_text(shape + "\nObject { Instance_of_shape { 1 } }\n")


def obj(path: Path, megabytes: int) -> None:
    """With normals and texture coordinates, a triangle takes about 100 bytes."""
    part = tile(megabytes * 10**6 // 100)
    with path.open("w") as file:
        np.savetxt(file, part.positions, fmt="v %.6f %.6f %.6f")
        np.savetxt(file, part.uvs, fmt="vt %.6f %.6f")
        np.savetxt(file, part.normals, fmt="vn %.4f %.4f %.4f")
        np.savetxt(file, np.repeat(part.indices + 1, 3).reshape(-1, 9), fmt="f" + " %d/%d/%d" * 3)


def stl(path: Path, megabytes: int) -> None:
    """Binary, in which a triangle takes 50 bytes."""
    part = tile(megabytes * 10**6 // 50)
    corners = part.indices.reshape(-1, 3)
    facets = np.zeros(len(corners), dtype=[("normal", "<f4", 3), ("vertices", "<f4", (3, 3)), ("color", "<u2")])
    facets["normal"] = part.normals[corners[:, 0]]
    facets["vertices"] = part.positions[corners]
    path.write_bytes(struct.pack("<80sI", b"Ground", len(facets)) + facets.tobytes())


def ply(path: Path, megabytes: int) -> None:
    """Binary and without normals, as scans are. A triangle takes 19 bytes with its half of a vertex."""
    part = tile(megabytes * 10**6 // 19)
    faces = np.zeros(len(part.indices) // 3, dtype=[("length", "u1"), ("indices", "<u4", 3)])
    faces["length"] = 3
    faces["indices"] = part.indices.reshape(-1, 3)

    lines = ["ply", "format binary_little_endian 1.0", f"element vertex {len(part.positions)}"]
    lines += [f"property float {axis}" for axis in "xyz"]
    lines += [f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header", ""]
    path.write_bytes("\n".join(lines).encode() + part.positions.tobytes() + faces.tobytes())
