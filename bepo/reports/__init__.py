"""Whole results in and out: as JSON, as the folders of `--out`, and back from a saved file."""
