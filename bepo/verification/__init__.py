"""Checks that any method must pass, and the reference values that they use."""
