"""Pictures. Only this package imports Matplotlib, and only those who draw import it."""
