import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kriginglab as kl
from kriginglab.core.axes import grid_points
from kriginglab.simulation import circulant


class UnitNoise(np.random.Generator):
    """Stands in for white noise: field k gets a one at its k-th variable, and zero at the others.

    The fields are then the columns of the sampler's linear map, whichever route it takes.
    """

    def __init__(self, size):
        super().__init__(np.random.PCG64(0))
        self.size, self.row, self.variables = size, 0, 0

    def standard_normal(self, shape):
        rows, width = shape[0], int(np.prod(shape[1:]))
        noise = np.eye(rows, width, self.row - self.variables)
        self.row += rows
        if self.row == self.size:
            self.row, self.variables = 0, self.variables + width
        return noise.reshape(shape)


def assert_exact(kernel, axes, tolerance=1e-11):
    counter = UnitNoise(1)
    kl.sample_grid(kernel, axes, 1, counter)
    size = counter.variables
    columns = kl.sample_grid(kernel, axes, size, UnitNoise(size))
    assert columns.shape == (size, *map(len, axes))
    columns = columns.reshape(size, -1)
    expected = kernel(grid_points([np.asarray(axis, dtype=float) for axis in axes]))
    assert np.abs(columns.T @ columns - expected).max() <= tolerance * expected.max()
    return size


class Slanted(kl.Kernel):
    """Stationary, but k(h1, -h2) differs from k(h1, h2)."""

    stationary = True

    def matrix(self, x1, x2):
        shear = np.array([[1.0, 0.0], [0.8, 0.5]])
        return kl.Matern32(length=0.3).matrix(x1 @ shear, x2 @ shear)


XS, YS = np.linspace(0, 1, 11), np.linspace(-0.5, 0.3, 8)
KERNELS = [
    kl.Exponential(0.2, variance=3.0),
    kl.Exponential(5.0),
    kl.Exponential([0.1, 0.9], form="product"),
    kl.Gaussian([0.8, 0.3], variance=1e-9),
    kl.Matern52([0.6, 0.2], variance=1e9),
    kl.Matern(0.3, nu=0.8),
    kl.Spherical(1.7),
    kl.Periodic(0.37, 0.8) * kl.Matern32(0.5),
    (kl.Cosine(0.45) + kl.Constant(2.0)) * kl.Gaussian(0.5) + kl.White(0.1),
    kl.Matern32(0.3).on(1) + kl.Exponential(0.2).on(0) * kl.Linear(origin=1.0).on(1),
    kl.Linear(origin=0.3).on(1) * kl.Gaussian(),
    kl.Matern52(0.4).warp(lambda x: x**2),
    Slanted(),
]


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: repr(kernel)[:40])
def test_the_implied_covariance_is_the_kernels(kernel):
    assert_exact(kernel, [XS, YS])


@pytest.mark.parametrize(
    "axes",
    [
        [np.linspace(0, 1, 60)],
        [[0.3]],
        [[0.3], [2.0]],
        [XS, [4.0]],
        [XS[::-1], YS],
        [[0.4, 0.0, 0.2, 0.4, 0.6], YS],
        [XS**2, YS],
        [XS[:5], YS[:4], XS[:3]],
        [range(6), (0, 1, 2)],
    ],
    ids=["line", "node", "node2", "flat", "descending", "repeated", "uneven", "box", "integers"],
)
@pytest.mark.parametrize("form", ["radial", "product"])
def test_any_axes(axes, form):
    assert_exact(kl.Matern32(0.25, variance=2.0, form=form) + kl.White(0.2), axes)


def test_brownian_sheet():
    assert_exact(kl.Brownian(2.0), [XS, XS[:6] * 3, [0.5, 2.0]])
    assert_exact(kl.Brownian(2.0) * kl.Gaussian(), [XS, XS[:6] ** 2])
    path = kl.sample_grid(kl.Brownian(), [np.linspace(0, 3, 100_000)], rng=0)[0]
    assert path[0] == 0
    assert np.sum(np.diff(path) ** 2) == pytest.approx(3, rel=0.02)
    with pytest.raises(ValueError, match="x ≥ 0"):
        kl.sample_grid(kl.Brownian(), [YS])


def test_map_coordinates_still_count_as_even():
    axes = [7e5 + XS, 4e6 + YS]
    assert assert_exact(kl.Exponential(0.1), axes, tolerance=1e-8) > len(XS) * len(YS)


def test_times_near_1e13_still_count_as_even():
    t = 0.7 * np.arange(20_000)
    late, early = (kl.sample_grid(kl.Exponential(30), [t + s], rng=0) for s in (1e13, 0))
    np.testing.assert_allclose(late, early, atol=1e-5)


def test_a_small_unevenness_is_not_smoothed_over():
    xs = XS.copy()
    xs[4] += 1e-6
    assert_exact(kl.Exponential(0.1), [xs, YS])


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    law=st.sampled_from([kl.Exponential, kl.Matern32, kl.Matern52, kl.Gaussian, kl.Spherical]),
    shape=st.lists(st.integers(1, 9), min_size=1, max_size=3),
    length=st.floats(0.3, 4),
)
def test_every_accepted_embedding_is_exact(law, shape, length):
    kernel, shape = law(length * np.array([1, 0.5, 0.7])[: len(shape)]), tuple(shape)
    steps = np.ones(len(shape))
    attempts = (
        circulant.embed(kernel, shape, steps, period)
        for period in circulant.periods(kernel, shape, steps)
    )
    assert_embeds(next(filter(None, attempts)), kernel, shape)


