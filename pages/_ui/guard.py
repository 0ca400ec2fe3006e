"""Apply the access policy and the request size limit to every route."""

import flask

from spatialddc_core import access

# An upload travels as base64 inside JSON, so this allows a file of about 250 MB.
_REQUEST_BYTES = 350 * 2**20
_HEADERS = {"X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY", "Referrer-Policy": "same-origin"}


def protect(server: flask.Flask) -> None:
    policy = access.AccessPolicy.from_environment()
    server.config["MAX_CONTENT_LENGTH"] = _REQUEST_BYTES

    def check() -> flask.Response | None:
        request = flask.request
        if request.path == "/healthz":
            return None
        password = request.authorization.password if request.authorization else None
        headers = request.headers
        refusal = policy.refusal(
            headers.get("Host", ""), headers.get("Origin"), request.remote_addr or "", password
        )
        if refusal is None:
            return None
        challenge = (
            {"WWW-Authenticate": 'Basic realm="spatialddc", charset="UTF-8"'} if refusal.status == 401 else {}
        )
        return flask.Response(refusal.reason, refusal.status, challenge, mimetype="text/plain")

    # Ahead of Dash's own hooks, which would otherwise run for strangers too.
    server.before_request_funcs.setdefault(None, []).insert(0, check)

    @server.after_request
    def add_headers(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response
