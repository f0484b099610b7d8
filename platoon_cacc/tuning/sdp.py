"""The only place where a solver is called. Callers check whatever it returns."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import RunError

_OPTIONS: dict[str, dict[str, Any]] = {
    "clarabel": {},
    "scs": {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 20_000},
}
_SCS_INTERRUPTED = -5


@functools.cache
def _installed_solvers() -> list[str]:
    import cvxpy as cp

    return cp.installed_solvers()


def most_positive(inequalities: Sequence[tuple[Array, Array]], solver: str) -> Array | None:
    """The y that maximises the least eigenvalue of all F₀ + Σ yᵢ·F[i]; None if the solver fails."""
    import cvxpy as cp  # it is slow to import

    if solver.upper() not in _installed_solvers():
        raise RunError(f"the solver {solver} is not installed; pip install {solver}")
    unknowns = cp.Variable(len(inequalities[0][1]) + 1)  # y, then the least eigenvalue
    constraints = []
    for constant, terms in inequalities:
        size = len(constant)
        linear = np.vstack([terms.reshape(len(terms), -1), -np.eye(size).ravel()]).T
        matrix = cp.reshape(linear @ unknowns + constant.ravel(), (size, size), order="F")
        constraints.append(cp.PSD(matrix))
    problem = cp.Problem(cp.Maximize(unknowns[-1]), constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # "may be inaccurate": the eigenvalues will tell
        try:
            options = dict(_OPTIONS[solver])
            data, chain, inverse = problem.get_problem_data(solver.upper(), solver_opts=options)
            answer = chain.solve_via_data(problem, data, solver_opts=options)
            if solver == "scs" and answer["info"]["status_val"] == _SCS_INTERRUPTED:
                raise KeyboardInterrupt  # SCS catches Ctrl-C, and it would pass for a failure
            problem.unpack_results(answer, chain, inverse)
        except cp.SolverError:
            return None
    if unknowns.value is None or not np.isfinite(unknowns.value).all():
        return None
    return unknowns.value[:-1]
