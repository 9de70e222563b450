"""Kriging through the bordered (Lagrange) system: a route that the library does not take."""

import numpy as np


def krige(K, F, y, k0, f0, k00):
    """Mean and covariance, from k0 of shape (n, m), f0 of shape (m, p) and the prior k00."""
    n, p = F.shape
    bordered = np.block([[K, F], [F.T, np.zeros((p, p))]])
    right = np.vstack([k0, f0.T])
    solution = np.linalg.solve(bordered, right)
    return solution[:n].T @ y, k00 - solution.T @ right


def linear_basis(x):
    return np.column_stack([np.ones(len(x)), x])


def problem(seed, n=14, d=2):
    """Well separated points and smooth values with a non-zero mean."""
    rng = np.random.default_rng(seed)
    strata = np.column_stack([rng.permutation(n) for _ in range(d)])
    x = (strata + rng.uniform(0.2, 0.8, (n, d))) / n
    return x, 3 + np.sin(7 * x[:, 0]) + np.cos(5 * x).sum(axis=1) + 0.1 * rng.normal(size=n)
