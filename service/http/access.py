"""Who may call: API keys, and the pages of other sites."""

import hashlib
import hmac
import ipaddress
from collections.abc import Sequence

import structlog
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from service.contract.problems import problem
from service.http.errors import problem_response
from service.settings import Settings

OPEN_PATHS = frozenset({"/", "/health", "/ready", "/docs", "/openapi.json"})
_OPEN_FOLDERS = ("/static/", "/docs/static/")


def warn_if_open(host: str, settings: Settings) -> None:
    """Log a warning if other machines can call without a key."""
    try:
        is_loopback = ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_loopback = host == "localhost"
    if not is_loopback and not settings.api_keys:
        structlog.get_logger().warning(
            "listening beyond loopback with no key: anyone who can reach this port may use it",
            host=host,
            fix="set HOLDTIME_API_KEYS",
        )


class Access:
    def __init__(self, app: ASGIApp, keys: Sequence[str], origins: Sequence[str]) -> None:
        self._app = app
        # Digests are all of one length, so the time to compare them reveals nothing.
        self._digests = [hashlib.sha256(key.encode()).digest() for key in keys]
        self._origins = {origin.encode() for origin in origins}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = dict(scope["headers"])
        if scope["method"] == "POST" and self._is_foreign(headers):
            detail = "Pages of other sites may call only if HOLDTIME_CORS_ORIGINS lists them."
            return problem_response(problem(403, "origin_not_allowed", detail))
        path = scope["path"].removeprefix(scope.get("root_path", ""))
        if not self._digests or path in OPEN_PATHS or path.startswith(_OPEN_FOLDERS):
            return None
        scheme, _, key = headers.get(b"authorization", b"").partition(b" ")
        given = hashlib.sha256(key.strip()).digest()
        matches = sum(hmac.compare_digest(given, digest) for digest in self._digests)
        if matches and scheme.lower() == b"bearer":
            return None
        detail = "Send a valid API key, in the header `Authorization: Bearer KEY`."
        return problem_response(
            problem(401, "key_required", detail), {"WWW-Authenticate": "Bearer"}
        )

    def _is_foreign(self, headers: dict[bytes, bytes]) -> bool:
        # A browser posts a form or plain text to any host without asking first. It could not
        # read the answer, but it could fill the queue of a service on the planner's machine.
        if headers.get(b"sec-fetch-site") not in (b"cross-site", b"same-site"):
            return False
        return self._origins.isdisjoint({b"*", headers.get(b"origin")})
