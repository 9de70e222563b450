"""Training and test sets for the benchmark of accuracy."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import kriginglab as kl
from benchmarks.simulators import SIMULATORS, Simulator
from kriginglab import datasets

# These data are under the GPL, so they are read from beside the repository.
FIELD_DATA = Path(__file__).resolve().parents[2] / "shared" / "reference"
METALS = ["Cd", "Co", "Cr", "Cu", "Ni", "Pb", "Zn"]
TEST_POINTS = 1000
STANDARD_SIZES = {"Branin": 30, "borehole": 80, "Ishigami": 100, "Hartmann-6": 200}


class Case(NamedTuple):
    name: str
    x: np.ndarray
    y: np.ndarray
    x_test: np.ndarray
    y_test: np.ndarray
    # Whether x holds places on a map, where a variogram makes sense.
    is_map: bool = False


def standard() -> Iterator[Case]:
    """The usual sets. The rules of `auto_fit` were tuned on these, among others."""
    if FIELD_DATA.is_dir():
        for metal in METALS:
            yield field(f"Jura {metal}", "jura", metal)
        yield field("SIC97", "sic97", "rainfall")
        yield field("Meuse ln zinc", "meuse", "zinc", count=100, log=True)
    for name, count in STANDARD_SIZES.items():
        yield simulated(name, SIMULATORS[name], count, seed=0)


def fresh() -> Iterator[Case]:
    """Other functions, variables and splits. If you tune on these, change the seeds afterwards."""
    from matplotlib import cbook
    from sklearn.datasets import load_diabetes

    if FIELD_DATA.is_dir():
        for seed, metal in enumerate(METALS, start=200):
            yield field(f"Jura {metal}, new split", "jura", metal, 180, seed)
        yield field("SIC97, new split", "sic97", "rainfall", 150, 200)
        for seed, column in enumerate(["cadmium", "copper", "lead", "elev"], start=200):
            yield field(f"Meuse {column}", "meuse", column, 100, seed, log=column != "elev")
    with np.load(str(cbook.get_sample_data("topobathy.npz", asfileobj=False))) as coast:
        places = np.stack(np.meshgrid(coast["longitude"], coast["latitude"]), axis=-1)
        yield split("coast", places.reshape(-1, 2), coast["topo"].ravel(), 200, 200, is_map=True)
    year, co2 = datasets.mauna_loa()
    yield split("Mauna Loa", year[:, None], co2, 250, 200)
    patients, progress = load_diabetes(return_X_y=True, scaled=False)
    yield split("diabetes", patients, progress, 150, 200)
    for name in [name for name in SIMULATORS if name not in STANDARD_SIZES]:
        size = 10 * len(SIMULATORS[name].box)
        yield simulated(name, SIMULATORS[name], size, seed=200)
        yield simulated(name, SIMULATORS[name], 2 * size, seed=201)
        yield simulated(f"noisy {name}", SIMULATORS[name], 2 * size, seed=202, noise=0.1)


def simulated(name: str, simulator: Simulator, count: int, seed: int, noise: float = 0.0) -> Case:
    """A Latin hypercube in the simulator's own units. `noise` is a share of y's deviation."""
    rng = np.random.default_rng(seed)
    low, high = np.transpose(simulator.box)
    design = kl.latin_hypercube(count, len(low), maximin=False, rng=rng)
    x = low + (high - low) * np.vstack([design, rng.random((TEST_POINTS, len(low)))])
    y = simulator.function(*x.T)
    y = y + noise * y.std() * rng.standard_normal(len(y))
    return Case(name, x[:count], y[:count], x[count:], y[count:])


def field(
    name: str, file: str, column: str, count: int | None = None, seed: int = 0, log: bool = False
) -> Case:
    """With no `count`, the split is the published one."""
    table = pd.read_csv(FIELD_DATA / f"{file}.csv")
    x = table[["Xloc", "Yloc"] if file == "jura" else ["x", "y"]].to_numpy(float)
    y = table[column].to_numpy(float)
    y = np.log(y) if log else y
    if count:
        return split(name, x, y, count, seed, is_map=True)
    train = (table["split"] == "train").to_numpy()
    return Case(name, x[train], y[train], x[~train], y[~train], is_map=True)


def split(
    name: str, x: np.ndarray, y: np.ndarray, count: int, seed: int, is_map: bool = False
) -> Case:
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    train, test = np.split(np.random.default_rng(seed).permutation(len(y)), [count])
    test = test[:TEST_POINTS]
    return Case(name, x[train], y[train], x[test], y[test], is_map)
