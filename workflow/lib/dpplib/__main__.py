"""`python -m dpplib`."""

from dpplib.cli.main import main

main()
