"""How much of the machine the library may use.

Exact kriging stores an n × n matrix, and needs room for about four of them while it works. Rather
than let the machine swap, any matrix larger than ``max_matrix_bytes`` is refused at once. The
default, 2 GB, admits 15,811 observations; `LocalKriging` needs no such matrix.

`LocalKriging` shares its work among at most ``max_threads`` threads, and no more than there are
cores. Its results do not depend on their number. To change either limit::

    kl.limits.max_matrix_bytes = 8e9
    kl.limits.max_threads = 1
"""

max_matrix_bytes: float = 2e9
max_threads: int = 8
