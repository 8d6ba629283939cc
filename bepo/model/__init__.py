"""The problem: the oscillator, its force and its scales."""
