"""Run the command as ``python -m bagus``."""

import sys

from bagus._cli import main

if __name__ == "__main__":
    sys.exit(main())
