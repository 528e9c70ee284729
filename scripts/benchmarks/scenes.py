"""Scenes of many elements or bodies."""

import json
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def oxf(path: Path, elements: list[Json], **more: Any) -> None:
    files = sorted({element["asset"] for element in elements if "asset" in element})
    assets = [{"name": file, "oid": file, "type": "Model", "uri": file} for file in files]
    scene = {"name": "Benchmark", "oid": "scene", "elements": elements, "assets": assets, **more}
    path.write_text(json.dumps({"version": "1.0", "scene": scene}))


def model(name: str, file: str, x: float = 0, y: float = 0, z: float = 0) -> Json:
    transform = {"position": {"x": x, "y": y, "z": z}}
    return {"name": name, "oid": name, "type": "Model", "asset": file, "transform": transform}


def crowd(path: Path, count: int, file: str, ground: str | None = None) -> None:
    """Copies of a model in rows of a hundred. Over a ground, every tenth has a proximity event."""
    elements = [model(f"e{n}", file, n % 100, 2, n // 100) for n in range(count)]
    if ground is None:
        return oxf(path, elements)
    near = {"type": "proximityEnter", "distance": 5, "actionGroup": "switch"}
    events = [{"element": f"e{n}", "events": [{**near, "oid": f"near{n}"}]} for n in range(0, count, 10)]
    groups = [{"oid": "switch", "actions": [{"oid": "toggle", "type": "toggleVisibility"}]}]
    oxf(path, [model("Ground", ground), *elements], interaction={"events": events, "actionGroups": groups})


def sunlit(path: Path, count: int, files: list[str]) -> None:
    """Rows of a hundred models that take turns, under a sun that casts shadows."""
    elements = [model(f"e{n}", files[n % len(files)], n % 100, 2, n // 100) for n in range(count)]
    sun = {"name": "Sun", "oid": "sun", "type": "Light", "subtype": "DirectionalLight"}
    oxf(path, [*elements, sun], shadows={"enabled": True})


def empty_oxf(path: Path, count: int) -> None:
    oxf(path, [{"name": f"n{n}", "oid": f"n{n}", "type": "Group"} for n in range(count)])


def empty_gltf(path: Path, count: int) -> None:
    document = {"asset": {"version": "2.0"}, "nodes": [{}] * count, "scenes": [{"nodes": list(range(count))}]}
    path.write_text(json.dumps(document))


def stacks(count: int) -> str:
    """XODE for boxes of a metre and a kilogram, in stacks of ten, three metres apart. `peers/stacks.c` has the same."""
    shape = "<box sizex='1' sizey='1' sizez='1'/>"
    inside = f"<geom>{shape}</geom><mass><mass_shape total='1'>{shape}</mass_shape></mass>"
    places = [f"<position x='{n // 10 % 10 * 3}' y='{n % 10 + 0.5}' z='{n // 100 * 3}'/>" for n in range(count)]
    bodies = [f"<body name='b{n}'><transform>{place}</transform>{inside}</body>\n" for n, place in enumerate(places)]
    floor = "<geom><plane a='0' b='1' c='0' d='0'/></geom>"
    return f"<xode version='1.0r23'><world><space>{floor}{''.join(bodies)}</space></world></xode>"


def wakeful_stacks(path: Path, count: int, seconds: int) -> None:
    """Each stack is touched twice a second, far too lightly to move it, so that it never sleeps."""
    tops = [f"b{n}" for n in range(9, count, 10)]
    touch = {"type": "applyImpulse", "impulse": {"x": 0, "y": -1e-9, "z": 0}}
    touches = [{**touch, "element": top, "delay": half / 2} for top in tops for half in range(seconds * 2)]
    events = [{"scene": "scene", "events": [{"type": "load", "actionGroup": "touch"}]}]
    interaction = {"events": events, "actionGroups": [{"oid": "touch", "actions": touches}]}
    elements = [{"name": top, "oid": top, "type": "Group"} for top in tops]
    oxf(path, elements, interaction=interaction, data={"xode": {"xml": stacks(count)}})
