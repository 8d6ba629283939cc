"""Digests of code, so that nothing that other code computed is taken for this code's."""
