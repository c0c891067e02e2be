"""`python -m irswpmec` is the `irswpmec` command."""

from .cli import main

raise SystemExit(main())
