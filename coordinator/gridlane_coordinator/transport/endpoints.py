"""What each operator is called, and which token goes to it."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from gridlane_coordinator.settings import Endpoint
from gridlane_shared.errors import InputError, Problem
from gridlane_shared.kinds import FEEDERS, GRID, ROADS, Kind
from gridlane_shared.tokens import read_token

Address = str | Endpoint
Addresses = Address | Sequence[Address] | Mapping[str, Address]

_NAMED = re.compile(r"([^:/=]+)=(.*)")

log = logging.getLogger(__name__)


def endpoints_by_kind(
    itso: Addresses, ipso: Address, dso: Addresses = (), prefix: str = "GRIDLANE"
) -> dict[Kind, dict[str, Endpoint]]:
    """Every operator by kind and name, each with its token."""
    given = {ROADS: itso, FEEDERS: dso, GRID: {"": ipso}}
    return {kind: named_endpoints(operators, kind, prefix) for kind, operators in given.items()}


def named_endpoints(
    operators: Addresses, kind: Kind = ROADS, prefix: str = "GRIDLANE"
) -> dict[str, Endpoint]:
    """The operators of one kind by name, each with its token.

    An address may be ``NAME=URL``. Without that the first has no name, and the others are named by their
    place: 2, 3 and so on. An operator without a token of its own gets ``GRIDLANE_ITSO_NAME_TOKEN``.
    ``GRIDLANE_ITSO_TOKEN`` is the first one's, and goes to all only if it is the only token given.
    """
    named = _named(operators, kind)
    if not named:
        return {}
    variables = {name: token_variable(kind, name, prefix) for name in named}
    if len(set(variables.values())) < len(named):
        cause = f"two of the names {', '.join(named)} would share a token's variable"
        raise InputError(
            Problem(cause, "Let them differ in a letter from A to Z or a digit", where=kind.name)
        )
    own = {name: end.token or (read_token(variables[name]) if name else None) for name, end in named.items()}
    first = next(iter(named))
    common = own[first] or read_token(token_variable(kind, "", prefix))
    if common and len(named) > 1 and not any(own.values()):
        log.warning(
            "All %ss get the same token, so each could question the others. To part them, set %s.",
            kind.noun,
            ", ".join(variables.values()),
        )
        own = dict.fromkeys(named, common)
    own[first] = common
    return {name: replace(endpoint, token=own[name]) for name, endpoint in named.items()}


def _named(operators: Addresses, kind: Kind) -> dict[str, Endpoint]:
    if isinstance(operators, Mapping):
        pairs = [(name, _endpoint(operator)) for name, operator in operators.items()]
    else:
        listed = [operators] if isinstance(operators, str | Endpoint) else operators
        pairs = [_with_name(place, _endpoint(operator)) for place, operator in enumerate(listed, 1)]
    if kind.required and not pairs:
        raise InputError(Problem(f"there is no {kind.noun}", "Give at least one", where=kind.name))
    if len(dict(pairs)) < len(pairs) or len({end.url.rstrip("/") for _, end in pairs}) < len(pairs):
        cause = f"two {kind.noun}s have the same name or the same address"
        raise InputError(Problem(cause, "Give each one once", where=kind.name))
    return dict(pairs)


def _with_name(place: int, endpoint: Endpoint) -> tuple[str, Endpoint]:
    if written := _NAMED.fullmatch(endpoint.url):
        return written[1].strip(), replace(endpoint, url=written[2].strip())
    return "" if place == 1 else str(place), endpoint


def _endpoint(operator: Address) -> Endpoint:
    return Endpoint(operator) if isinstance(operator, str) else operator


def token_variable(kind: Kind, name: str, prefix: str = "GRIDLANE") -> str:
    """The variable that holds an operator's token, such as ``GRIDLANE_ITSO_VANS_TOKEN``."""
    words = prefix, kind.name.upper(), re.sub("[^A-Z0-9]", "_", name.upper()), "TOKEN"
    return "_".join(filter(None, words))
