"""What holds for every page: it comes to rest, and nothing on it is cut off."""

import time

_CLIPPED = """() => {
    const found = [], words = (element) => element.textContent.replace(/\\s+/g, " ").trim().slice(0, 70);
    const seen = (element) => element.checkVisibility({visibilityProperty: true}) && !element.closest(".unseen, .skip");
    if (document.documentElement.scrollWidth > innerWidth) found.push("the page scrolls sideways");
    for (const element of document.querySelectorAll("#content *, .top-bar *")) {
        if (element.closest(".js-plotly-plot, .ag-aria-description-container") || !words(element)) continue;
        if (!seen(element) || element.clientWidth <= 1) continue;
        const style = getComputedStyle(element);
        const wide = style.overflowX !== "visible" && element.scrollWidth > element.clientWidth + 2;
        const clamped = style.webkitLineClamp !== "none" && element.scrollHeight > element.clientHeight + 2;
        if (wide || clamped) found.push(`${element.classList[0] ?? ""}: ${words(element)}`);
    }
    for (const plot of [...document.querySelectorAll(".js-plotly-plot")].filter(seen)) {
        const frame = plot.getBoundingClientRect();
        for (const text of plot.querySelectorAll(".infolayer text, [class$=tick] text")) {
            const box = text.getBoundingClientRect();
            const outside = box.left < frame.left - 2 || box.right > frame.right + 2;
            if (box.width && outside) found.push(`${plot.parentElement.id}: ${words(text)}`);
        }
    }
    return found;
}"""
_BUSY = """() => !document.querySelector("#content")
    || !!document.querySelector("[data-dash-is-loading=true], .dash-graph--pending, .ag-row-loading")
    || [...document.querySelectorAll(".dash-graph, .data-grid")].some(
        (part) => part.checkVisibility() && !part.querySelector(".main-svg, .ag-header-cell"))"""


def clipped(page):
    """Text that is cut off, or that has to be scrolled to sideways."""
    return page.evaluate(_CLIPPED)


class Traffic:
    """Follows a page's requests, to tell when it has come to rest."""

    def __init__(self, page):
        self._page = page
        self._open = set()
        self._count = 0
        page.on("request", self._began)
        for ending in ("requestfinished", "requestfailed"):
            page.on(ending, lambda request: self._open.discard(request))

    def _began(self, request):
        if "-poll" not in (request.post_data or ""):
            self._open.add(request)
            self._count += 1

    def rest(self):
        deadline = time.monotonic() + 600
        quiet = 0
        while quiet < 3:
            assert time.monotonic() < deadline, "The page is still at work."
            before = self._count
            self._page.wait_for_timeout(150)
            busy = self._page.evaluate(_BUSY) or self._open or self._count > before
            quiet = 0 if busy else quiet + 1
