import base64
import signal
import stat
import urllib.error
import urllib.request

import pytest

from spatialddc_core.access import AccessPolicy
from spatialddc_core.errors import InputError
from tests.support.processes import direct, serving

pytestmark = pytest.mark.slow

ROUTES = (
    "/",
    "/forecast",
    "/explore",
    "/estimate",
    "/runs",
    "/policy",
    "/data",
    "/_dash-layout",
    "/assets/shell.css",
)
CALLBACK = "/_dash-update-component"


def status(server, path, **headers):
    request = urllib.request.Request(server.url + path, b"{}" if path == CALLBACK else None, headers)
    try:
        return direct.open(request).status
    except urllib.error.HTTPError as error:
        return error.code


def test_foreign_hosts_and_origins_are_refused(home):
    with serving(home) as server:
        assert {status(server, path) for path in ROUTES} == {status(server, "/", Origin=server.url)} == {200}
        for path in (*ROUTES, CALLBACK):
            assert status(server, path, Host="elsewhere.example") == 400
            assert (
                status(server, path, Origin="http://elsewhere.example")
                == status(server, path, Origin="null")
                == 403
            )
        assert {stat.S_IMODE(path.stat().st_mode) for path in (home, home / "callbacks")} == {0o700}


def test_a_password_covers_everything_but_the_health_check(home):
    right, wrong = (
        "Basic " + base64.b64encode(f"any:{word}".encode()).decode() for word in ("sésame", "other")
    )
    with serving(home, SPATIALDDC_PASSWORD="sésame") as server:
        for path in (*ROUTES, CALLBACK, "/_dash-dependencies", "/healthz/more"):
            assert status(server, path) == status(server, path, Authorization=wrong) == 401
        assert (
            {status(server, path, Authorization=right) for path in ROUTES}
            == {status(server, "/healthz")}
            == {200}
        )


def test_another_address_needs_a_password_or_a_declared_proxy():
    with pytest.raises(InputError, match="SPATIALDDC_PASSWORD"):
        AccessPolicy("0.0.0.0").check_can_listen()
    assert AccessPolicy().refusal("localhost:8050", None, "192.0.2.9", None).status == 403
    proxied = AccessPolicy("0.0.0.0", behind_proxy=True, allowed_hosts=("ops.example",))
    proxied.check_can_listen()
    assert proxied.refusal("192.0.2.1:8050", "https://ops.example", "192.0.2.9", None) is None
    assert proxied.refusal("other.example", None, "192.0.2.9", None).status == 400


def test_a_damaged_callback_cache_does_not_stop_the_server_and_sigterm_does(home):
    (home / "callbacks").mkdir(parents=True)
    (home / "callbacks" / "cache.db").write_bytes(b"not a database" * 100)
    with serving(home) as server:
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
        assert "Traceback" not in server.log.read_text()
