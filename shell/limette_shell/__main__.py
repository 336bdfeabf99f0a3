import sys

from limette_shell.main import main

sys.exit(main())
