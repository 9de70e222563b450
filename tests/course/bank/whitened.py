"""Right answers by Cholesky and least squares, with the largest jitters that are accepted."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import linalg, optimize, special

JITTER = 1e-6
SAMPLER_JITTER = 1e-4
CONDITION_JITTER = 1e-9


class Model:
    def __init__(self, x, y, law, theta, basis=None, nugget=0.0):
        self.between = lambda a, b: (correlation_matrix if x.ndim == 1 else correlation_matrix_2d)(
            a, b, law, theta
        )
        self.x, self.basis = x, basis or (lambda points: np.ones((len(points), 1)))
        self.L = linalg.cholesky(
            self.between(x, x) + (nugget + JITTER) * np.eye(len(x)), lower=True
        )
        self.F = self.whiten(self.basis(x))
        self.beta = np.linalg.lstsq(self.F, self.whiten(y))[0]
        self.e = self.whiten(y) - self.F @ self.beta
        self.sigma2 = np.mean(self.e**2)

    def whiten(self, values):
        return np.linalg.solve(self.L, values)

    def at(self, x0):
        r = self.whiten(self.between(self.x, x0))
        u = self.F.T @ r - self.basis(x0).T
        bracket = self.between(x0, x0) - r.T @ r + u.T @ np.linalg.pinv(self.F.T @ self.F) @ u
        return self.basis(x0) @ self.beta + r.T @ self.e, self.sigma2 * bracket

    def pair(self, x0):
        mean, covariance = self.at(x0)
        return np.stack([mean, np.abs(covariance.diagonal())])


def white_noise_field(n, mean, std, rng):
    return mean + std * special.ndtri(rng.random(n))


def correlation(a, b):
    return np.asarray(np.corrcoef(a, b)[1, 0])


def power_exponential(h, theta, nu):
    return np.e ** -((h * h / theta**2) ** (nu / 2))


def bessel_form(h, theta, nu):
    s = np.maximum(np.sqrt(2 * nu) * np.fabs(h) / theta, 1e-12)
    return 2 ** (1 - nu) / special.gamma(nu) * s**nu * special.kv(nu, s)


def matern32(h, theta):
    return bessel_form(h, theta, 1.5)


def matern52(h, theta):
    return bessel_form(h, theta, 2.5)


def correlation_matrix(x1, x2, law, theta):
    return law(h=abs(np.subtract.outer(x2, x1)).T, theta=theta)


def correlated_field(x, law, theta, mean, std, size, rng):
    R = correlation_matrix(x, x, law, theta) + SAMPLER_JITTER * np.eye(len(x))
    return rng.normal(size=(size, len(x))) @ linalg.cholesky(std**2 * R) + mean


def estimate_mean(x, y, law, theta):
    return Model(x, y, law, theta).beta.squeeze()


def kriging_mean(x0, x, y, law, theta):
    return Model(x, y, law, theta).at(x0)[0]


def plot_mean(ax, x0, x, y, law, theta):
    ax.axhline(estimate_mean(x, y, law, theta), color="grey")
    ax.errorbar(x, y, fmt="s", label="data")
    ax.plot(x0[::-1], kriging_mean(x0, x, y, law, theta)[::-1], label="mean")
    ax.legend()
    plt.title("Kriging")
    plt.show()


def estimate_variance(x, y, law, theta):
    return Model(x, y, law, theta).sigma2


def kriging_variance(x0, x, y, law, theta):
    return Model(x, y, law, theta).pair(x0)[1]


def plot_band(ax, x0, x, y, law, theta):
    mean, variance = Model(x, y, law, theta).pair(x0)
    lower, upper = (mean + special.ndtri(p) * np.sqrt(variance) for p in (0.025, 0.975))
    ax.fill(np.r_[x0, x0[::-1]], np.r_[lower, upper[::-1]], alpha=0.2)
    plot_mean(ax, x0, x, y, law, theta)


def kriging_covariance(x0, x, y, law, theta):
    return Model(x, y, law, theta).at(x0)[1]


def kriging_realisations(x0, x, y, law, theta, size, rng):
    mean, covariance = Model(x, y, law, theta).at(x0)
    return rng.multivariate_normal(mean, covariance + SAMPLER_JITTER * np.eye(len(x0)), size)


def length_study(x, y, x_test, y_test, law, thetas):
    errors = np.array([kriging_mean(x_test, x, y, law, theta) - y_test for theta in thetas])
    return tuple(np.linalg.norm(errors, axis=1) / np.sqrt(y_test.size))


def law_study(x, y, x_test, y_test, laws, theta):
    def q2(law):
        errors = kriging_mean(x_test, x, y, law, theta) - y_test
        return np.asarray(1 - errors @ errors / (y_test.size * y_test.var()))

    return dict(zip(laws, map(q2, laws.values()), strict=True))


def condition_number(x, law, theta):
    R = correlation_matrix(x, x, law, theta) + CONDITION_JITTER * np.eye(len(x))
    return np.linalg.norm(R, 2) * np.linalg.norm(np.linalg.inv(R), 2)


def nugget_mean(x0, x, y, law, theta, nugget):
    return Model(x, y, law, theta, nugget=nugget).at(x0)[0]


def reduced_likelihood(theta, x, y, law):
    model = Model(x, y, law, theta)
    return model.sigma2 * np.exp(2 * np.log(model.L.diagonal()).mean())


def fit_length(x, y, law, bounds):
    def objective(log_theta):
        return np.log(reduced_likelihood(np.exp(log_theta[0]), x, y, law))

    ends = np.log(bounds)
    runs = [optimize.minimize(objective, [start], bounds=[ends]) for start in np.linspace(*ends, 8)]
    return np.exp(min(runs, key=lambda run: run.fun).x[0])


def simple_kriging(x0, x, y, law, theta, mean):
    centred = Model(x, y - mean, law, theta, lambda points: np.empty((len(points), 0))).pair(x0)
    return centred + [[mean], [0]]


def universal_kriging(x0, x, y, law, theta, basis):
    return Model(x, y, law, theta, basis).pair(x0)


def correlation_matrix_2d(x1, x2, law, theta):
    return law(x1[:, np.newaxis] - x2, theta).prod(axis=2)


def kriging_2d(x0, x, y, law, theta):
    return Model(x, y, law, theta).pair(x0)
