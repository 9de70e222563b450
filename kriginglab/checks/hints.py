"""For each function, hints that go from the idea to the method. None of them is the solution."""

HINTS: dict[str, tuple[str, ...]] = {
    "white_noise_field": (
        "White noise has no structure: each of the n values is a draw of its own from one and the "
        "same Gaussian distribution.",
        "Multiplying a standard normal value by a number sets its standard deviation, and adding "
        "a number sets its mean. The order matters.",
        "Look at help(rng.normal) or help(rng.standard_normal). Both can draw n values at once.",
    ),
    "correlation": (
        "Ask whether a and b tend to be above their own means at the same time, on a scale that "
        "runs from -1 to 1.",
        "Centre each array first. The mean of the product of the centred arrays is the covariance.",
        "Divide by both standard deviations, and use the same divisor (n or n − 1) throughout. "
        "Test it: an array has correlation 1 with itself and -1 with its opposite.",
    ),
    "power_exponential": (
        "The law depends on h only through the scaled lag t: how many lengths θ apart the two "
        "points are, whichever comes first.",
        "Compute t on a line of its own, with np.abs. Then take the power, change the sign, and "
        "exponentiate, in that order. At h = ±θ you should get 1/e for every ν.",
    ),
    "matern32": (
        "The law is a polynomial of degree 1 times a decaying exponential, both in the same "
        "scaled lag.",
        "Compute that scaled lag once, with its √3 and its absolute value, and use it in both "
        "factors. You should get 1 at h = 0 and about 0.483 at h = ±θ.",
    ),
    "matern52": (
        "It is built like Matérn 3/2, with √5 in the scaled lag and one more term in front.",
        "If your scaled lag already contains √5, its square already contains the 5. You should get "
        "about 0.524 at h = ±θ.",
    ),
    "correlation_matrix": (
        "Entry (i, j) is the law at the lag between point i of x1 and point j of x2.",
        "Build the whole (n1, n2) array of lags first. The law takes any shape, so one call is "
        "enough.",
        "A column minus a row broadcasts to a matrix, and `v[:, None]` turns a 1-D array into a "
        "column. np.subtract.outer does the same.",
    ),
    "correlated_field": (
        "If z is white noise, Az has covariance AAᵀ. So you need a matrix A for which AAᵀ is R.",
        "Cholesky's factor is one, but it fails on a fine grid unless you add about 1e-10 to the "
        "diagonal. np.linalg.eigh always works, once negative eigenvalues are set to zero.",
        "Draw all the noise at once, one realisation to a row. A row is multiplied by Aᵀ on its "
        "right. Scale by std, and add the mean last.",
    ),
    "estimate_mean": (
        "μ̂ is a weighted average of y, in which points that crowd together share their weight.",
        "The weights are proportional to R⁻¹1, and must sum to 1.",
        "np.linalg.solve(R, v) gives R⁻¹v. With 1-D arrays, `@` then gives a plain number.",
    ),
    "kriging_mean": (
        "Start from μ̂, and correct it by what the nearby residuals y − μ̂ say.",
        "R⁻¹ applied to the residuals does not depend on the new point: solve for it once.",
        "The correlation matrix of x0 with x has one r₀ in each row, so one product predicts "
        "everywhere. Test it: with x0 = x you should get y back.",
    ),
    "plot_mean": (
        "There are two things to show: a curve over x0, and the observations that it goes through.",
        "Get the curve from your kriging_mean. Draw with the methods of `ax`, not of plt, and give "
        'the data a marker style such as "o".',
        "A line joins its points in the order given, so it is safest to sort x0 before predicting.",
    ),
    "estimate_variance": (
        "σ̂² is a mean square of the residuals about μ̂, in which R⁻¹ discounts what correlated "
        "points repeat.",
        "Solve with R for the residuals, take the dot product with the residuals, and average over "
        "the n observations. For uncorrelated points you should get np.var(y).",
    ),
    "kriging_variance": (
        "The bracket has three parts: the prior variance, less what the data explain, plus the "
        "price of having estimated the mean. σ̂² multiplies them all.",
        "Put the vectors r₀ in the columns of an (n, n0) matrix, and solve with R once. Both the "
        "second and the third part use that solution.",
        "You need one dot product for each column, not a matrix product: multiply entry by entry, "
        "and sum over axis 0. Test it: the variance is 0 at the data and above σ̂² far away.",
    ),
    "plot_band": (
        "At each point the prediction is Gaussian, and 95% of it lies within 1.96 standard "
        "deviations of the mean.",
        "Your kriging_variance gives s², not s. Rounding can make it -1e-16, so clip it at zero "
        "before the root.",
        "ax.fill_between takes x0, a lower curve and an upper curve. Like a line, it follows the "
        "order of x0, so it is safest to sort x0 before predicting.",
    ),
    "kriging_covariance": (
        "It has the same three parts as the variance, but each now links two new points.",
        "The 1 becomes the correlation matrix among the new points, and the sum over each column "
        "becomes a full matrix product.",
        "u₀² becomes an outer product (np.outer). Test it: the matrix is symmetric, and its "
        "diagonal is your kriging_variance.",
    ),
    "kriging_realisations": (
        "Given the data, the values at x0 form a Gaussian vector, and you already have its mean "
        "and its covariance.",
        "Draw it as you drew the correlated field, with the kriging covariance in place of R. That "
        "matrix already contains σ̂².",
        "The covariance is singular at the observations, so plain Cholesky fails. Use "
        "np.linalg.eigh with negative eigenvalues set to zero, or a jitter of 1e-10.",
    ),
    "length_study": (
        "For each length, build the model from x and y alone, and see how far it is from values "
        "that it has not seen.",
        "Loop over thetas in the order given, and call kriging_mean at x_test. Square the errors, "
        "average them, then take the root.",
    ),
    "law_study": (
        "Q² compares the model's squared errors with those of a forecaster who always answers the "
        "mean of the test values: 1 is perfect, and 0 is no better.",
        "`laws.items()` gives each name with its law. The denominator is the same for all of them. "
        "Return a new dictionary with the same names.",
    ),
    "condition_number": (
        "It says by how much solving with R can magnify a relative error.",
        "For a symmetric positive definite matrix, in the 2-norm, it is a ratio of two "
        "eigenvalues. np.linalg has a function that computes it. Add no jitter here.",
    ),
    "nugget_mean": (
        "This is the kriging mean with one change: every observation is a little more correlated "
        "with itself, so that two close points no longer give two equal rows.",
        "Add the nugget to the diagonal of R only (np.eye), and leave r₀ as it is.",
        "μ̂ needs the new matrix too, so you cannot call estimate_mean: compute it again here.",
    ),
    "reduced_likelihood": (
        "ψ is the product of two factors: σ̂², which you know how to estimate, and the geometric "
        "mean of the eigenvalues of R.",
        "With a few hundred points det R is too small for a float, although its n-th root is not. "
        "Go through logarithms.",
        "np.linalg.slogdet gives the sign and the logarithm. Divide by n before you exponentiate.",
    ),
    "fit_length": (
        "ψ can have several valleys, and an optimiser finds only the one that it starts in.",
        "Evaluate ψ over the whole interval first. np.geomspace spreads lengths evenly in "
        "proportion, and np.argmin finds the best of them.",
        "Then refine between the two neighbours of that point, for instance with "
        "scipy.optimize.minimize_scalar. Mind the ends of the grid, and return θ, not ψ.",
    ),
    "simple_kriging": (
        "The mean is known, so nothing has to estimate it, and its error no longer counts.",
        "Take your ordinary kriging, put `mean` wherever μ̂ stood, and drop the term in u₀.",
        "That includes σ̂²: estimate_variance would centre on μ̂, so compute it again here.",
    ),
    "universal_kriging": (
        "It is ordinary kriging with the column of ones replaced by F = basis(x), and the number μ̂ "
        "by a vector β.",
        "FᵀR⁻¹F is now a p × p matrix: solve with it where you used to divide. The residuals are "
        "taken about Fβ, in σ̂² too.",
        "u₀ has p entries for each new point: keep them in the columns of a (p, n0) array. Test "
        "it: a basis of one constant column must give ordinary kriging back.",
    ),
    "correlation_matrix_2d": (
        "Points are correlated only if they are close along both axes, each with its own length.",
        "`x1[:, 0]` holds the first coordinates. Build one 1-D correlation matrix for each axis, "
        "and multiply the two entry by entry.",
    ),
    "kriging_2d": (
        "The kriging formulas never look at the points, only at R and r₀. Nothing else changes.",
        "Build both with correlation_matrix_2d. The 1-D functions for μ̂ and σ̂² build their own R, "
        "so compute those two again here.",
        "n is len(x), not x.size. Never form an (n0, n0) matrix: the terrain has too many points.",
    ),
}
