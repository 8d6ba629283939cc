"""Spectral elements in (Δ, y, z), refined to a tolerance."""

from bepo_spectral.method import SpectralElement

__all__ = ["SpectralElement"]
