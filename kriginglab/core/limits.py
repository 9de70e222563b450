"""The size past which the library refuses to allocate a matrix.

Exact kriging stores an n × n matrix, and needs room for about four of them while it works. Rather
than let the machine swap, any matrix larger than ``max_matrix_bytes`` is refused at once. The
default, 2 GB, admits 15,811 observations. To change it::

    kl.limits.max_matrix_bytes = 8e9
"""

max_matrix_bytes: float = 2e9
