"""`spatialddc data`"""

import click


@click.group()
def data() -> None:
    """Add, list and remove datasets."""
