import sys

from cellgate_tools.cli import main

sys.exit(main())
