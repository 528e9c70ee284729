"""The tour's garden: a path along -Z, past a sundial and a cherry tree, to a fountain. The ground is y = 0."""

import math
from random import Random

from .glb import Model
from .shapes import Shape, box, cylinder, join, lathe, ring, rounded_box, sharp, sphere

SUNDIAL = (-2.1, 0, 0.3)
CHERRY_TREE = (3.6, 0, -5.1)
BENCH = (2.6, 0, -4)
FOUNTAIN = (0, 0, -8.6)


def garden() -> Model:
    model = Model(is_flat=True)
    random = Random(7)
    stone = model.material("#d5cdbd", roughness=0.9)
    grounds(model, stone)
    trees(model, random)
    flowers(model, random)
    lanterns(model)
    sundial(model, stone)
    cherry_tree(model, random)
    fountain(model, stone)
    return model


def disc(radius: float, height: float, sides: int = 32) -> Shape:
    return lathe([(radius, height), (0, height)], sides)


def grounds(model: Model, stone: int) -> None:
    model.node("Lawn", (box(12, 0.2, 21).at(0, -0.11, -2), model.material("#5c8f4e", roughness=1)))

    gravel = box(1.7, 0.02, 15).at(0, -0.01, 1) + disc(2.4, 0.002).at(*FOUNTAIN) + disc(1.5, 0.002).at(*SUNDIAL)
    model.node("Path", (gravel, model.material("#b9a583", roughness=1)))

    sides = [rounded_box(0.9, 2.3, 21, 0.25, 2).at(5.55 * side, 0.9, -2) for side in (-1, 1)]
    ends = [rounded_box(12, 2.3, 0.9, 0.25, 2).at(0, 0.9, z) for z in (-12.05, 8.05)]
    model.node("Hedge", (join(sides + ends), model.material("#2f6143", roughness=1)))

    pot = lathe(sharp([(0.17, 0), (0.25, 0.38), (0.28, 0.38), (0.28, 0.44), (0, 0.44)]), 12)
    ball = sphere(0.33, 5).at(0, 0.72, 0)
    topiary = model.node("Topiary", (pot, stone), (ball, model.material("#3f7d4a", roughness=1)), at=(-2.1, 0, -10.6))
    model.instance(topiary, (2.1, 0, -10.6))


def trees(model: Model, random: Random) -> None:
    crown = lathe([(0, 0.4), (0.45, 0.6), (0.62, 1.4), (0.5, 2.6), (0.25, 3.6), (0, 4.3)], 7)
    cypress = model.node(
        "Cypress",
        (crown, model.material("#3d7a55", roughness=1)),
        (cylinder(0.09, 0.6, 6), model.material("#5d4333")),
        at=(0, 0, -11.3),
    )
    places = [(-4.5, z) for z in (5.5, 2.5, -0.5, -3.5, -6.5, -10.8)] + [(4.5, z) for z in (5.5, 2.5, -0.5, -8, -10.8)]
    for x, z in places:
        model.instance(cypress, (x, 0, z), random.uniform(0.85, 1.15), random.uniform(0, 360))


def flowers(model: Model, random: Random) -> None:
    leaves = model.material("#3f7d4a", roughness=1)
    bush = sphere(0.26, 4).at(0, 0.12, 0)
    blooms = []
    for index in range(13):
        # A golden-angle spiral spreads the blooms evenly over the top of the bush.
        tilt = 24 * math.sqrt(index)
        blooms.append(sphere(0.05, 2).at(0, 0.25, 0).turned(0, tilt).turned(1, index * 137.5).at(0, 0.12, 0))

    places = [(-1.2, z) for z in (3.5, 2.85, 2.2, -1.6, -2.25, -2.9, -4.2, -4.85, -5.5)]
    places += [(1.2, z) for z in (3.5, 2.85, 2.2, 0.9, 0.25, -0.4, -1.05, -4.85, -5.5)]
    places += [
        (-2.1 - 1.75 * math.cos(angle), 0.3 + 1.75 * math.sin(angle)) for angle in (-1.3, -0.85, -0.4, 0.05, 0.5)
    ]
    places += [(2.7 * math.sin(angle), -8.6 - 2.7 * math.cos(angle)) for angle in (-1.7, -1.4, -1.1, 1.1, 1.4, 1.7)]
    kinds = {"Lavender": "#b79cf0", "Marigold": "#ffc94d", "Rose": "#f4809b"}
    for index, (name, colour) in enumerate(kinds.items()):
        (x, z), *others = places[index :: len(kinds)]
        first = model.node(name, (bush, leaves), (join(blooms), model.material(colour)), at=(x, 0, z))
        for x, z in others:
            model.instance(first, (x, 0, z), random.uniform(0.85, 1.2), random.uniform(0, 360))


