import numpy as np
import pytest
from scipy.integrate import simpson

import kriginglab as kl

pytestmark = pytest.mark.filterwarnings("error::kriginglab.KrigingWarning")

FREQUENCIES = (np.arange(8) + 0.5) * np.pi


@pytest.mark.parametrize("end", [1.0, 250.0])
def test_brownian_motion(end):
    expansion = kl.karhunen_loeve(kl.Brownian(variance=2.0), (0, end), terms=8)
    np.testing.assert_allclose(expansion.eigenvalues, 2 * (end / FREQUENCIES) ** 2, rtol=1e-3)
    t = np.linspace(0, 1, 1500)
    sines = np.sqrt(2) * np.sin(np.outer(t, FREQUENCIES))
    np.testing.assert_allclose(expansion.basis(end * t) * np.sqrt(end), sines, atol=3e-3)
    assert expansion.explained == pytest.approx(2 * np.sum(FREQUENCIES**-2), rel=1e-4)


def test_doubling_the_nodes_quarters_the_error():
    coarse, fine = (
        kl.karhunen_loeve(kl.Brownian(), (0, 1), 1, nodes=n).eigenvalues[0] - 4 / np.pi**2
        for n in (50, 100)
    )
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_the_brownian_sheet_has_products_of_eigenvalues():
    expansion = kl.karhunen_loeve(kl.Brownian(), [(0, 1), (0, 3)], terms=4)
    products = np.sort(np.outer(FREQUENCIES**-2, 9 * FREQUENCIES**-2), axis=None)[::-1]
    np.testing.assert_allclose(expansion.eigenvalues, products[:4], rtol=0.02)
    first = 2 / np.sqrt(3) * np.sin(np.pi / 2 * 0.5) * np.sin(np.pi / 2 * 2 / 3)
    assert expansion.basis([[0.5, 2.0]])[0, 0] == pytest.approx(first, rel=1e-3)


def test_the_functions_are_orthonormal_and_rebuild_the_kernel():
    kernel, x = kl.Gaussian(0.8, variance=3.0), np.linspace(-1, 2, 601)
    expansion = kl.karhunen_loeve(kernel, (-1, 2), terms=15)
    basis = expansion.basis(x)
    gram = simpson(basis[:, :, None] * basis[:, None, :], x=x, axis=0)
    np.testing.assert_allclose(gram, np.eye(15), atol=1e-3)
    np.testing.assert_allclose(expansion.kernel(x), kernel(x), atol=1e-7)


def test_the_truncated_kernel_can_krige():
    kernel, x = kl.Matern52(0.5), np.array([0.1, 0.4, 0.5, 0.9])
    truncated = kl.karhunen_loeve(kernel, (0, 1), terms=30).kernel
    means = [kl.OrdinaryKriging(x, x**2, k)([0.25, 0.7]) for k in (kernel, truncated)]
    np.testing.assert_allclose(*means, atol=1e-5)


def test_a_kernel_too_short_for_the_nodes_is_reported():
    with pytest.warns(kl.KrigingWarning, match="raise nodes"):
        kl.karhunen_loeve(kl.Exponential(0.0005), (0, 1))


def test_terms_lost_in_rounding_are_dropped_with_a_warning():
    with pytest.warns(kl.KrigingWarning, match="Only 1 of the 10"):
        expansion = kl.karhunen_loeve(kl.Linear(), (0, 1))
    assert expansion.eigenvalues == pytest.approx([1 / 3])
    assert expansion.basis([0.5])[0] == pytest.approx([np.sqrt(3) / 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": (1, 0)}, "bounds is empty"),
        ({"bounds": np.linspace(0, 1, 9)}, "pair for each input"),
        ({"terms": 0}, "terms"),
        ({"nodes": 5}, "raise nodes"),
        ({"nodes": 100_000}, "max_matrix_bytes"),
        ({"kernel": kl.Matern32() + kl.White()}, "White"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        kl.karhunen_loeve(**{"kernel": kl.Matern32(), "bounds": (0, 1), **arguments})
