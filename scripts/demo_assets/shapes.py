"""Triangle meshes: a few solids, and ways to place them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Vec3 = tuple[float, float, float]


@dataclass(frozen=True)
class Shape:
    positions: Floats
    normals: Floats
    uvs: Floats
    triangles: NDArray[np.int64]

    def at(self, x: float, y: float, z: float) -> "Shape":
        return replace(self, positions=self.positions + np.array([x, y, z]))

    def turned(self, axis: int, degrees: float) -> "Shape":
        """Turned about the X (0), Y (1) or Z (2) axis."""
        a, b = (axis + 1) % 3, (axis + 2) % 3
        cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
        turn = np.eye(3)
        turn[[a, a, b, b], [a, b, a, b]] = cos, sin, -sin, cos
        return replace(self, positions=self.positions @ turn, normals=self.normals @ turn)

    def __add__(self, other: "Shape") -> "Shape":
        return Shape(
            np.vstack([self.positions, other.positions]),
            np.vstack([self.normals, other.normals]),
            np.vstack([self.uvs, other.uvs]),
            np.vstack([self.triangles, other.triangles + len(self.positions)]),
        )

    def faceted(self) -> "Shape":
        corners = self.positions[self.triangles]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        sizes = np.linalg.norm(normals, axis=1)
        kept = sizes > 1e-12
        return Shape(
            corners[kept].reshape(-1, 3),
            np.repeat(normals[kept] / sizes[kept, None], 3, axis=0),
            self.uvs[self.triangles][kept].reshape(-1, 2),
            np.arange(3 * int(kept.sum())).reshape(-1, 3),
        )


def join(shapes: Sequence[Shape]) -> Shape:
    return sum(shapes[1:], shapes[0])


def box(width: float, height: float, depth: float) -> Shape:
    """Centred, with one unit of texture to the metre."""
    size, axes = np.array([width, height, depth]), np.eye(3)
    square = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])
    faces = []
    for normal in np.vstack([axes, -axes]):
        up = -axes[2] * normal[1] if normal[1] else axes[1]
        right = np.cross(up, normal)
        corners = (normal / 2 + square[:, :1] * right + square[:, 1:] * up) * size
        uvs = np.stack([corners @ right, -corners @ up], axis=1)
        faces.append(Shape(corners, np.tile(normal, (4, 1)), uvs, np.array([[0, 1, 2], [0, 2, 3]])))
    return join(faces)


def lathe(outline: Sequence[tuple[float, float]], sides: int = 40) -> Shape:
    """An outline of (radius, height), from the bottom up, turned about Y. A repeated point makes a sharp edge."""
    points = np.array(outline, dtype=np.float64)
    along = np.gradient(points, axis=0)
    along /= np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-12)
    u, row = np.tile(np.linspace(0, 1, sides + 1), len(points)), np.repeat(np.arange(len(points)), sides + 1)
    sin, cos = np.sin(u * math.tau), np.cos(u * math.tau)
    positions = np.stack([points[row, 0] * sin, points[row, 1], points[row, 0] * cos], axis=1)
    normals = np.stack([along[row, 1] * sin, -along[row, 0], along[row, 1] * cos], axis=1)
    bands = [band for band in range(len(points) - 1) if outline[band] != outline[band + 1]]
    first = np.array([band * (sides + 1) + side for band in bands for side in range(sides)])
    above = first + sides + 1
    triangles = np.stack([first, first + 1, above + 1, first, above + 1, above], axis=1).reshape(-1, 3)
    return Shape(positions, normals, np.stack([u, 1 - row / (len(points) - 1)], axis=1), triangles)


def sharp(outline: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The outline with every corner sharp."""
    return [point for point in outline for _ in range(2)][1:-1]


def cylinder(radius: float, height: float, sides: int = 32) -> Shape:
    """Standing on the origin."""
    return lathe(sharp([(0, 0), (radius, 0), (radius, height), (0, height)]), sides)


def sphere(radius: float, rings: int = 16) -> Shape:
    angles = np.linspace(0, math.pi, rings + 1)
    return lathe([(radius * math.sin(angle), -radius * math.cos(angle)) for angle in angles], rings * 2)


def ring(radius: float, thickness: float, sides: int = 64) -> Shape:
    angles = np.linspace(0, math.tau, 9)
    return lathe([(radius + thickness * math.cos(angle), thickness * math.sin(angle)) for angle in angles], sides)


def rounded_box(width: float, height: float, depth: float, radius: float, steps: int = 4) -> Shape:
    """Centred: a sphere whose eight octants are moved apart, each of `steps` by `steps` quads."""
    inner = np.array([width, height, depth]) / 2 - radius
    quarter = np.linspace(0, math.pi / 2, steps + 1)
    latitudes = [(angle - math.pi / 2, -1) for angle in quarter] + [(angle, 1) for angle in quarter]
    quadrants = [(1, 1), (1, -1), (-1, -1), (-1, 1)]
    longitudes = [(angle + turn * math.pi / 2, x, z) for turn, (x, z) in enumerate(quadrants) for angle in quarter]

    normals = np.array(
        [
            (math.cos(latitude) * math.sin(longitude), math.sin(latitude), math.cos(latitude) * math.cos(longitude))
            for latitude, _ in latitudes
            for longitude, _, _ in longitudes
        ]
    )
    octants = np.array([(x, y, z) for _, y in latitudes for _, x, z in longitudes])

    columns = len(longitudes)
    quads = [
        (row + column, row + (column + 1) % columns, row + columns + (column + 1) % columns, row + columns + column)
        for row in range(0, len(normals) - columns, columns)
        for column in range(columns)
    ]
    bottom = [quadrant * (steps + 1) for quadrant in range(4)]
    top = [len(normals) - columns + corner for corner in bottom]
    triangles = np.array([*quads, bottom[::-1], top])[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return Shape(octants * inner + normals * radius, normals, np.zeros((len(normals), 2)), triangles)
