"""`python -m bepo` is the `bepo` command."""

import sys

from bepo.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
