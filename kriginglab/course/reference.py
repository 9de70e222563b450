"""The 25 functions of the labs, built on the library.

The checks compare a student's functions with these, and a lab imports from here what an earlier
lab built. Throughout, `x`, `y` and `x0` are 1-D arrays, ``law(h, theta)`` is a correlation law on
an array of signed lags, and `rng` is a numpy ``Generator``. The variance σ̂² is estimated from the
data and divided by n, and kriging variances include the uncertainty of the trend.
"""

from kriginglab.course.catalogue import FUNCTIONS

__all__ = list(FUNCTIONS)

for _name, _task in FUNCTIONS.items():
    _task.reference.__module__ = "kriginglab.reference"  # for help() and for pickles
    globals()[_name] = _task.reference
