"""Trilinear hexahedral SUPG elements on scikit-fem, with the measure from the ultra-weak form."""

from bepo_fem.method import FiniteElement

__all__ = ["FiniteElement"]
