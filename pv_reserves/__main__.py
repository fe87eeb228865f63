"""`python -m pv_reserves`, for when the command is not on the path."""

from pv_reserves.cli import main

main()
