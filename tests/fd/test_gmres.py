import numpy as np
import pytest

import bepo
from bepo_fd.gmres import gmres


def solved(noise):
    """2·u = 1, by products that are only right to the `noise`."""
    chance = np.random.default_rng(0)

    def multiply(vector, out):
        out[:] = 2.0 * vector * (1 + noise * chance.standard_normal(vector.shape))

    return gmres(multiply, lambda vector, out: np.copyto(out, vector), np.ones(400), 1e-10, "a test")


def test_a_residual_that_rounding_holds_just_above_the_tolerance_is_accepted():
    np.testing.assert_allclose(solved(2e-10), 0.5, rtol=2e-9)
    with pytest.raises(bepo.ConvergenceError, match="stalled"):
        solved(1e-8)
