"""Sheets whose layers are known, and samples of a rich band in one."""

import numpy as np
import pyvista as pv
from helpers import samples_at

LENGTH, WIDTH, THICKNESS = 240, 160, 24


def fold(x, y):
    return 25 * np.sin(2 * np.pi * x / LENGTH)


def sheet(middle=fold, thickness=THICKNESS, x=(0, LENGTH), y=(0, WIDTH), nodes=(81, 9)):
    """The solid about a middle surface. Its thickness is a number, or like the middle a function of x and y."""
    x, y, level = np.meshgrid(np.linspace(*x, nodes[0]), np.linspace(*y, nodes[1]), [-0.5, 0.5], indexing="ij")
    z = middle(x, y) + level * (thickness(x, y) if callable(thickness) else thickness)
    return pv.StructuredGrid(x, y, z).extract_surface(algorithm=None).triangulate()


def band(points, middle=fold):
    """The true grade, which peaks 6 m above the middle."""
    x, y, z = np.transpose(points)
    return (2 + 8 * np.exp(-(((z - middle(x, y) - 6) / 4) ** 2))) * (1 + 0.1 * np.sin(x / 50 + y / 40))


def drilled(middle=fold, grade=band):
    """Vertical holes 40 m apart, with samples of 2 m and an error of 10%."""
    x, y, above = np.mgrid[20:LENGTH:40, 20:WIDTH:40, -11:12:2].reshape(3, -1)
    points = np.column_stack([x, y, middle(x, y) + above])
    grades = grade(points, middle) * np.random.default_rng(0).lognormal(0, 0.1, len(x))
    return samples_at(points, ZN=grades, hole=x * 1000 + y)
