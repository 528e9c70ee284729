"""Writes GLB files."""

import json
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .shapes import Shape, Vec3


def linear(colour: str) -> list[float]:
    values = [byte / 255 for byte in bytes.fromhex(colour[1:])]
    return [round(v / 12.92 if v <= 0.04045 else ((v + 0.055) / 1.055) ** 2.4, 4) for v in values]


class Model:
    def __init__(self, is_flat: bool = False) -> None:
        """A flat model has no normals, so it is smaller and is drawn with flat shading."""
        self.is_flat = is_flat
        self.json: dict[str, Any] = {"asset": {"version": "2.0"}, "scene": 0, "scenes": [{"nodes": []}]}
        self.bytes = bytearray()

    def _add(self, key: str, item: dict[str, Any]) -> int:
        self.json.setdefault(key, []).append(item)
        return len(self.json[key]) - 1

    def _view(self, data: bytes) -> int:
        view = self._add("bufferViews", {"buffer": 0, "byteOffset": len(self.bytes), "byteLength": len(data)})
        self.bytes += data + bytes(-len(data) % 4)
        return view

    def _accessor(self, values: NDArray[Any]) -> int:
        """Rows of floats, or a flat list of indices."""
        is_index = values.ndim == 1
        data = values.astype("<u2" if is_index else "<f4")
        accessor = {"bufferView": self._view(data.tobytes()), "componentType": 5123 if is_index else 5126}
        kind = "SCALAR" if is_index or data.shape[1] == 1 else f"VEC{data.shape[1]}"
        bounds = {} if is_index else {"min": data.min(axis=0).tolist(), "max": data.max(axis=0).tolist()}
        return self._add("accessors", {**accessor, "count": len(data), "type": kind, **bounds})

    def material(
        self, colour: str, roughness: float = 0.7, metal: float = 0, glow: str = "#000000", jpeg: bytes = b""
    ) -> int:
        pbr: dict[str, Any] = {"baseColorFactor": [*linear(colour), 1], "roughnessFactor": roughness}
        if jpeg:
            image = self._add("images", {"bufferView": self._view(jpeg), "mimeType": "image/jpeg"})
            pbr["baseColorTexture"] = {"index": self._add("textures", {"source": image})}
        pbr["metallicFactor"] = metal
        return self._add("materials", {"pbrMetallicRoughness": pbr, "emissiveFactor": linear(glow)})

    def add_layer(self, material: int, name: str, **properties: float | list[float]) -> None:
        """Gives a material the extension KHR_materials_NAME."""
        extension = f"KHR_materials_{name}"
        self.json["materials"][material].setdefault("extensions", {})[extension] = properties
        self.json["extensionsUsed"] = sorted({*self.json.get("extensionsUsed", []), extension})

    def node(self, name: str, *parts: tuple[Shape, int], at: Vec3 = (0, 0, 0), parent: int | None = None) -> int:
        """A node with a mesh of shapes, each in its material."""
        node: dict[str, Any] = {"name": name, "translation": list(at)}
        primitives = []
        for shape, material in parts:
            attributes = {"POSITION": self._accessor(shape.positions)}
            if not self.is_flat:
                attributes["NORMAL"] = self._accessor(shape.normals)
            entry = self.json["materials"][material]
            is_brushed = "KHR_materials_anisotropy" in entry.get("extensions", {})
            if is_brushed or "baseColorTexture" in entry["pbrMetallicRoughness"]:
                attributes["TEXCOORD_0"] = self._accessor(shape.uvs)
            indices = self._accessor(shape.triangles.ravel())
            primitives.append({"attributes": attributes, "indices": indices, "material": material})
        if primitives:
            node["mesh"] = self._add("meshes", {"primitives": primitives})
        return self._attach(node, parent)

    def instance(self, original: int, at: Vec3, scale: float = 1, degrees: float = 0) -> int:
        """Another root node with a node's mesh, turned about Y."""
        source = self.json["nodes"][original]
        copies = sum(node.get("mesh") == source["mesh"] for node in self.json["nodes"])
        half = math.radians(degrees) / 2
        node = {
            "name": f"{source['name']} {copies + 1}",
            "mesh": source["mesh"],
            "translation": [round(value, 3) for value in at],
            "rotation": [0, round(math.sin(half), 6), 0, round(math.cos(half), 6)],
            "scale": [round(scale, 3)] * 3,
        }
        return self._attach(node, None)

    def variant(self, name: str, replacements: dict[int, int]) -> None:
        """Adds a material variant to the meshes so far. `replacements` maps default materials to the variant's."""
        extension = "KHR_materials_variants"
        self.json["extensionsUsed"] = [extension]
        variants = self.json.setdefault("extensions", {extension: {"variants": []}})[extension]["variants"]
        for mesh in self.json["meshes"]:
            for primitive in mesh["primitives"]:
                if primitive["material"] in replacements:
                    mappings = primitive.setdefault("extensions", {extension: {"mappings": []}})[extension]["mappings"]
                    mappings.append({"material": replacements[primitive["material"]], "variants": [len(variants)]})
        variants.append({"name": name})

    def _attach(self, node: dict[str, Any], parent: int | None) -> int:
        index = self._add("nodes", node)
        if parent is None:
            self.json["scenes"][0]["nodes"].append(index)
        else:
            self.json["nodes"][parent].setdefault("children", []).append(index)
        return index

    def spin(self, node: int, turns: int, seconds: float, start: float = 0) -> None:
        """Turns a node about Y, from an angle in degrees, as part of the model's one animation."""
        shares = np.linspace(0, 1, abs(turns) * 3 + 1)[:, None]
        halves = (math.radians(start) + shares * turns * math.tau) / 2
        rotations = np.hstack([0 * halves, np.sin(halves), 0 * halves, np.cos(halves)])
        self.json["nodes"][node]["rotation"] = rotations[0].tolist()
        clip = self.json.setdefault("animations", [{"name": "Turn", "samplers": [], "channels": []}])[0]
        clip["channels"].append({"sampler": len(clip["samplers"]), "target": {"node": node, "path": "rotation"}})
        clip["samplers"].append({"input": self._accessor(shares * seconds), "output": self._accessor(rotations)})

    def save(self, path: Path) -> None:
        text = json.dumps({**self.json, "buffers": [{"byteLength": len(self.bytes)}]}, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        body = (
            struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self.bytes), b"BIN") + self.bytes
        )
        path.write_bytes(struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body)