def assert_embeds(embedding, kernel, shape):
    """A circulant matrix is known from one row, here made to be seen at lags of both signs."""
    row = np.fft.irfftn(embedding.amplitudes**2, embedding.noise_shape, range(len(shape)))
    lags = [np.arange(1 - n, n) for n in shape]
    expected = kernel(grid_points(lags), np.zeros((1, len(shape))))
    np.testing.assert_allclose(row[np.ix_(*lags)].ravel(), expected.ravel(), rtol=0, atol=2e-12)


@pytest.mark.parametrize("kernel", [kl.Exponential(100.0), kl.Matern52(30.0)], ids=repr)
def test_a_long_kernel_enlarges_the_embedding(kernel):
    shape, steps = (64, 50), np.ones(2)
    periods = circulant.periods(kernel, shape, steps)
    assert circulant.embed(kernel, shape, steps, next(periods)) is None
    embedding = next(filter(None, (circulant.embed(kernel, shape, steps, p) for p in periods)))
    assert_embeds(embedding, kernel, shape)
    assert max(embedding.noise_shape) < 600


def test_a_kernel_of_low_rank_needs_no_matrix():
    assert assert_exact(kl.Periodic(0.137, 1.0), [np.linspace(0, 1, 1600)]) < 50
    t = np.linspace(0, 100, 200_001)
    wave = kl.sample_grid(kl.Cosine(period=4.0), [t], rng=0)[0]
    np.testing.assert_allclose(wave[4000:], -wave[:-4000], atol=1e-9)
    assert np.ptp(wave) > 0.1


def test_a_large_field_has_the_laws_variogram():
    cells = np.arange(512)
    first, second = kl.sample_grid(kl.Exponential([20, 5], variance=4), [cells, cells], 2, rng=1)
    assert np.mean(np.diff(first, axis=0) ** 2) / 8 == pytest.approx(1 - np.exp(-1 / 20), rel=0.03)
    assert np.mean(np.diff(first, axis=1) ** 2) / 8 == pytest.approx(1 - np.exp(-1 / 5), rel=0.03)
    assert abs(np.corrcoef(np.diff(first).ravel(), np.diff(second).ravel())[0, 1]) < 0.05


def test_float32_axes_count_as_even():
    axis = np.linspace(0, 1, 200, dtype=np.float32)
    rounded = kl.sample_grid(kl.Exponential(0.05), [axis, axis], rng=0)
    exact = kl.sample_grid(kl.Exponential(0.05), [np.linspace(0, 1, 200)] * 2, rng=0)
    np.testing.assert_allclose(rounded, exact, atol=1e-9)


def test_seeds():
    draws = [kl.sample_grid(kl.Matern32(0.2), [XS, YS], 3, rng=seed) for seed in (0, 0, 1)]
    assert np.array_equal(draws[0], draws[1])
    assert not np.allclose(draws[0], draws[2])


def test_an_invalid_law_is_refused():
    class Box(kl.Stationary):
        def correlation(self, t):
            return 1.0 * (t < 1)

    with pytest.raises(ValueError, match="not a valid covariance"):
        kl.sample_grid(Box(0.3), [XS, YS])


@pytest.mark.parametrize(
    ("kernel", "axis", "advice"),
    [
        (kl.Matern32(500.0), np.arange(50.0), "Shorten the length"),
        (kl.Exponential(5.0), np.arange(50.0) ** 1.1, "Space each axis evenly"),
        (kl.Exponential(5.0).scale(lambda x: 1 + x[:, 0]), np.arange(50.0), "stationary"),
    ],
)
def test_no_exact_route_is_an_error(kernel, axis, advice, monkeypatch):
    monkeypatch.setattr(kl.limits, "max_matrix_bytes", 4e6)
    with pytest.raises(ValueError, match=advice):
        kl.sample_grid(kernel, [axis, axis])


def test_a_huge_grid_is_refused_before_allocating():
    axis = np.arange(100_000.0)
    tracemalloc.start()
    with pytest.raises(ValueError, match="max_matrix_bytes"):
        kl.sample_grid(kl.Exponential(), [axis, axis])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e7


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"axes": XS}, r"axes\[0\] has shape \(\).*\[xs\]"),
        ({"axes": np.meshgrid(XS, YS)}, r"axes\[0\] has shape \(8, 11\)"),
        ({"axes": np.zeros((30, 2))}, r"axes is an array of shape \(30, 2\)"),
        ({"axes": []}, "no axis"),
        ({"axes": [XS, []]}, r"axes\[1\] has no points"),
        ({"axes": [XS, [0, np.nan]]}, r"axes\[1\].*row 1"),
        ({"size": 1.5}, "size"),
        ({"rng": "seed"}, "rng"),
        ({"kernel": kl.Matern52}, "kernel"),
        ({"kernel": kl.Matern52([1, 2, 3])}, "length has 3"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        kl.sample_grid(**{"kernel": kl.Matern52(), "axes": [XS, YS], **arguments})
