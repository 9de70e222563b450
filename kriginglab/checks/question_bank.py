"""The multiple-choice questions of steps 9 to 11, each about an experiment in its notebook."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Question:
    prompt: str
    options: dict[str, str]
    correct: str
    explanations: dict[str, str]
    hints: tuple[str, ...]


QUESTIONS: dict[str, Question] = {
    "question_9a": Question(
        prompt="Choose the Matérn 5/2 law and the shortest length, θ = 0.02. "
        "What does the kriging mean look like?",
        options={
            "a": "It falls to zero between the observations, with a spike to each of them.",
            "b": "It is a staircase: each place takes the value of the nearest observation.",
            "c": "It is flat at the average of the observations, with a spike to each of them.",
            "d": "It oscillates quickly, far above and below the observations.",
        },
        correct="c",
        explanations={
            "a": "Read the vertical axis. Between the observations r₀ vanishes, but only one of "
            "the two terms of the kriging mean contains r₀.",
            "b": "That needs the nearest observation to keep its influence half-way to the next. "
            "At 0.3 from an observation the scaled lag is 15: how much correlation is left?",
            "c": "Away from the data r₀ ≈ 0, which leaves only the estimated mean. And R ≈ I, "
            "so that estimate is the plain average.",
            "d": "The realisations of this model do oscillate quickly. The question is about "
            "their mean, in which the oscillations cancel.",
        },
        hints=(
            "Move the length slider fully to the left, and read the vertical axis.",
            "What do R and r₀ become when every lag is many times θ? Put that in m(x₀).",
        ),
    ),
    "question_9b": Question(
        prompt="Choose the exponential law and the longest length, θ = 50. "
        "What does the kriging mean look like between the first and the last observation?",
        options={
            "a": "Straight segments that join each observation to the next.",
            "b": "A horizontal line at the estimated mean, which misses the observations.",
            "c": "A smooth curve through the observations, with no corners.",
            "d": "The least-squares straight line through the cloud of observations.",
        },
        correct="a",
        explanations={
            "a": "For lags much shorter than θ the law is 1 − |h|/θ. The mean is a sum of such "
            "terms, so it is straight except for a corner at each observation.",
            "b": "A long length makes the prior paths flat, but their estimated variance grows "
            "to make up for it. "
            "Kriging without noise passes through the data at every length.",
            "c": "That is what the Matérn laws give. Check the menu, and recall the shape of the "
            "exponential law at h = 0: the mean is a sum of shifted copies of the law.",
            "d": "A regression line misses the observations, and kriging without noise never does.",
        },
        hints=(
            "Change the law in the menu first, then move the length slider fully to the right.",
            "The mean is a constant plus a weighted sum of the curves R(x − xᵢ). "
            "Expand exp(−|h|/θ) for |h| much smaller than θ.",
        ),
    ),
    "question_10a": Question(
        prompt="Choose the black box with a jump, and θ = 2. How do the laws rank by Q²?",
        options={
            "a": "The smoother the law, the higher its Q², as on the smooth black box.",
            "b": "The two Matérn laws lead: a compromise beats both extremes.",
            "c": "All four are within 0.02 of each other, since all pass through the same data.",
            "d": "The rougher the law, the higher its Q².",
        },
        correct="d",
        explanations={
            "a": "Check that the menu shows the black box with a jump. Then look at what a very "
            "smooth curve must do, on either side, to climb the jump.",
            "b": "A Matérn law is a good default when you know nothing, but the question is "
            "about this black box. Read the four values of Q² in the titles.",
            "c": "They agree at the ten observations, but Q² is measured between them. "
            "Read the four values in the titles, at θ = 2.",
            "d": "A smooth law can only climb the jump by overshooting, and the ripples spread "
            "far. The exponential law keeps the damage between two observations.",
        },
        hints=(
            "Set both controls, then read Q² in the title of each panel.",
            "From roughest to smoothest: exponential, Matérn 3/2, Matérn 5/2, Gaussian.",
        ),
    ),
    "question_10b": Question(
        prompt="Keep the black box with a jump, and θ = 2. "
        "What is true of the Gaussian law's 95% band?",
        options={
            "a": "It is the widest of the four, since that law makes the largest errors.",
            "b": "It is the narrowest of the four, and holds less than half of the true curve.",
            "c": "It is the narrowest of the four, and still holds about 95% of the true curve.",
            "d": "It is narrow elsewhere, but widens at the jump enough to hold the true curve.",
        },
        correct="b",
        explanations={
            "a": "The kriging variance never sees the errors at the test points: it comes from "
            "the law, the positions of the data and one scale factor. Compare the widths again.",
            "b": "The band is a statement made by the model, and is only as good as its law. "
            "A law that is too smooth is both wrong and sure of itself.",
            "c": "The 95% is a promise about paths drawn from the model itself. Could this black "
            "box be one of them? Read the coverage in the title.",
            "d": "The values y enter the kriging variance only through one scale factor for the "
            "whole curve. The band cannot tell where the jump is.",
        },
        hints=(
            "Each title gives the share of the test points that lie inside the band.",
            "Compare the widths of the bands, then see where the dashed curve leaves them.",
        ),
    ),
    "question_11a": Question(
        prompt="The gap shrinks from 0.001 to 0.0001. By about what factor does the condition "
        "number of R grow?",
        options={
            "a": "By 10 for every law.",
            "b": "By 100 for every law.",
            "c": "By 100 for the exponential law, and by 10 for the Gaussian law.",
            "d": "By 10 for the exponential law, and by 100 for the Gaussian law.",
        },
        correct="d",
        explanations={
            "a": "Then the lines would all be parallel on the log-log plot. Are they?",
            "b": "Then the lines would all be parallel on the log-log plot. Are they?",
            "c": "The condition number is large when the two close points are almost perfectly "
            "correlated. Check the legend, and see which law stays nearer to 1 at small lags.",
            "d": "The smallest eigenvalue is proportional to 1 − R(gap), which is about gap/θ "
            "for the exponential law and (gap/θ)² for the Gaussian law.",
        },
        hints=(
            "On log-log axes, count the powers of ten that each line climbs over one power of "
            "ten of the gap.",
            "For two points with correlation ρ the condition number is (1 + ρ)/(1 − ρ). "
            "Expand 1 − ρ for a small gap, for each law.",
        ),
    ),
    "question_11b": Question(
        prompt="Choose the Gaussian law, a gap of 0.001 and a mismatch of 0.3. "
        "You raise the nugget from 0 to 0.01. What happens to the kriging mean?",
        options={
            "a": "The swings vanish, and it passes between the two close observations.",
            "b": "The swings vanish, and it still passes exactly through every observation.",
            "c": "The swings stay: a nugget only removes rounding errors.",
            "d": "It flattens to a horizontal line at the estimated mean.",
        },
        correct="a",
        explanations={
            "a": "With a nugget the model may put the mismatch down to measurement error. It "
            "treats the pair as two readings of one value, and no longer interpolates.",
            "b": "To pass through both close observations the curve needs a slope of about 300, "
            "which is what caused the swings. Look at the close-up.",
            "c": "At this gap the swings are not rounding errors: they are the exact answer of a "
            "model without noise. A nugget changes the model. Move the slider and watch.",
            "d": "That happens when the nugget is much larger than 1, the diagonal of R. "
            "Here it is a hundredth of that.",
        },
        hints=(
            "Set the three other controls first, then step the nugget up and watch both panels.",
            "The right-hand panel is a close-up of the two close observations.",
        ),
    ),
}
