"""Work that takes many solves: comparisons, convergence studies and sweeps."""
