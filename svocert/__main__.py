"""python -m svocert"""

import sys

from svocert.cli import main

if __name__ == "__main__":
    sys.exit(main())
