"""Connecting to a running cluster, with a quick word on why that fails. Ray itself would retry for minutes."""

from __future__ import annotations

import logging
import os
import re
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from limette.errors import ClusterError, UsageError

_REACH_SECONDS = 5
_CONNECT_SECONDS = 25
_CLIENT_CONNECT_SECONDS = 60  # the cluster starts a process for each client
_CLIENT_ATTEMPTS = 3  # now and then that process fails to start, and Ray gives it up after half a minute
_DEFAULT_PORTS = {"": 6379, "ray": 10001, "http": 80, "https": 443}
_HTTP2_SETTINGS = b"\4"  # the kind of frame that a server begins with, after three bytes of length
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes(3) + _HTTP2_SETTINGS + bytes(5)

QUIET_RAY = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_AUTO_CONNECT": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_FEW_RETRIES = {
    "RAY_NUM_REDIS_GET_RETRIES": "3",
    "RAY_CLIENT_INITIAL_CONNECTION_TIMEOUT_S": "3",
    "RAY_CLIENT_MAX_CONNECTION_TIMEOUT_S": "3",
}
_DASHBOARD_WANTED = "; give that of Ray's dashboard, whose usual port is 8265"
_DASHBOARD_GIVEN = "; that form is for `limette submit`"
_NOT_RAY = "what listens there does not answer; check the port (6379, or 10001 for ray://), and the TLS settings"


def check_reachable(address: str, schemes: tuple[str, ...] = ("", "ray")) -> None:
    """Raise the error for an address that has none of these schemes, or at which no Ray listens."""
    if address == "auto" and "" in schemes:
        return
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if parts.scheme not in schemes or not parts.hostname or not (parts.port or parts.scheme.startswith("http")):
            raise ValueError
        peer = parts.hostname, parts.port or _DEFAULT_PORTS[parts.scheme]
        with socket.create_connection(peer, _REACH_SECONDS) as connection:
            problem = None if parts.scheme.startswith("http") else _greet(connection)
    except ValueError:
        forms = " or ".join(f"{scheme}://HOST:PORT" if scheme else "auto, HOST:PORT" for scheme in schemes)
        hint = ""
        if address.startswith(("http://", "https://")) != ("http" in schemes):
            hint = _DASHBOARD_WANTED if "http" in schemes else _DASHBOARD_GIVEN
        raise UsageError(f"the address must be {forms}, not {address!r}{hint}") from None
    except OSError as error:
        cause = "there is no such host" if isinstance(error, socket.gaierror) else error.strerror or "no answer"
        raise ClusterError(f"cannot connect to {address}: {cause.lower()}") from None
    if problem:
        raise ClusterError(f"cannot connect to {address}: {problem}")


def _greet(connection: socket.socket) -> str | None:
    """Begin as Ray's gRPC does, and say what is wrong if the other side does not go along."""
    if os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
        return None if _speaks_grpc(connection) else _NOT_RAY
    import ssl

    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(os.environ["RAY_TLS_CA_CERT"])
        context.load_cert_chain(os.environ["RAY_TLS_SERVER_CERT"], os.environ["RAY_TLS_SERVER_KEY"])
    except (KeyError, OSError):
        return "RAY_USE_TLS needs usable files in RAY_TLS_CA_CERT, RAY_TLS_SERVER_CERT and RAY_TLS_SERVER_KEY"
    context.check_hostname = False  # Ray may know the host by another name.
    context.set_alpn_protocols(["h2"])
    try:
        with context.wrap_socket(connection) as secure:
            return None if _speaks_grpc(secure) else "the cluster has refused this host's TLS certificate"
    except ssl.SSLCertVerificationError as error:
        return f"its TLS certificate is not accepted: {error.verify_message}"
    except OSError:
        return "RAY_USE_TLS is set, but what listens there does not use TLS"


def _speaks_grpc(connection: socket.socket) -> bool:
    with suppress(OSError), connection.makefile("rb") as reply:
        connection.sendall(_HTTP2_GREETING)
        return reply.read(4)[3:] == _HTTP2_SETTINGS
    return False


def connect(address: str) -> None:
    """Initialise Ray, or end this process with the reason as its last words."""

    def give_up(cause: str) -> None:
        print(f"\ncannot connect to {address}: {cause}", file=sys.stderr, flush=True)
        os._exit(1)

    os.environ.update(_FEW_RETRIES | token_mode() | dict(os.environ) | QUIET_RAY)
    import ray

    seconds = _CLIENT_CONNECT_SECONDS if address.startswith("ray://") else _CONNECT_SECONDS
    for attempts_left in reversed(range(_CLIENT_ATTEMPTS)):
        timer = threading.Timer(seconds, give_up, [_NOT_RAY])
        timer.start()
        try:
            ray.init(address, log_to_driver=False, logging_level=logging.ERROR)
            return
        except Exception as error:
            if not attempts_left or "Starting Ray client server failed" not in str(error):
                give_up(explain(error))
        finally:
            timer.cancel()


def explain(error: BaseException) -> str:
    """One line on an exception from Ray's attempt to connect."""
    text = " ".join(str(error).split())
    if re.search(r"authenticat|\btoken\b|\b40[13]\b", f"{type(error).__name__} {text}", re.IGNORECASE):
        problem = "the cluster has refused the token" if token() else "there is no token"
        return f"{problem}; put the cluster's in RAY_AUTH_TOKEN or ~/.ray/auth_token"
    if len(versions := re.findall(r"Ray: (\S+) Python: (\S+)", text)) == 2:
        theirs, ours = (f"Ray {ray} on Python {python}" for ray, python in versions)
        return f"the versions differ: the cluster has {theirs}, and this is {ours}"
    if "Failed to connect to Ray cluster" in text or "client connection timeout" in text:
        return _NOT_RAY
    if "Could not find any running Ray instance" in text:
        return "no Ray node is running on this machine"
    if isinstance(error, ImportError) or "ray[" in text:
        return "that needs more of Ray; install it with `pip install 'ray[default]'`"
    return text


def explain_death(address: str | None, last_words: str) -> str:
    """Why the process that runs Ray has ended."""
    if last_words.startswith("cannot connect"):
        return last_words
    if address is not None and not address.startswith("ray://") and re.search(r"\[0x[0-9a-f]+\]", last_words):
        return f"cannot connect to {address}: Ray finds no node on this machine; start one, or use ray://HOST:10001"
    return f"Ray has stopped: {last_words}" if last_words else "Ray has stopped; it may have been killed"


def token_mode() -> dict[str, str]:
    """Older versions of Ray send the token only if they are told to."""
    return (
        {"RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE", "token")} if token() or "RAY_AUTH_MODE" in os.environ else {}
    )


def token() -> str | None:
    """The token that Ray would use here."""
    path = Path(os.environ.get("RAY_AUTH_TOKEN_PATH") or Path.home() / ".ray" / "auth_token")
    return os.environ.get("RAY_AUTH_TOKEN") or (path.read_text().strip() if path.is_file() else None)
