"""Prints the triangles and bounds that Assimp and lib3mf give for a folder of OBJ, STL, PLY and 3MF files.

    python3 scripts/peers/meshes.py "$OXPLAY_CORPUS/meshes" > tests/fixtures/meshes.tsv

It needs `assimp` and PyPI's `lib3mf`. Bounds are in the file's own axes and units, but for 3MF in metres.
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import lib3mf  # type: ignore
import numpy as np
from numpy.typing import NDArray

# In the order of lib3mf's `ModelUnit`.
METERS_PER_UNIT = [1e-6, 1e-3, 1e-2, 0.0254, 0.3048, 1.0]


class Geometry(NamedTuple):
    triangles: int
    positions: NDArray[Any]


def with_assimp(path: Path) -> Geometry:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "out.obj")
        subprocess.run(["assimp", "export", path, output, "-tri"], check=True, capture_output=True)
        lines = [line.split() for line in output.read_text(errors="replace").splitlines() if line.strip()]

    positions = np.array([words[1:4] for words in lines if words[0] == "v"], dtype=float)
    return Geometry(sum(words[0] == "f" for words in lines), positions)


def placed(resource: Any, model: Any, transform: Any) -> Geometry:
    """A 3MF object with all of its components."""
    if resource.IsMeshObject():
        mesh = model.GetMeshObjectByID(resource.GetUniqueResourceID())
        parts = [Geometry(mesh.GetTriangleCount(), np.array([[*vertex.Coordinates] for vertex in mesh.GetVertices()]))]
    else:
        group = model.GetComponentsObjectByID(resource.GetUniqueResourceID())
        components = [group.GetComponent(index) for index in range(group.GetComponentCount())]
        parts = [placed(part.GetObjectResource(), model, part.GetTransform()) for part in components]

    matrix = np.array([[*row] for row in transform.Fields])
    whole = joined(parts)
    return Geometry(whole.triangles, whole.positions @ matrix[:3] + matrix[3])


def joined(parts: list[Geometry]) -> Geometry:
    return Geometry(sum(part.triangles for part in parts), np.concatenate([part.positions for part in parts]))


def with_lib3mf(path: Path) -> Geometry:
    model = lib3mf.get_wrapper().CreateModel()
    model.QueryReader("3mf").ReadFromFile(str(path))

    parts = []
    items = model.GetBuildItems()
    while items.MoveNext():
        item = items.GetCurrent()
        parts.append(placed(item.GetObjectResource(), model, item.GetObjectTransform()))
    whole = joined(parts)
    return Geometry(whole.triangles, whole.positions * METERS_PER_UNIT[int(model.GetUnit())])


def main(folder: Path) -> None:
    readers = {".obj": with_assimp, ".stl": with_assimp, ".ply": with_assimp, ".3mf": with_lib3mf}
    for path in sorted(folder.rglob("*.*")):
        if reader := readers.get(path.suffix.lower()):
            try:
                triangles, positions = reader(path)
                bounds = [*positions.min(axis=0), *positions.max(axis=0)]
            except (subprocess.CalledProcessError, lib3mf.ELib3MFException, ValueError) as error:
                print(f"{path}: {error}", file=sys.stderr)
                continue
            print(path.relative_to(folder), triangles, *(f"{number:.7g}" for number in bounds), sep="\t")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
