"""The HTTP client for one operator: its address, its token, whom it trusts and which proxy it takes."""

import ipaddress
import os
import ssl
import urllib.request
from contextlib import suppress
from importlib.util import find_spec

import httpx

from gridlane_coordinator.settings import Endpoint
from gridlane_shared.errors import InputError, Problem


def checked_url(operator: str, text: str) -> httpx.URL:
    """An operator's address."""
    if url := _parsed(text, "http", "https"):
        return url
    raise InputError(Problem(f'"{text}" is no address', "Write it as http://HOST:PORT", where=operator))


def shown(url: httpx.URL) -> str:
    """An address without its password."""
    return str(url.copy_with(userinfo=b""))


def proxy_for(url: httpx.URL) -> httpx.URL | None:
    """The proxy that the system names for an address.

    Only HTTPS takes one, since the proxy then carries a tunnel that it cannot read. Plain HTTP would show
    it the token and every price.
    """
    if url.scheme != "https" or _is_loopback(url.host) or urllib.request.proxy_bypass(url.netloc.decode()):
        return None
    proxies = urllib.request.getproxies()
    kind = next((kind for kind in ("https", "all") if proxies.get(kind)), None)
    if kind is None:
        return None
    text, variable = proxies[kind], f"{kind.upper()}_PROXY"
    proxy = _parsed(text if "://" in text else f"http://{text}", "http", "https", "socks5", "socks5h")
    avoid = f"add {url.host} to NO_PROXY"
    if proxy is None:
        mend = f"Write it as http://HOST:PORT or socks5://HOST:PORT, or {avoid}"
        raise InputError(Problem("this proxy cannot be used", mend, where=variable))
    if proxy.scheme.startswith("socks") and not find_spec("socksio"):
        mend = f"Run `pip install socksio`, or {avoid}"
        raise InputError(Problem("a SOCKS proxy needs one more package", mend, where=variable))
    return proxy


def open_client(operator: str, endpoint: Endpoint, url: httpx.URL, proxy: httpx.URL | None) -> httpx.Client:
    """A client that reads nothing more from the environment."""
    return httpx.Client(
        base_url=url,
        headers=_authorization(operator, endpoint.token),
        verify=_trust(endpoint, url),
        proxy=proxy,
        limits=httpx.Limits(keepalive_expiry=2),  # well before a service would close it
        trust_env=False,
    )


def _parsed(text: str, *schemes: str) -> httpx.URL | None:
    with suppress(httpx.InvalidURL):
        url = httpx.URL(text)
        if url.scheme in schemes and url.host and (url.port or 0) < 2**16:
            return url
    return None


def _authorization(operator: str, token: str | None) -> dict[str, str]:
    if not token:
        return {}
    if not (token.isascii() and token.isprintable()):
        raise InputError(Problem("the token cannot be sent", "Use printable ASCII only", where=operator))
    return {"Authorization": f"Bearer {token.strip()}"}


def _trust(endpoint: Endpoint, url: httpx.URL) -> ssl.SSLContext:
    try:
        if endpoint.ca is not None:
            return ssl.create_default_context(cafile=endpoint.ca)
        if url.scheme == "https":
            return httpx.create_ssl_context()
    except OSError as error:
        cause = f"no certificate can be read ({error.strerror})"
        if endpoint.ca is not None:
            raise InputError(Problem(cause, "Name a PEM file", str(endpoint.ca))) from None
        mend = "Name a PEM file, or unset the variable"
        raise InputError(Problem(cause, mend, os.environ.get("SSL_CERT_FILE", ""), "SSL_CERT_FILE")) from None
    # Loading the usual certificates is slow, and plain HTTP needs none.
    return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
