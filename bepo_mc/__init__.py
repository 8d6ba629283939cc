"""Simulation of the oscillator: compiled, many paths side by side, on all cores."""

from bepo_mc.method import MonteCarlo

__all__ = ["MonteCarlo"]
