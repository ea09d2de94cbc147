import sys

from cadapp._cli import main

sys.exit(main())
