"""`spatialddc estimate`, `placebo` and `robustness`"""

from pathlib import Path

import click

from spatialddc_core.api.datasets import Source
from spatialddc_core.api.estimates import SampleRules
from spatialddc_core.api.queue import KINDS
from spatialddc_core.cli import saving
from spatialddc_core.cli.options import flags_for
from spatialddc_core.cli.source import takes_file
from spatialddc_core.settings import Given


def _command(kind: str, summary: str) -> click.Command:
    @click.command(kind, help=summary)
    @takes_file
    @flags_for(KINDS[kind].settings.model_fields, "settings")
    @flags_for(SampleRules.model_fields, "sample")
    @saving.save_flag
    @saving.result_flags
    def command(
        source: Source,
        settings: Given,
        sample: Given,
        save: str | None,
        exports: tuple[Path, ...],
        as_json: bool,
    ) -> None:
        saving.deliver(saving.compute(kind, source, {**sample, **settings}, save), exports, as_json)

    return command


estimate = _command("estimate", "Fit a replacement model, and check it against the data.")
placebo = _command("placebo", "Re-estimate with locations shuffled within their zone.")
robustness = _command("robustness", "Is the coordination real? Run every check, and give a verdict.")
