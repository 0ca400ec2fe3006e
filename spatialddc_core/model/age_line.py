"""Whether the linear age term may be carried past the ages that the sample has reached.

The dynamic program magnifies the term, so a line that one replacement campaign has tilted would forecast
ever more campaigns.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spatialddc_core.model.descriptions import Term
from spatialddc_core.model.likelihood import Cells, Likelihood, Problem
from spatialddc_core.model.maximize import maximize, reduced_form
from spatialddc_core.model.states import StateSpace

# An age counts as reached once it holds this share of the rows.
_REACHED_SHARE = 0.02


def rows_by_age(rows: pd.DataFrame, space: StateSpace) -> NDArray[np.int64]:
    """By (batch, age)."""
    cohort = space.batch_of(rows["batch"].to_numpy()) * space.ages + rows["age"].to_numpy()
    return np.bincount(cohort, minlength=space.batches * space.ages).reshape(space.batches, -1)


def bends(space: StateSpace, rows: NDArray[np.int64]) -> tuple[Term, ...]:
    """A free term for each reached age beyond the two that a line always fits."""
    reached = np.flatnonzero(rows.sum(axis=0) >= _REACHED_SHARE * rows.sum())
    return tuple(Term(f"age{age}", f"Age {age}", space.grid.age == age) for age in reached[2:])


def line_fits(straight: tuple[Problem, Cells], bent: tuple[Problem, Cells]) -> bool:
    """A score test of the bends, which must pay the Bayesian information criterion's price."""
    theta = maximize(*straight, reduced_form(*straight)).at.theta
    extra = bent[0].keep_design.shape[-1] - len(theta)
    at = Likelihood(*bent, np.pad(theta, (0, extra)))
    statistic = at.score @ np.linalg.lstsq(at.information, at.score)[0]
    return bool(statistic < extra * np.log(at.cells.rows.sum()))


def held_age(space: StateSpace, rows: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each state's age, held at the oldest that its batch has reached."""
    at_least = np.cumsum(rows[:, ::-1], axis=1)[:, ::-1]
    oldest = (at_least > _REACHED_SHARE * at_least[:, :1]).sum(axis=1) - 1
    return np.minimum(space.grid.age, np.maximum(oldest, 0)[space.grid.batch])
