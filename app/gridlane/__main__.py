"""``python -m gridlane``."""

from gridlane.cli import main

main()
