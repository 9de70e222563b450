"""More right answers: the plain ones, with one thing done another way."""

from tests.course.bank import edits

CHOLESKY = "np.linalg.cholesky(C + 1e-10 * np.eye(len(C)))"
BAND = "ax.fill_between(x0, m - half, m + half, alpha=0.3)"
SEARCH = """grid = np.geomspace(bounds[0], bounds[1], 60)
    i = np.argmin([psi(theta) for theta in grid])
    bracket = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
    best = minimize_scalar(psi, bounds=bracket).x"""
MATRIX = "R = correlation_matrix(x, x, law, theta)"


def right(tasks, *rows):
    return edits(tasks, *((None, *row) for row in rows))


VARIATIONS = [
    *right(
        "white_noise_field",
        (
            "rng.standard_normal(n)",
            "rng.multivariate_normal(np.zeros(n), np.eye(n), method='cholesky')",
        ),
        ("rng.standard_normal(n)", "np.random.default_rng(rng).standard_normal(n, dtype='f4')"),
        ("rng.standard_normal(n)", "rng.spawn(1)[0].normal(size=n)"),
        (
            "rng.standard_normal(n)",
            "np.sqrt(-2 * np.log(1 - rng.random(n))) * np.cos(2 * np.pi * rng.random(n))",
        ),
    ),
    *right(
        "correlation",
        ("np.mean(da * db) / (a.std() * b.std())", "scipy.stats.pearsonr(a, b)[0]"),
        (
            "np.mean(da * db) / (a.std() * b.std())",
            "np.cov(a, b)[0, 1] / a.std(ddof=1) / b.std(ddof=1)",
        ),
        ("(a.std() * b.std())", "(a.std() * b.std() + 1e-12)"),
    ),
    *right("matern32", ("np.sqrt(3)", "1.7320508"), ("np.exp(-s)", "np.exp(-s, dtype='f4')")),
    *right(
        "correlation_matrix",
        ("law(h, theta)", "np.matrix(law(h, theta))"),
        ("law(h, theta)", "law(h / theta, 1)"),
        ("law(h, theta)", "np.vectorize(law)(h, theta)"),
    ),
    *right(
        "correlated_field kriging_realisations",
        ("1e-10", "1e-12"),
        ("1e-10", "1e-6"),
        (CHOLESKY, "(lambda w, V: V * np.sqrt(w.clip(0)))(*np.linalg.eigh(C))"),
        (CHOLESKY, "(lambda w, V: V * np.sqrt(w * (w > 1e-6)) @ V.T)(*np.linalg.eigh(C))"),
        (CHOLESKY, "scipy.linalg.sqrtm(C + 1e-10 * np.eye(len(C))).real"),
        ("z @ L.T", "rng.multivariate_normal(np.zeros(len(C)), C, size)"),
        ("rng.standard_normal((size, len(C)))", "rng.standard_normal((len(C), size)).T"),
        (
            "rng.standard_normal((size, len(C)))",
            "np.array([white_noise_field(len(C), 0, 1, rng) for _ in range(size)])",
        ),
    ),
    *right(
        "estimate_mean kriging_mean estimate_variance kriging_variance kriging_covariance "
        "nugget_mean reduced_likelihood simple_kriging universal_kriging",
        (MATRIX, MATRIX + " + 1e-8 * np.eye(len(x))"),
        (MATRIX, MATRIX + " + 1e-6 * np.eye(len(x))"),
        (MATRIX, "solve = lambda A, b: np.linalg.pinv(A) @ b; " + MATRIX),
        (MATRIX, "x, y = np.sort(x), y[np.argsort(x)]; " + MATRIX),
    ),
    *right(
        "kriging_variance",
        ("return v", "return np.maximum(v, 1e-12)"),
        ("return v", "return np.diag(kriging_covariance(x0, x, y, law, theta))"),
        ("one @ w - 1", "1 - one @ w"),
    ),
    *right(
        "plot_mean",
        ("ax.plot(x0, m)", "ax.scatter(x0, m, s=2)"),
        ("ax.plot(x0, m)", "ax.plot(x0, m[:, None], x0, 0 * x0)"),
        ("ax.plot(x0, m)", "plt.sca(ax); plt.plot(x0, m); plt.legend(); plt.tight_layout()"),
        ("ax.plot(x0, m)", "[ax.plot(x0[i : i + 2], m[i : i + 2]) for i in range(len(x0))]"),
        ("ax.plot(x0, m)", "ax.plot(x0, m); plot_band(ax, x0, x, y, law, theta); ax.grid()"),
        ('ax.plot(x, y, "ko")', "ax.stem(x, y); ax.annotate('data', (x[0], y[0]))"),
        ('ax.plot(x, y, "ko")', "ax.scatter(x, y, c=y); ax.axvspan(x.min(), x.max(), alpha=0.1)"),
        ('ax.plot(x, y, "ko")', "ax.figure.colorbar(ax.scatter(x, y, c=y)); ax.axvline(0)"),
    ),
    *right(
        "plot_band",
        ("1.96", "2"),
        ("m = ", "x0 = np.sort(x0); m = "),
        ("1.96", "scipy.stats.norm.ppf(0.975)"),
        (BAND, "ax.errorbar(x0, m, yerr=half, capsize=2)"),
        (BAND, "ax.vlines(x0, m - half, m + half)"),
        (BAND, "ax.bar(x0, 2 * half, width=x0[1] - x0[0], bottom=m - half)"),
        (BAND, "ax.fill_between(x0, m + half, m - half); plot_mean(ax, x0, x, y, law, theta)"),
        (BAND, "ax.fill_between(x0, m, m + half); ax.fill_between(x0, m - half, m)"),
        (BAND, "[ax.fill_between(x0, m - k * half, m + k * half) for k in (0.5, 1, 1.5)]"),
        (BAND, "ax.plot(x0, np.c_[m - half, m + half], ':')"),
    ),
    *right("estimate_mean", ("return mu", "return np.matrix(mu)"), ("return mu", "return [mu]")),
    *right("estimate_variance", ("e @ solve(R, e)", "e[None] @ solve(R, e[:, None])")),
    *right(
        "condition_number",
        ("cond(R)", "cond(R + 1e-12 * np.eye(len(x)))"),
        ("cond(R)", "cond(R + 1e-10 * np.eye(len(x)))"),
        ("cond(R)", "cond(R.T @ R) ** 0.5"),
    ),
    *right(
        "law_study",
        ("np.mean(e**2)", "np.mean(e**2, keepdims=True)"),
        ("return scores", "import pandas; return pandas.Series(scores)"),
        ("1 - np.mean(e**2) / np.var(y_test)", "kl.q2(y_test, m)"),
    ),
    *right(
        "fit_length",
        ("return best", "return np.array([best])"),
        (SEARCH, "best = min(np.geomspace(*bounds, 50), key=psi)"),
        (
            SEARCH,
            "best = scipy.optimize.differential_evolution(lambda t: psi(*t), [bounds], rng=1).x[0]",
        ),
        (
            SEARCH,
            "best = min((minimize_scalar(psi, bounds=(a, a * (bounds[1] / bounds[0]) ** 0.2)).x "
            "for a in np.geomspace(*bounds, 6)[:-1]), key=psi)",
        ),
        (
            SEARCH,
            "best = min((scipy.optimize.minimize(lambda t: psi(t[0]), [a], bounds=[bounds]).x[0] "
            "for a in np.linspace(*bounds, 10)), key=psi)",
        ),
    ),
]
