"""Writes OXF files. Elements are referred to by name, and each oid is made from that name."""

import hashlib
import json
import math
import re
from pathlib import Path
from typing import Any

from PIL import ImageFont

from .shapes import Vec3

Json = dict[str, Any]

FONTS = Path(__file__).parents[2] / "assets" / "fonts"
ASSET_TYPES = {".glb": "Model", ".mp3": "Audio", ".mp4": "Video"}


def oid(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:32]


def xyz(vector: Vec3) -> Json:
    return {axis: round(value, 4) for axis, value in zip("xyz", vector, strict=True)}


def radians(degrees: Vec3) -> Json:
    return xyz((math.radians(degrees[0]), math.radians(degrees[1]), math.radians(degrees[2])))


def action(kind: str, element: str | None = None, **arguments: Any) -> Json:
    return {"type": kind, **({"element": oid(element)} if element else {}), **arguments}


class Scene:
    def __init__(self, name: str) -> None:
        self.name = name
        self.assets: dict[str, Json] = {}
        self.events: dict[str | None, list[Json]] = {}
        self.groups: list[Json] = []

    def asset(self, file: str) -> str:
        kind = ASSET_TYPES.get(Path(file).suffix, "Image")
        self.assets[file] = {"name": file, "oid": oid(file), "type": kind, "uri": file}
        return oid(file)

    def element(
        self, kind: str, name: str, at: Vec3 = (0, 0, 0), turn: Vec3 = (0, 0, 0), size: float = 1, **fields: Any
    ) -> Json:
        """`turn` is in degrees. The field `file` becomes the element's asset."""
        element: Json = {"name": name, "oid": oid(name), "type": kind}
        if "file" in fields:
            element["asset"] = self.asset(fields.pop("file"))
        parts = [("position", xyz(at), any(at)), ("rotation", radians(turn), any(turn))]
        transform = {key: value for key, value, used in [*parts, ("scale", xyz((size,) * 3), size != 1)] if used}
        return {**element, **({"transform": transform} if transform else {}), **fields}

    def label(self, name: str, text: str, letters: float, at: Vec3, style: Json, **fields: Any) -> Json:
        """A label whose letters are `letters` metres high. Every label is 1 wide, so that decides its scale."""
        face = "Bold" if "bold" in style.get("fontVariant", "") else "Regular"
        font = ImageFont.truetype(FONTS / f"LiberationSans-{face}.ttf", 1000, layout_engine=ImageFont.Layout.BASIC)
        ems = max(font.getlength(line) for line in text.split("\n")) / 1000 + style.get("padding", 2) / 2
        return self.element("Label", name, at, size=ems * letters, params={"text": text, "wrap": 0, **style}, **fields)

    def light(self, subtype: str, name: str, **params: Any) -> Json:
        return self.element("Light", name, subtype=subtype, params=params)

    def on(self, event: str, element: str | None, *actions: Json, **fields: Any) -> None:
        group = f"group {len(self.groups)}"
        numbered = [{"oid": oid(f"{group} action {index}"), **step} for index, step in enumerate(actions)]
        self.groups.append({"oid": oid(group), "actions": numbered})
        entry = {"oid": oid(f"{group} event"), "type": event, "actionGroup": oid(group), **fields}
        self.events.setdefault(element, []).append(entry)

    def save(self, path: Path, elements: list[Json], **fields: Any) -> None:
        events = [
            {"element" if owner else "scene": oid(owner or self.name), "events": entries}
            for owner, entries in self.events.items()
        ]
        scene = {"name": self.name, "oid": oid(self.name), **fields, "elements": elements}
        scene |= {"assets": list(self.assets.values()), "interaction": {"events": events, "actionGroups": self.groups}}
        text = json.dumps({"version": "1.0", "scene": scene}, indent=2, ensure_ascii=False)
        text = re.sub(r'\{\s+("x": \S+)\s+("y": \S+)\s+("z": \S+)\s+\}', r"{ \1 \2 \3 }", text)
        path.write_text(text + "\n", encoding="utf-8")
