"""Deque's axe-core, from the npm package that `make test` fetches."""

import sys
import tarfile
from functools import cache
from pathlib import Path

from tests.support.needs import need

VERSION = "4.14.1"


@cache
def axe_source():
    package = Path(sys.prefix) / f"axe-core-{VERSION}.tgz"
    need(package.is_file(), f"Install npm, then run: cd {sys.prefix} && npm pack axe-core@{VERSION}")
    with tarfile.open(package) as archive:
        return archive.extractfile("package/axe.min.js").read().decode()


def serious_findings(page):
    """Each serious or critical violation on the page as it stands, with the element at fault."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(f"() => {{ {axe_source()} }}")
    return page.evaluate(
        """async () => (await axe.run({resultTypes: ["violations"], preload: false})).violations
            .filter(rule => ["serious", "critical"].includes(rule.impact))
            .flatMap(rule => rule.nodes.map(node => `${rule.id}: ${node.html.slice(0, 160)} ${node.failureSummary}`))
            .map(finding => finding.replace(/\\s+/g, " "))"""
    )
