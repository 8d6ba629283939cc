import pytest

import bepo
from bepo_fem import FiniteElement


@pytest.mark.slow
def test_finite_elements_pass():
    """On a third of the default nodes, to save time. The benchmarks verify the default."""
    assert bepo.verify(FiniteElement(shape=(25, 65, 25)))
