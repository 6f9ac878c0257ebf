"""`python -m cfld_core` is the `cfld` command."""

from cfld_core.console.main import main

main()
