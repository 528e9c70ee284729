"""Writes a row of spheres, each in another material, to the file that is named on the command line."""

import math
import sys
from pathlib import Path

from .glb import Model, linear
from .shapes import lathe


def spheres() -> Model:
    model = Model()
    gold = model.material("#ffd88a", roughness=0.18, metal=1)
    velvet = model.material("#5a0a1e", roughness=0.9)
    model.add_layer(velvet, "sheen", sheenColorFactor=linear("#ff9fb4"), sheenRoughnessFactor=0.5)
    steel = model.material("#d8dce2", roughness=0.25, metal=1)
    model.add_layer(steel, "anisotropy", anisotropyStrength=0.8)
    film = model.material("#8a8a8a", roughness=0.15, metal=1)
    model.add_layer(film, "iridescence", iridescenceFactor=1, iridescenceIor=1.8, iridescenceThicknessMaximum=420)
    leaf = model.material("#4f9a3c", roughness=0.5)
    model.add_layer(
        leaf, "diffuse_transmission", diffuseTransmissionFactor=0.5, diffuseTransmissionColorFactor=linear("#c8f060")
    )
    glass = model.material("#e4f4ff", roughness=0.05)
    model.add_layer(glass, "transmission", transmissionFactor=1)
    model.add_layer(glass, "volume", thicknessFactor=0.35)
    model.add_layer(glass, "dispersion", dispersion=3)

    ball = lathe([(math.sin(step * math.pi / 96) / 2, -math.cos(step * math.pi / 96) / 2) for step in range(97)], 320)
    for index, material in enumerate([gold, velvet, steel, film, leaf, glass]):
        model.node(f"Sphere {index}", (ball, material), at=(index * 1.15 - 2.875, 0.5, 0))
    return model


spheres().save(Path(sys.argv[1]))
