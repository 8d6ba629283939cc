"""Random ground motions, and what they demand of a structure."""
