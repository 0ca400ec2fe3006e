"""Keeping one of the server's answers from the page until the test lets it through."""

from tests.support.processes import wait_until


class HeldAnswer:
    """Holds the first answer that has `saying` in it, to a callback request that has `asked` in it."""

    def __init__(self, page, asked, saying=""):
        self.page, self.asked, self.saying, self.held = page, asked, saying, None

    def __enter__(self):
        self.page.route("**/_dash-update-component*", self._consider)
        return self

    def __exit__(self, error, *_):
        if not error:
            # Playwright runs a route's handler only while the test is calling into it.
            wait_until(lambda: self.page.wait_for_timeout(50) or self.held)

    def _consider(self, route):
        if self.held or self.asked not in route.request.post_data:
            route.fallback()
            return
        response = route.fetch()
        # A 202 is only news of progress, and the page will ask again.
        if not self.held and response.status != 202 and self.saying in response.text():
            self.held = route, response
        else:
            route.fulfill(response=response)

    def release(self):
        """Returns once the page has had time to act on the answer, since it may rightly change nothing."""
        route, response = self.held
        with self.page.expect_request_finished(lambda request: request == route.request):
            route.fulfill(response=response)
        self.page.wait_for_timeout(1_500)
