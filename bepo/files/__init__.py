"""Reading and writing files. They hold arrays, labels, estimates and laws, and know no result."""

import os

Where = str | os.PathLike[str]
"""A file's name."""
