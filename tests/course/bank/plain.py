"""Right answers, vectorised, each built on the earlier ones. The wrong ones are edits of these."""

import numpy as np
from numpy.linalg import solve
from scipy.optimize import minimize_scalar


def white_noise_field(n, mean, std, rng):
    z = rng.standard_normal(n)
    return mean + std * z


def correlation(a, b):
    da, db = a - a.mean(), b - b.mean()
    return np.mean(da * db) / (a.std() * b.std())


def power_exponential(h, theta, nu):
    t = np.abs(h) / theta
    return np.exp(-(t**nu))


def matern32(h, theta):
    s = np.sqrt(3) * np.abs(h) / theta
    return (1 + s) * np.exp(-s)


def matern52(h, theta):
    s = np.sqrt(5) * np.abs(h) / theta
    return (1 + s + s**2 / 3) * np.exp(-s)


def correlation_matrix(x1, x2, law, theta):
    h = x1[:, None] - x2[None, :]
    return law(h, theta)


def correlated_field(x, law, theta, mean, std, size, rng):
    C = correlation_matrix(x, x, law, theta)
    L = np.linalg.cholesky(C + 1e-10 * np.eye(len(C)))
    z = rng.standard_normal((size, len(C)))
    return mean + std * z @ L.T


def estimate_mean(x, y, law, theta):
    R = correlation_matrix(x, x, law, theta)
    one = np.ones(len(x))
    mu = one @ solve(R, y) / (one @ solve(R, one))
    return mu


def kriging_mean(x0, x, y, law, theta):
    R = correlation_matrix(x, x, law, theta)
    r = correlation_matrix(x, x0, law, theta)
    mu = estimate_mean(x, y, law, theta)
    m = mu + r.T @ solve(R, y - mu)
    return m


def plot_mean(ax, x0, x, y, law, theta):
    m = kriging_mean(x0, x, y, law, theta)
    ax.plot(x0, m)
    ax.plot(x, y, "ko")


def estimate_variance(x, y, law, theta):
    R = correlation_matrix(x, x, law, theta)
    mu = estimate_mean(x, y, law, theta)
    e = y - mu
    sigma2 = e @ solve(R, e) / len(x)
    return sigma2


def kriging_variance(x0, x, y, law, theta):
    R = correlation_matrix(x, x, law, theta)
    r = correlation_matrix(x, x0, law, theta)
    sigma2 = estimate_variance(x, y, law, theta)
    one = np.ones(len(x))
    w = solve(R, r)
    u = one @ w - 1
    a = one @ solve(R, one)
    v = sigma2 * (1 - np.sum(r * w, axis=0) + u**2 / a)
    return v


def plot_band(ax, x0, x, y, law, theta):
    m = kriging_mean(x0, x, y, law, theta)
    v = kriging_variance(x0, x, y, law, theta)
    half = 1.96 * np.sqrt(v)
    ax.fill_between(x0, m - half, m + half, alpha=0.3)


def kriging_covariance(x0, x, y, law, theta):
    R = correlation_matrix(x, x, law, theta)
    r = correlation_matrix(x, x0, law, theta)
    prior = correlation_matrix(x0, x0, law, theta)
    sigma2 = estimate_variance(x, y, law, theta)
    one = np.ones(len(x))
    w = solve(R, r)
    u = one @ w - 1
    a = one @ solve(R, one)
    C = sigma2 * (prior - r.T @ w + np.outer(u, u) / a)
    return C


def kriging_realisations(x0, x, y, law, theta, size, rng):
    m = kriging_mean(x0, x, y, law, theta)
    C = kriging_covariance(x0, x, y, law, theta)
    L = np.linalg.cholesky(C + 1e-10 * np.eye(len(C)))
    z = rng.standard_normal((size, len(C)))
    return m + z @ L.T


def length_study(x, y, x_test, y_test, law, thetas):
    scores = []
    for theta in thetas:
        m = kriging_mean(x_test, x, y, law, theta)
        e = m - y_test
        scores.append(np.sqrt(np.mean(e**2)))
    return np.array(scores)


def law_study(x, y, x_test, y_test, laws, theta):
    scores = {}
    for name, law in laws.items():
        m = kriging_mean(x_test, x, y, law, theta)
        e = m - y_test
        scores[name] = 1 - np.mean(e**2) / np.var(y_test)
    return scores


def condition_number(x, law, theta):
    R = correlation_matrix(x, x, law, theta)
    return np.linalg.cond(R)


def nugget_mean(x0, x, y, law, theta, nugget):
    R = correlation_matrix(x, x, law, theta) + nugget * np.eye(len(x))
    r = correlation_matrix(x, x0, law, theta)
    one = np.ones(len(x))
    mu = one @ solve(R, y) / (one @ solve(R, one))
    m = mu + r.T @ solve(R, y - mu)
    return m


def reduced_likelihood(theta, x, y, law):
    R = correlation_matrix(x, x, law, theta)
    sigma2 = estimate_variance(x, y, law, theta)
    logdet = np.linalg.slogdet(R)[1]
    return sigma2 * np.exp(logdet / len(x))


def fit_length(x, y, law, bounds):
    def psi(theta):
        return reduced_likelihood(theta, x, y, law)

    grid = np.geomspace(bounds[0], bounds[1], 60)
    i = np.argmin([psi(theta) for theta in grid])
    bracket = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    best = minimize_scalar(psi, bounds=bracket).x
    return best


def simple_kriging(x0, x, y, law, theta, mean):
    R = correlation_matrix(x, x, law, theta)
    r = correlation_matrix(x, x0, law, theta)
    mu = mean
    m = mu + r.T @ solve(R, y - mu)
    e = y - mu
    sigma2 = e @ solve(R, e) / len(x)
    w = solve(R, r)
    v = sigma2 * (1 - np.sum(r * w, axis=0))
    return m, v


def universal_kriging(x0, x, y, law, theta, basis):
    R = correlation_matrix(x, x, law, theta)
    r = correlation_matrix(x, x0, law, theta)
    F, f0 = basis(x), basis(x0)
    A = F.T @ solve(R, F)
    beta = solve(A, F.T @ solve(R, y))
    e = y - F @ beta
    m = f0 @ beta + r.T @ solve(R, e)
    sigma2 = e @ solve(R, e) / len(x)
    w = solve(R, r)
    u = F.T @ w - f0.T
    v = sigma2 * (1 - np.sum(r * w, axis=0) + np.sum(u * solve(A, u), axis=0))
    return m, v


def correlation_matrix_2d(x1, x2, law, theta):
    h = x1[:, None, :] - x2[None, :, :]
    return law(h[..., 0], theta[0]) * law(h[..., 1], theta[1])


def kriging_2d(x0, x, y, law, theta):
    R = correlation_matrix_2d(x, x, law, theta)
    r = correlation_matrix_2d(x, x0, law, theta)
    one = np.ones(len(x))
    mu = one @ solve(R, y) / (one @ solve(R, one))
    m = mu + r.T @ solve(R, y - mu)
    e = y - mu
    sigma2 = e @ solve(R, e) / len(x)
    w = solve(R, r)
    u = one @ w - 1
    a = one @ solve(R, one)
    v = sigma2 * (1 - np.sum(r * w, axis=0) + u**2 / a)
    return m, v
