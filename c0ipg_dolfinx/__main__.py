"""`python -m c0ipg_dolfinx`, which is the same as `c0ipg`."""

import sys

from .cli import main

sys.exit(main())
