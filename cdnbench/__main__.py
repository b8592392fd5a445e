import sys

from cdnbench.cli import main

sys.exit(main())
