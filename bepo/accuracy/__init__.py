"""Figures with errors, and the one model by which every method states its error."""
