"""Correlations between priors."""

from typing import Self

import numpy as np
from pydantic import model_validator

from bayesorb.errors import InputError
from bayesorb.problem.schema import Part


class Correlation(Part):
    """The correlation matrix of some parameters' normal scores. Each keeps its own prior."""

    parameters: tuple[str, ...]
    matrix: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _valid(self) -> Self:
        size = len(self.parameters)
        if not size or [len(row) for row in self.matrix] != [size] * size:
            raise InputError("give `matrix` a row and a column for each of `parameters`")
        matrix = np.array(self.matrix)
        if not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
            raise InputError(
                "`matrix` is not of correlations; make it symmetric, with a diagonal of 1"
            )
        if np.linalg.eigvalsh(matrix)[0] < 1e-14:
            raise InputError(
                "these correlations contradict each other; give a positive definite matrix"
            )
        return self

    def of(self, kept: set[str]) -> "Correlation | None":
        """The correlations among those of `kept` that it has, if there are two or more."""
        rows = [row for row, name in enumerate(self.parameters) if name in kept]
        if len(rows) < 2:
            return None
        matrix = np.array(self.matrix)[np.ix_(rows, rows)].tolist()
        return Correlation(parameters=tuple(self.parameters[row] for row in rows), matrix=matrix)
