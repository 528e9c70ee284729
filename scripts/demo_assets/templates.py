"""The models of `oxplay new --template`. The scenes, scripts and SVG files beside them are sources, not generated."""

import math
from pathlib import Path

import numpy as np

from .garden import garden
from .glb import Model
from .shapes import Shape, join, lathe, rounded_box, sharp

BACK_TILT = -14
"""Of the chair's back, in degrees about X."""


def write(folder: Path) -> None:
    for template, make in (("quiz", stars), ("configurator", chair), ("configurator", podium), ("tour", garden)):
        (folder / template).mkdir(parents=True, exist_ok=True)
        make().save(folder / template / f"{make.__name__}.glb")


def star(radius: float) -> Shape:
    """Five-pointed and faceted, in the XY plane."""
    angles = np.arange(10) * math.tau / 10
    radii = np.tile([radius, radius * 0.48], 5)
    outline = np.stack([-radii * np.sin(angles), radii * np.cos(angles), np.zeros(10)], axis=1)
    positions = np.vstack([outline, [(0, 0, radius * 0.28), (0, 0, -radius * 0.28)]])
    front = [(point, (point + 1) % 10, 10) for point in range(10)]
    back = [((point + 1) % 10, point, 11) for point in range(10)]
    return Shape(positions, positions, np.zeros((12, 2)), np.array(front + back)).faceted()


def stars() -> Model:
    model = Model()
    slate = model.material("#46527f", roughness=0.55)
    for index in range(3):
        model.node(f"Star {index + 1}", (star(0.075), slate), at=((index - 1) * 0.18, 0, 0))
    return model


def dowel(bottom_radius: float, top_radius: float, length: float) -> Shape:
    """Tapered, and hanging from the origin."""
    return lathe(sharp([(0, -length), (bottom_radius, -length), (top_radius, 0), (0, 0)]), 14)


def plank(width: float, height: float, depth: float) -> Shape:
    return rounded_box(width, height, depth, 0.012, steps=2)


def chair() -> Model:
    """It stands on its origin and faces +Z. The origin of `Back` is its hinge."""
    model = Model()
    teal = model.material("#2b7f86", roughness=0.95)
    oak = model.material("#cf9f66", roughness=0.55)
    linen = model.material("#efe4cf", roughness=0.95)

    legs = [
        dowel(0.014, 0.027, 0.287).turned(0, -12 * z).turned(2, 7 * x).at(0.28 * x, 0.277, 0.25 * z)
        for x in (-1, 1)
        for z in (-1, 1)
    ]
    model.node("Frame", (join([plank(0.7, 0.05, 0.68).at(0, 0.285, 0), *legs]), oak))
    model.node("Seat", (rounded_box(0.62, 0.15, 0.64, 0.06).at(0, 0.38, 0.04), teal))

    cushions = [rounded_box(0.62, 0.23, 0.14, 0.06).at(0, height, 0.05) for height in (0.21, 0.4, 0.59)]
    slats = [plank(0.045, 0.64, 0.03).at(x, 0.31, -0.03) for x in (-0.26, -0.087, 0.087, 0.26)]
    rail = plank(0.6, 0.06, 0.036).at(0, 0.62, -0.03)
    back = model.node(
        "Back",
        (join(cushions).turned(0, BACK_TILT), teal),
        (join([*slats, rail]).turned(0, BACK_TILT), oak),
        at=(0, 0.3, -0.27),
    )
    pillow = rounded_box(0.4, 0.25, 0.11, 0.054).at(0, 0.31, 0.16).turned(0, BACK_TILT)
    model.node("Pillow", (pillow, linen), parent=back)

    rests = [plank(0.08, 0.03, 0.64).turned(0, -3).at(0.355 * x, 0.59, 0.01) for x in (-1, 1)]
    front = [dowel(0.021, 0.015, 0.31).turned(0, 8).turned(2, -5 * x).at(0.355 * x, 0.6, 0.26) for x in (-1, 1)]
    rear = [dowel(0.021, 0.015, 0.285).turned(0, 12).turned(2, -5 * x).at(0.355 * x, 0.575, -0.22) for x in (-1, 1)]
    model.node("Armrests", (join(rests + front + rear), oak))

    walnut = model.material("#5a3924", roughness=0.45)
    model.variant("Teal", {teal: teal})
    model.variant("Ochre", {teal: model.material("#d9a032", roughness=0.95)})
    model.variant("Brick", {teal: model.material("#b5503c", roughness=0.95)})
    model.variant("Leather", {teal: model.material("#74401f", roughness=0.38), oak: walnut})
    return model


def podium() -> Model:
    """Its top is at y = 0.3."""
    model = Model()
    drum = lathe(sharp([(0.7, 0.04), (0.7, 0.285), (0.685, 0.3), (0, 0.3)]), 64)
    band = lathe([(0.7, 0), (0.7, 0.04)], 64)
    model.node(
        "Podium",
        (drum, model.material("#c9c2b6", roughness=0.85)),
        (band, model.material("#e8bd6a", roughness=0.3, metal=1)),
    )
    floor = lathe([(1.9, 0), (0, 0)], 64).at(0.6, 0, 0)
    model.node("Floor", (floor, model.material("#48516a", roughness=0.95)))
    return model
