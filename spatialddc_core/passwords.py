"""Slow down whoever guesses passwords, and nobody else."""

import hmac
import ipaddress
import logging
import secrets
import threading
import time
from collections import OrderedDict
from contextlib import suppress
from typing import Literal

Verdict = Literal["right", "wrong", "not now"]

FREE_GUESSES = 5
PAUSE_SECONDS = 1.0
# Of a web worker's eight threads.
_PAUSED_AT_ONCE = 2
_REMEMBERED_SECONDS = 600
_REMEMBERED_CLIENTS = 10_000
# Made before gunicorn forks, so that its workers agree on it.
_SECRET = secrets.token_bytes(32)


class PasswordCheck:
    """After a few wrong passwords, each try from that address is held for a moment, right or wrong.

    Tries that find too many held already are turned away unread. A browser that has signed in before shows
    `ticket` beside the password, and is never held, although it may share its address with the guesser.
    """

    def __init__(self, password: str) -> None:
        self._password = password.encode(errors="replace")
        self.ticket = hmac.new(_SECRET, self._password, "sha256").hexdigest()
        self._misses = OrderedDict[str, tuple[int, float]]()
        self._counting = threading.Lock()
        self._pauses = threading.BoundedSemaphore(_PAUSED_AT_ONCE)

    def __call__(self, client: str, given: str, ticket: str = "") -> Verdict:
        is_right = hmac.compare_digest(given.encode(errors="replace"), self._password)
        if is_right and hmac.compare_digest(ticket.encode(errors="replace"), self.ticket.encode()):
            return "right"
        misses = self._count(_network(client), is_miss=not is_right)
        if misses >= FREE_GUESSES:
            if not self._pauses.acquire(blocking=False):
                return "not now"
            try:
                time.sleep(PAUSE_SECONDS)
            finally:
                self._pauses.release()
        if is_right:
            return "right"
        logging.getLogger("spatialddc").warning("Wrong password from %s (%d so far)", client, misses + 1)
        return "wrong"

    def _count(self, network: str, is_miss: bool) -> int:
        """The misses before this try. They are forgotten after a quiet spell."""
        now = time.monotonic()
        with self._counting:
            misses, latest = self._misses.get(network, (0, now))
            misses *= now - latest < _REMEMBERED_SECONDS
            if is_miss:
                self._misses[network] = (misses + 1, now)
                self._misses.move_to_end(network)
                if len(self._misses) > _REMEMBERED_CLIENTS:
                    self._misses.popitem(last=False)
            return misses


def _network(client: str) -> str:
    """One IPv6 subscriber has a whole /64 to choose from."""
    with suppress(ValueError):
        if not ipaddress.IPv6Address(client).ipv4_mapped:
            return str(ipaddress.IPv6Network((client, 64), strict=False))
    return client
