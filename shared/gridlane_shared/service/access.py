"""Who may call which route."""

import base64
import hashlib
import hmac

from gridlane_shared.service.problems import Refusal
from gridlane_shared.tokens import OWNER_VARIABLE, Tokens

PEER_PREFIXES = ("/v1", "/v2")
OWNER_PREFIX = "/owner"

_BEARER = ("WWW-Authenticate", 'Bearer realm="Gridlane"')
_BASIC = ("WWW-Authenticate", 'Basic realm="Gridlane: any name, and the owner token as password"')


def require_access(tokens: Tokens, path: str, authorization: str) -> None:
    """Refuse a request whose Authorization header does not open its path."""
    scheme, _, credentials = authorization.partition(" ")
    scheme, offered = scheme.lower(), credentials.strip().encode()
    bearer = offered if scheme == "bearer" else b""
    if path.startswith(OWNER_PREFIX):
        if not tokens.owner:
            raise Refusal(403, f"These routes are closed. To open them, start with {OWNER_VARIABLE} set.")
        if not _same(_password(offered) if scheme == "basic" else bearer, tokens.owner):
            raise Refusal(401, "This route needs the owner token.", [_BASIC, _BEARER])
    elif path.startswith(PEER_PREFIXES) and tokens.peer and not _same(bearer, tokens.peer):
        raise Refusal(401, "This route needs the operator's peer token, as a bearer token.", [_BEARER])


def _password(credentials: bytes) -> bytes:
    """A browser cannot send a bearer token, so it sends the token as a Basic password."""
    try:
        return base64.b64decode(credentials, validate=True).partition(b":")[2]
    except ValueError:
        return b""


def _same(offered: bytes, token: str) -> bool:
    """Compare in constant time. Digests hide the token's length as well."""
    return hmac.compare_digest(hashlib.sha256(offered).digest(), hashlib.sha256(token.encode()).digest())
