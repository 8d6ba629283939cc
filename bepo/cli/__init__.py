"""The `bepo` command."""
