import itertools
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[2]


def nowak(n, density, seed):
    rng = np.random.default_rng(seed)
    bend = np.triu(rng.uniform(0, 10, (n, n)) * np.where(rng.random((n, n)) < density, 1, -1), 1)
    diagonal = rng.uniform(0, 2, n)
    return (diagonal[:, None] + diagonal) / 2 - bend - bend.T


def enumerated(q):
    """min x'Qx on the simplex, from the stationary point of every support."""
    values = []
    for size in range(1, len(q) + 1):
        for support in itertools.combinations(range(len(q)), size):
            block = q[np.ix_(support, support)]
            x = np.linalg.solve(block, np.ones(size))
            x /= x.sum()
            if x.min() >= 0:
                values.append(x @ block @ x)
    return min(values)
