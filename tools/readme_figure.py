"""Draw the picture on the README: `python -m tools.readme_figure`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import kriginglab as kl
from kriginglab import datasets
from kriginglab.plots import plot_maps, plot_model, use_style


def black_box(x: np.ndarray) -> np.ndarray:
    return 10 + 2 * np.sin(0.9 * x) + np.cos(2.1 * x)


def main() -> None:
    use_style()
    figure, (curve, *maps) = plt.subplots(1, 3, figsize=(12, 3.4), width_ratios=[1.5, 1, 1])

    x = np.array([0.3, 1.3, 2.0, 3.3, 4.2, 5.0, 7.9, 8.8, 9.7])
    model = kl.OrdinaryKriging.fit(x, black_box(x))
    plot_model(model, np.linspace(0, 10, 300), truth=black_box, samples=3, ax=curve)

    terrain = datasets.terrain(step=3)
    rows = np.random.default_rng(0).choice(len(terrain.points), 400, replace=False)
    heights = terrain.elevation.ravel()[rows]
    model = kl.OrdinaryKriging.fit(terrain.points[rows], heights, kl.Exponential())
    plot_maps(model, [terrain.east, terrain.north], ax=maps)
    for ax, title in zip(
        maps, ["Terrain from 400 heights (m)", "Its uncertainty (m)"], strict=True
    ):
        ax.set(title=title, xlabel="east (km)", ylabel="north (km)")
    figure.savefig(Path(__file__).parents[1] / "docs/kriging.png", dpi=110)


if __name__ == "__main__":
    main()
