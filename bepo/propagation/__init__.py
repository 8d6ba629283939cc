"""Functions of the generator L, written once on top of any resolvent R = λ(λ − L)⁻¹."""
