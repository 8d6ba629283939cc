"""Populations of weighted paths that are split and merged, so that rare peaks are seen often."""
