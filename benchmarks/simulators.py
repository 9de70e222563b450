"""Standard test functions of computer experiments, each with the box of its inputs."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from kriginglab.datasets import hartmann6


class Simulator(NamedTuple):
    # Takes one array for each input.
    function: Callable[..., np.ndarray]
    box: Sequence[tuple[float, float]]


def branin(*x: np.ndarray) -> np.ndarray:
    valley = x[1] - 5.1 * x[0] ** 2 / (4 * np.pi**2) + 5 * x[0] / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x[0]) + 10


def borehole(*x: np.ndarray) -> np.ndarray:
    radius, reach, upper, upper_head, lower, lower_head, length, conductivity = x
    log = np.log(reach / radius)
    resistance = 1 + 2 * length * upper / (log * radius**2 * conductivity) + upper / lower
    return 2 * np.pi * upper * (upper_head - lower_head) / (log * resistance)


def ishigami(*x: np.ndarray) -> np.ndarray:
    return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2


def franke(*x: np.ndarray) -> np.ndarray:
    u, v = 9 * x[0], 9 * x[1]
    return (
        0.75 * np.exp(-((u - 2) ** 2 + (v - 2) ** 2) / 4)
        + 0.75 * np.exp(-((u + 1) ** 2) / 49 - (v + 1) / 10)
        + 0.5 * np.exp(-((u - 7) ** 2 + (v - 3) ** 2) / 4)
        - 0.2 * np.exp(-((u - 4) ** 2) - (v - 7) ** 2)
    )


def currin(*x: np.ndarray) -> np.ndarray:
    ratio = np.polyval([2300, 1900, 2092, 60], x[0]) / np.polyval([100, 500, 4, 20], x[0])
    return (1 - np.exp(-1 / (2 * x[1]))) * ratio


def friedman(*x: np.ndarray) -> np.ndarray:
    """Inputs after the fifth have no effect."""
    return 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]


def piston(*x: np.ndarray) -> np.ndarray:
    mass, area, volume, spring, pressure, ambient, filling = x
    force = pressure * area + 19.62 * mass - spring * volume / area
    work = pressure * volume * ambient / filling
    swept = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * work) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * work / swept**2))


def circuit(*x: np.ndarray) -> np.ndarray:
    base1, base2, feedback, collector1, collector2, gain = x
    load = gain * (collector2 + 9)
    drive = (12 * base2 / (base1 + base2) + 0.74) * load
    return (drive + 11.35 * feedback + 0.74 * feedback * load / collector1) / (load + feedback)


def wing(*x: np.ndarray) -> np.ndarray:
    area, fuel, aspect, sweep, pressure, taper, thickness, load, weight, paint = x
    cos = np.cos(np.radians(sweep))
    shape = (aspect / cos**2) ** 0.6 * taper**0.04 * (100 * thickness / cos) ** -0.3
    size = area**0.758 * fuel**0.0035 * pressure**0.006 * (load * weight) ** 0.49
    return 0.036 * size * shape + area * paint


def robot_arm(*x: np.ndarray) -> np.ndarray:
    return np.abs(np.sum(np.array(x[4:]) * np.exp(1j * np.cumsum(x[:4], axis=0)), axis=0))


def lim(*x: np.ndarray) -> np.ndarray:
    return ((30 + 5 * x[0] * np.sin(5 * x[0])) * (4 + np.exp(-5 * x[1])) - 100) / 6


def park(*x: np.ndarray) -> np.ndarray:
    root = np.sqrt(1 + (x[1] + x[2] ** 2) * x[3] / x[0] ** 2)
    return x[0] / 2 * (root - 1) + (x[0] + 3 * x[3]) * np.exp(1 + np.sin(x[2]))


def gramacy_lee(*x: np.ndarray) -> np.ndarray:
    """Inputs after the fourth have no effect."""
    return np.exp(np.sin((0.9 * (x[0] + 0.48)) ** 10)) + x[1] * x[2] + x[3]


def cantilever(*x: np.ndarray) -> np.ndarray:
    width, thickness, modulus, sideways, down = x
    bending = np.hypot(down / thickness**2, sideways / width**2)
    return 4e6 * bending / (modulus * width * thickness)


# fmt: off
SIMULATORS = {
    "Branin": Simulator(branin, [(-5, 10), (0, 15)]),
    "borehole": Simulator(borehole, [
        (0.05, 0.15), (100, 50_000), (63_070, 115_600), (990, 1110), (63.1, 116), (700, 820),
        (1120, 1680), (9855, 12_045)]),
    "Ishigami": Simulator(ishigami, [(-np.pi, np.pi)] * 3),
    "Hartmann-6": Simulator(lambda *x: hartmann6(np.column_stack(x)), [(0, 1)] * 6),
    "Franke": Simulator(franke, [(0, 1)] * 2),
    "Currin": Simulator(currin, [(0, 1)] * 2),
    "Friedman": Simulator(friedman, [(0, 1)] * 10),
    "piston": Simulator(piston, [
        (30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000), (90_000, 110_000), (290, 296),
        (340, 360)]),
    "circuit": Simulator(circuit, [
        (50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]),
    "wing": Simulator(wing, [
        (150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1), (0.08, 0.18), (2.5, 6),
        (1700, 2500), (0.025, 0.08)]),
    "robot arm": Simulator(robot_arm, [(0, 2 * np.pi)] * 4 + [(0, 1)] * 4),
    "Lim": Simulator(lim, [(0, 1)] * 2),
    "Park": Simulator(park, [(0, 1)] * 4),
    "Gramacy-Lee": Simulator(gramacy_lee, [(0, 1)] * 6),
    "cantilever": Simulator(cantilever, [
        (2, 4), (2, 4), (2.5e7, 3.3e7), (200, 800), (700, 1300)]),
}
# fmt: on
