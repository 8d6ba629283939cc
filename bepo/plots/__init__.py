"""Pictures of arrays and estimates. Matplotlib is slow to import, and loads only when one is drawn."""
