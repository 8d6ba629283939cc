"""The promise on `error`, put to every question by every method."""