def lanterns(model: Model) -> None:
    post = cylinder(0.025, 0.7, 6) + lathe(sharp([(0, 0.88), (0.13, 0.88), (0, 0.98)]), 6)
    glass = lathe(sharp([(0, 0.7), (0.06, 0.7), (0.09, 0.88)]), 6)
    parts = (post, model.material("#23272f")), (glass, model.material("#000000", glow="#ffd98a"))
    lantern = model.node("Lantern", *parts, at=(1.1, 0, 1.55))
    for x, z in ((-1.1, -3.55), (-2.7, -7.4), (2.7, -7.4)):
        model.instance(lantern, (x, 0, z))


def sundial(model: Model, stone: int) -> None:
    """An armillary sphere on a baluster."""
    foot = sharp([(0.32, 0), (0.32, 0.1), (0.22, 0.1), (0.22, 0.17), (0.12, 0.2)])
    top = sharp([(0.1, 0.82), (0.24, 0.9), (0.24, 0.96), (0, 0.96)])
    baluster = lathe([*foot, (0.17, 0.32), (0.16, 0.45), (0.1, 0.68), *top], 20)

    hoop = ring(0.33, 0.014, 28)
    equator = lathe(sharp([(0.32, -0.04), (0.33, -0.04), (0.33, 0.04), (0.32, 0.04), (0.32, -0.04)]), 28)
    arrow = cylinder(0.009, 0.95, 6).at(0, -0.45, 0) + lathe(sharp([(0, 0.48), (0.035, 0.48), (0, 0.6)]), 8)
    tilted = join([hoop.turned(0, 90), hoop.turned(2, 90), equator, arrow, sphere(0.045, 5)]).turned(2, -40)
    brass = model.material("#e6b455", roughness=0.4, metal=0.3)
    model.node("Sundial", (baluster, stone), (tilted.turned(1, 20).at(0, 1.29, 0), brass), at=SUNDIAL)


def cherry_tree(model: Model, random: Random) -> None:
    branch = lathe([(0.08, 0), (0.035, 1.1)], 6)
    branches = [branch.turned(0, 38).turned(1, degrees).at(0, 1.2, 0) for degrees in (20, 140, 260)]
    trunk = lathe([(0.24, 0), (0.15, 0.25), (0.11, 1.3), (0, 2)], 7)
    clumps = [sphere(0.8, 4).at(0, 2.45, 0)]
    for degrees in range(20, 380, 60):
        clumps.append(sphere(random.uniform(0.5, 0.68), 4).at(0, random.uniform(2.05, 2.4), 0.85).turned(1, degrees))
    model.node(
        "Cherry tree",
        (join([trunk, *branches]), model.material("#5d4333")),
        (join(clumps), model.material("#f5b3c8", roughness=1, glow="#4a2632")),
        at=CHERRY_TREE,
    )

    seat = [box(1.4, 0.035, 0.12).at(0, 0.44, z) for z in (-0.14, 0, 0.14)]
    back = [box(1.4, 0.11, 0.035).at(0, y, -0.22) for y in (0.62, 0.78)]
    legs = [box(0.06, 0.43, 0.06).at(x, 0.215, 0.15) + box(0.06, 0.85, 0.06).at(x, 0.425, -0.26) for x in (-0.6, 0.6)]
    model.node("Bench", (join(seat + back + legs).turned(1, -65), model.material("#b9814d")), at=BENCH)


def fountain(model: Model, stone: int) -> None:
    basin = lathe(sharp([(1.2, 0), (1.2, 0.36), (1.26, 0.36), (1.26, 0.44), (1.06, 0.44), (1.06, 0.3)]), 28)
    lower = [(0.26, 0.3), (0.13, 0.55), (0.12, 0.85), (0.45, 0.96), *sharp([(0.62, 1.12), (0.56, 1.12), (0.5, 1.05)])]
    upper = [(0.12, 1.05), (0.07, 1.25), (0.07, 1.48), (0.24, 1.56), *sharp([(0.33, 1.67), (0.28, 1.67), (0, 1.6)])]
    tiers = lathe(lower, 20) + lathe(upper, 20) + sphere(0.09, 5).at(0, 1.74, 0)

    pools = disc(1.07, 0.36, 28) + disc(0.56, 1.1, 20) + disc(0.28, 1.66, 20)
    jet = cylinder(0.008, 0.77, 4).at(0, 0.35, 0.62)
    trickle = cylinder(0.006, 0.57, 4).at(0, 1.1, 0.33)
    streams = [jet.turned(1, degrees) for degrees in range(0, 360, 36)]
    streams += [trickle.turned(1, degrees) for degrees in range(30, 390, 60)]
    water = model.material("#58b4d6", roughness=0.2, glow="#1c4a60")
    model.node("Fountain", (basin + tiers, stone), (join([pools, *streams]), water), at=FOUNTAIN)
