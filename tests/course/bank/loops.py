"""Right answers with loops, lists and the Lagrange system, standing on helpers of their own."""

import math

import numpy as np


def matrix(points, others, law, length):
    return np.array([[law(p - q, length) for q in others] for p in points])


def plane_matrix(points, others, law, lengths):
    a, b = lengths
    return np.array([[law(p[0] - q[0], a) * law(p[1] - q[1], b) for q in others] for p in points])


def bordered(R, F):
    return np.block([[R, F], [F.T, np.zeros((F.shape[1], F.shape[1]))]])


def lagrange(R, r, F, f0, y):
    """Means, variances and σ̂², one new point at a time."""
    n, system = len(y), bordered(R, F)
    sigma2 = y @ np.linalg.solve(system, np.append(y, np.zeros(F.shape[1])))[:n] / n
    means, variances = [], []
    for side in np.hstack([r, f0]):
        weights = np.linalg.solve(system, side)
        means.append(float(weights[:n] @ y))
        variances.append(max(0.0, float(sigma2 * (1 - weights @ side))))
    return means, variances, sigma2


def ones(points):
    return np.ones((len(points), 1))


def ordinary(new, points, values, law, length, build=matrix, nugget=0):
    R = build(points, points, law, length) + nugget * np.identity(len(points))
    return lagrange(R, build(new, points, law, length), ones(points), ones(new), values)


def each(function, lags):
    return np.reshape([function(abs(h)) for h in lags.flat], lags.shape).tolist()


def white_noise_field(count, mu, sigma, generator):
    return [generator.normal(mu, sigma) for _ in range(count)]


def correlation(u, v):
    n = len(u)
    top = n * sum(p * q for p, q in zip(u, v, strict=True)) - sum(u) * sum(v)
    return top / math.sqrt((n * sum(u * u) - sum(u) ** 2) * (n * sum(v * v) - sum(v) ** 2))


def power_exponential(lags, length, power):
    return each(lambda d: math.exp(-math.pow(d, power) / math.pow(length, power)), lags)


def matern32(lags, length):
    return each(lambda d: (1 + 3**0.5 * d / length) / math.exp(3**0.5 * d / length), lags)


def matern52(lags, length):
    def one(d):
        polynomial = 1 + 5**0.5 * d / length + 5 * d * d / (3 * length**2)
        return polynomial * math.exp(-(5**0.5) * d / length)

    return each(one, lags)


def correlation_matrix(points, others, law, length):
    return matrix(points, others, law, length).tolist()


def correlated_field(points, law, length, mu, sigma, count, generator):
    U, singular, _ = np.linalg.svd(matrix(points, points, law, length))
    root = U @ np.diag(np.sqrt(singular))
    return [mu + sigma * root @ generator.normal(size=len(points)) for _ in range(count)]


def estimate_mean(points, values, law, length):
    system = bordered(matrix(points, points, law, length), ones(points))
    return float(np.linalg.solve(system, [*values, 0])[-1])


def kriging_mean(new, points, values, law, length):
    return ordinary(new, points, values, law, length)[0]


def plot_mean(axes, new, points, values, law, length):
    for point, value in zip(points, values, strict=True):
        axes.scatter([point], [value], marker="x", color="red")
    own = np.linspace(min(new), max(new), 150)
    axes.plot(own, ordinary(own, points, values, law, length)[0], "--")
    return axes


def estimate_variance(points, values, law, length):
    return ordinary(points[:1], points, values, law, length)[2]


def kriging_variance(new, points, values, law, length):
    return ordinary(new, points, values, law, length)[1]


def plot_band(axes, new, points, values, law, length):
    means, variances, _ = ordinary(new, points, values, law, length)
    for sign in (-1, 0, 1):
        axes.plot(new, [m + sign * 2 * v**0.5 for m, v in zip(means, variances, strict=True)])


def kriging_covariance(new, points, values, law, length):
    inverse = np.linalg.inv(bordered(matrix(points, points, law, length), ones(points)))
    sides = np.hstack([matrix(new, points, law, length), ones(new)])
    sigma2 = ordinary(new[:1], points, values, law, length)[2]
    pairs = list(zip(new, sides, strict=True))
    return [[sigma2 * (law(p - q, length) - a @ inverse @ b) for q, b in pairs] for p, a in pairs]


def kriging_realisations(new, points, values, law, length, count, generator):
    """Free paths, each corrected by kriging its own residuals."""
    n, both = len(points), np.concatenate([points, new])
    sigma = math.sqrt(ordinary(new[:1], points, values, law, length)[2])
    system = bordered(matrix(points, points, law, length), ones(points))
    weights = np.linalg.solve(system, np.hstack([matrix(new, points, law, length), ones(new)]).T)
    paths = correlated_field(both, law, length, 0, sigma, count, generator)
    return [path[n:] + (values - path[:n]) @ weights[:n] for path in paths]


def length_study(points, values, tests, truth, law, lengths):
    predictions = (ordinary(tests, points, values, law, length)[0] for length in lengths)
    return [math.dist(means, truth) / math.sqrt(len(truth)) for means in predictions]


def law_study(points, values, tests, truth, laws, length):
    total = sum((t - sum(truth) / len(truth)) ** 2 for t in truth)
    return {
        name: 1
        - math.dist(ordinary(tests, points, values, laws[name], length)[0], truth) ** 2 / total
        for name in sorted(laws)
    }


def condition_number(points, law, length):
    eigenvalues = np.linalg.eigvals(matrix(points, points, law, length))
    return max(eigenvalues) / min(eigenvalues)


def nugget_mean(new, points, values, law, length, nugget):
    return ordinary(new, points, values, law, length, nugget=nugget)[0]


def reduced_likelihood(length, points, values, law):
    R = np.array([law(p - points, length) for p in points])
    product = lagrange(R, R[:1], ones(points), ones(points[:1]), values)[2]
    for eigenvalue in np.linalg.eigvalsh(R):
        product *= eigenvalue ** (1 / len(points))
    return product


def fit_length(points, values, law, bounds):
    return min(np.linspace(*bounds, 100), key=lambda t: reduced_likelihood(t, points, values, law))


def simple_kriging(new, points, values, law, length, mu):
    R, r = matrix(points, points, law, length), matrix(new, points, law, length)
    means, variances, _ = lagrange(R, r, ones(points)[:, :0], ones(new)[:, :0], values - mu)
    return [[mu + m for m in means], variances]


def universal_kriging(new, points, values, law, length, basis):
    R, r = matrix(points, points, law, length), matrix(new, points, law, length)
    return lagrange(R, r, basis(points), basis(new), values)[:2]


def correlation_matrix_2d(points, others, law, lengths):
    return plane_matrix(points, others, law, lengths)


def kriging_2d(new, points, values, law, lengths):
    return ordinary(new, points, values, law, lengths, plane_matrix)[:2]
