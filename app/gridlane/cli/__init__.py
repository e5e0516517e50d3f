"""The ``gridlane`` command, with one module per subcommand. Each imports what is heavy only when it runs."""

from gridlane.cli.app import main

__all__ = ["main"]
