from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from macroml.arrays import Array
from macroml.features.selection import SIGNIFICANT
from macroml.kernels.compiled import bootstrap
from macroml.models.fitting.base import Model, Training
from macroml.settings import Count, Positive

_SAMPLE_DRAWS = 5


def ols(columns: Array, y: Array, rows: int) -> tuple[Array, Array]:
    """Slopes and |t| statistics from centred data that stand for `rows` observations. Repeated columns get t ≈ 0."""
    gram = columns @ columns.T
    gram.flat[:: len(gram) + 1] += 1e-8 * rows
    inverse = dtrtri(dpotrf(gram.T, lower=True, overwrite_a=True)[0], lower=True, overwrite_c=True)[0]
    coordinates = inverse @ (columns @ y)
    slopes = coordinates @ inverse
    variance = max(y @ y - coordinates @ coordinates, 1e-12) / max(rows - len(columns) - 1, 1)
    return slopes, np.abs(slopes) / np.sqrt(variance * (inverse**2).sum(axis=0))


class Bagging(Model):
    """Bagged pre-testing (Inoue and Kilian 2008), with the tests run in random groups of columns.

    No regression has more columns than half the sample's distinct rows: groups are split further, and only the
    largest |t| are kept. A sample that keeps no column forecasts its mean.
    """

    samples: Count = 100
    block_length: Count = 5
    groups: Count = 10
    threshold: Positive = SIGNIFICANT

    def _once(self, train: Training, response: int, query: Array, random: np.random.Generator) -> Array:
        counts, width = np.zeros(len(train.x)), train.x.shape[1]
        bootstrap(int(random.integers(2**62)), np.flatnonzero(train.observed[response]), self.block_length, counts)
        drawn, rows = np.flatnonzero(counts), int(counts.sum())
        order, most = random.permutation(width), max(len(drawn) // 2, 1)
        z, y, shares = train.z[drawn], train.unit_y[response, drawn], counts[drawn] / rows
        means, level, root = shares @ z, shares @ y, np.sqrt(counts[drawn])
        z -= means
        z *= root[:, None]
        columns, y = z.T[order], (y - level) * root
        groups = np.array_split(columns, min(max(self.groups, -(-width // most)), width))
        t = np.concatenate([ols(group, y, rows)[1] for group in groups])
        kept = np.argsort(-t, kind="stable")[: min(int((t > self.threshold).sum()), most)]
        slopes = ols(columns[kept], y, rows)[0] if len(kept) else np.empty(0)
        return level + (query - means)[:, order[kept]] @ slopes

    def forecast(self, train: Training, query: Array, tuned: list[Any]) -> Array:
        rows, forecasts = train.standardise(query), []
        for response in range(len(tuned)):
            random = np.random.default_rng(train.seed)
            forecasts.append(np.mean([self._once(train, response, rows, random) for _ in range(self.samples)], axis=0))
        return train.rescale(np.column_stack(forecasts))

    def sample(self) -> tuple[Model, float]:
        samples = min(self.samples, _SAMPLE_DRAWS)
        return self.replace(samples=samples), self.samples / samples
