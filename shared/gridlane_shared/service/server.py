"""The process of a service: its socket, its start and its end."""

import os
import signal
import socket
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from pathlib import Path
from typing import NoReturn

import psutil
import uvicorn
from starlette.types import ASGIApp

from gridlane_shared.errors import InputError, Problem
from gridlane_shared.tokens import PEER_VARIABLE, Tokens

PARENT_CHECK_SECONDS = 0.25


def exit_when_told(parent: int | None = None) -> None:
    """End the process on Ctrl-C, on Ctrl-Break, on SIGTERM and once the process with the id `parent` ends."""
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), _exit)
    if parent is not None:
        threading.Thread(target=_exit_after, args=[parent], daemon=True).start()


def exit_with_stdin() -> None:
    """End the process when its standard input closes.

    On Windows a thread that waits for standard input can block the loading of NumPy, so call this late.
    """
    threading.Thread(target=_exit_at_end_of_input, daemon=True).start()


def _exit_after(parent: int) -> NoReturn:
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(PARENT_CHECK_SECONDS)
    _exit()


def _exit_at_end_of_input() -> NoReturn:
    with suppress(OSError):
        while os.read(0, 4096):
            pass
    _exit()


def _exit(*_: object) -> NoReturn:
    # A solve cannot be interrupted, and nothing needs saving: coordinators rebuild runs from their journals.
    os._exit(0)


class _Server(uvicorn.Server):
    def handle_exit(self, *_: object, **__: object) -> NoReturn:
        _exit()


class Listener:
    """An address that is checked and taken at once, before the slow work of loading an operator's data."""

    def __init__(
        self, host: str, port: int, tokens: Tokens, tls_cert: Path | None = None, tls_key: Path | None = None
    ) -> None:
        _require_usable_tls(tls_cert, tls_key)
        self._host, self._port, self._tls_cert, self._tls_key = host, port, tls_cert, tls_key
        with self._explaining_failure():
            found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP)
            family, kind, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
            if not (tokens.peer or ip_address(address[0]).is_loopback):
                cause = f"{host} can be reached from other machines, and there is no peer token"
                mend = f"Set {PEER_VARIABLE} or {PEER_VARIABLE}_FILE, or stay on 127.0.0.1"
                raise InputError(Problem(cause, mend, where="--host"))
            self._socket = socket.socket(family, kind, protocol)
            if os.name == "posix":  # lets a restart take the port at once; on Windows it would share the port
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._socket.bind(address)

    @property
    def url(self) -> str:
        """Where the service is found."""
        host = f"[{self._host}]" if ":" in self._host else self._host
        return f"{'https' if self._tls_cert else 'http'}://{host}:{self._socket.getsockname()[1]}"

    def serve(self, app: ASGIApp, name: str, *, in_background: bool = False) -> None:
        """Say where the service is, and answer requests until the process is ended."""
        config = uvicorn.Config(
            app,
            ssl_certfile=self._tls_cert,
            ssl_keyfile=self._tls_key,
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            access_log=False,
            server_header=False,
        )
        config.load()
        with self._explaining_failure():
            self._socket.listen()
        print(f"The {name} is listening on {self.url}", flush=True)
        if in_background:
            threading.Thread(target=_Server(config).run, args=[[self._socket]], daemon=True).start()
        else:
            _Server(config).run([self._socket])

    @contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or "no such host"
            cause = f"Cannot listen on {self._host}, port {self._port} ({reason})"
            raise InputError(
                Problem(cause, "Choose another --host or --port; port 0 takes a free one")
            ) from None


def _require_usable_tls(cert: Path | None, key: Path | None) -> None:
    if cert is None:
        if key:
            raise InputError(Problem("a key needs its certificate", "Give --tls-cert too", where="--tls-key"))
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, password="")
    except OSError as error:
        cause = f"the certificate and its key cannot be loaded ({error.strerror})"
        mend = "Give a PEM certificate as --tls-cert, and its PEM key, without a password, as --tls-key"
        raise InputError(Problem(cause, mend, str(cert))) from None
