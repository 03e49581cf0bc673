"""`python -m igwr_bridge` is the `igwr` command."""

import sys

from igwr_bridge._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
