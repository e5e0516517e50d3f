"""``gridlane compose``."""

from pathlib import Path

from gridlane.cli import options, terminal
from gridlane.cli.options import option

USUAL_NETWORKS = 25
"""Docker's default addresses are enough for about 30 networks on a host, and each operator has one."""


def compose(
    folder: options.Folder,
    out: Path | None = option("FILE", "[default: FOLDER/docker-compose.yml]"),
    force: options.Force = False,
    as_json: options.AsJson = False,
) -> None:
    """Write a compose file with a container for each of a scenario's operators."""
    from gridlane import containers

    file = out or folder
    file = file / containers.COMPOSE_FILE if out is None or file.is_dir() else file
    operators = containers.write_compose_file(folder, file, force=force)
    if not containers.can_build():
        terminal.warn(
            ["Build the image first, in Gridlane's source folder: docker build -t gridlane:local ."]
        )
    if len(operators) > USUAL_NETWORKS:
        terminal.warn(
            ["Each operator has a network of its own. Docker may need wider default-address-pools."]
        )
    if as_json:
        terminal.print_json({"file": str(file), "operators": {own.service: own.file for own in operators}})
    else:
        terminal.show_table(
            ("Container", "Serves"), [(own.service, own.file) for own in operators], text_columns=2
        )
        terminal.say(f'Start them with: docker compose -f "{file}" up')
