"""The exhibition's models. Each stands on its origin."""

import numpy as np

from . import pictures
from .glb import Model
from .shapes import Shape, box, cylinder, join, lathe, ring, sharp, sphere

WALL = -2.0
"""The z of the back wall's face."""


def brass(model: Model) -> int:
    return model.material("#e8bd6a", roughness=0.28, metal=1)


def frame(width: float, height: float, bar: float) -> Shape:
    sides = [box(bar, height + 2 * bar, 0.06).at(side * (width + bar) / 2, 0, 0) for side in (-1, 1)]
    return join(sides + [box(width, bar, 0.06).at(0, side * (height + bar) / 2, 0) for side in (-1, 1)])


def hall() -> Model:
    model = Model()
    oak = model.material("#ffffff", roughness=0.5, jpeg=pictures.encode(pictures.boards()))
    paint, dark = model.material("#27406b", roughness=0.95), model.material("#15171f", roughness=0.6)
    model.node(
        "Floor", (box(7.6, 0.02, 2.75).at(0, -0.01, -0.625), oak), (box(7.7, 0.22, 2.95).at(0, -0.125, -0.675), dark)
    )
    model.node("Wall", (box(7.6, 3.5, 0.12).at(0, 1.75, WALL - 0.06), paint))
    trim = [box(7.6, 0.03, 0.03).at(0, height, WALL) for height in (0.16, 3.44)]
    frames = [frame(1.6, 1.2, 0.06).at(-2.7, 2.15, WALL), frame(2.0, 1.125, 0.03).at(0, 2.15, WALL)]
    model.node("Brass", (join(trim + frames), brass(model)), (box(7.6, 0.15, 0.02).at(0, 0.075, WALL), dark))
    return model


def plinth() -> Model:
    model = Model()
    column = lathe(sharp([(0.3, 0.05), (0.3, 0.62), (0.38, 0.68), (0.38, 0.72), (0, 0.72)]), 48)
    model.node("Plinth", (column, model.material("#e9e4da", roughness=0.6)), (cylinder(0.33, 0.05, 48), brass(model)))
    return model


def orrery() -> Model:
    model = Model()
    metal = brass(model)
    foot = lathe(
        [(0.26, 0), (0.26, 0.03), (0.26, 0.03), (0.16, 0.05), (0.06, 0.1), (0.035, 0.16), (0.03, 0.34), (0, 0.34)]
    )
    sun = model.material("#402000", glow="#ffc247")
    model.node("Stand", (foot + cylinder(0.012, 0.55, 12) + ring(0.8, 0.006).at(0, 0.17, 0), metal))
    model.node("Sun", (sphere(0.12), sun), at=(0, 0.6, 0))
    planets = [
        ("Mercury", 0.21, 0.026, 9, 200, model.material("#a79c92")),
        ("Venus", 0.32, 0.045, 5, 75, model.material("#ecd2a0")),
        ("Earth", 0.46, 0.055, 3, -35, model.material("#ffffff", 0.5, jpeg=pictures.encode(pictures.earth()))),
        ("Mars", 0.62, 0.038, 2, 25, model.material("#cf5f38")),
        ("Saturn", 0.8, 0.085, 1, 172, model.material("#ffffff", jpeg=pictures.encode(pictures.giant()))),
    ]
    for index, (name, orbit, radius, turns, start, paint) in enumerate(planets):
        level = 0.31 - index * 0.035
        rod = cylinder(0.006, orbit, 8).turned(2, -90).at(0, level, 0) + ring(0.036, 0.009, 20).at(0, level, 0)
        arm = model.node(f"{name} arm", (rod + cylinder(0.005, 0.6 - level, 8).at(orbit, level, 0), metal))
        model.spin(arm, turns, 36, start)
        planet = model.node(name, (sphere(radius, 12), paint), at=(orbit, 0.6, 0), parent=arm)
        if name == "Earth":
            model.node("Moon", (sphere(0.015, 6).at(0.085, 0, 0), model.material("#dddddd")), parent=planet)
            model.spin(planet, 18, 36)
        if name == "Saturn":
            disc = lathe(sharp([(0.11, 0), (0.17, 0), (0.17, 0.002), (0.11, 0.002)])).turned(2, 20).turned(0, -15)
            model.node("Rings", (disc, model.material("#dcc69c")), parent=planet)
    return model


def crystals() -> Model:
    model, random = Model(), np.random.default_rng(6)
    shards = []
    for index in range(15):
        length, lean = (0.55, 4.0) if index == 0 else (random.uniform(0.2, 0.44), random.uniform(18, 55))
        shard = lathe([(length * 0.08, 0), (length * 0.13, length * 0.78), (0, length)], 6).faceted()
        shards.append(shard.turned(2, lean).turned(1, index * 137.5).at(0, 0.05, 0))
    rock = lathe([(0.2, 0), (0.21, 0.05), (0.13, 0.12), (0, 0.14)], 9).faceted()
    violet = model.material("#8f5be8", roughness=0.15, metal=0.35, glow="#2c1260")
    model.node("Geode", (join(shards), violet), (rock, model.material("#45404c", roughness=0.9)))
    return model


def rocket() -> Model:
    model = Model()
    red, white = model.material("#d8402f", roughness=0.35), model.material("#f5f1e8", roughness=0.35)
    hull = lathe([(0, 0.12), (0.07, 0.12), (0.07, 0.12), (0.105, 0.22), (0.125, 0.34), (0.125, 0.46), (0.105, 0.58)])
    nose = lathe([(0.105, 0.58), (0.08, 0.66), (0.045, 0.74), (0, 0.81)])
    fin = lathe([(0, 0), (0.028, 0.1), (0.03, 0.17), (0, 0.3)], 12).at(0.18, 0, 0)
    fin += box(0.13, 0.1, 0.014).turned(2, -35).at(0.125, 0.2, 0)
    window = sphere(0.045, 8).at(0, 0.44, 0.1)
    metal = ring(0.043, 0.009, 24).turned(0, 90).at(0, 0.44, 0.123) + lathe([(0.06, 0.06), (0.04, 0.12)])
    fins = join([fin.turned(1, angle) for angle in (-30, 90, 210)])
    model.node(
        "Rocket", (hull, white), (nose + fins, red), (metal, brass(model)), (window, model.material("#1c5a8f", 0.1))
    )
    return model


def music_box() -> Model:
    model = Model()
    metal = brass(model)
    horn = [(0.012 + 0.19 * share**3.2, share * 0.42) for share in np.linspace(0, 1, 14)]
    bell = lathe(horn + [(radius - 0.004, height) for radius, height in reversed(horn)], 32)
    bell = bell.turned(0, 55).turned(1, -62).at(0.06, 0.32, -0.14)
    neck = cylinder(0.014, 0.2, 12).at(0.06, 0.12, -0.14) + sphere(0.018, 6).at(0.06, 0.32, -0.14)
    model.node("Case", (box(0.38, 0.12, 0.38).at(0, 0.06, 0), model.material("#5d2f1c", 0.35)), (bell + neck, metal))
    centre = cylinder(0.05, 0.012) + box(0.09, 0.011, 0.012).at(0.09, 0.006, 0)
    parts = (cylinder(0.16, 0.01), model.material("#111111", 0.3)), (centre, model.material("#d8402f"))
    model.spin(model.node("Record", *parts, at=(0, 0.12, 0.02)), -1, 1.5)
    return model
