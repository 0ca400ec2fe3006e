"""`spatialddc estimate`, `placebo` and `robustness`"""

from pathlib import Path
from typing import Any

import click

from spatialddc_core.cli import saving
from spatialddc_core.cli.options import flags_for
from spatialddc_core.cli.source import Source, takes_file
from spatialddc_core.jobs.requests import KINDS
from spatialddc_core.records.sample_rules import SampleRules


def _command(kind: str, summary: str) -> click.Command:
    @click.command(kind, help=summary)
    @takes_file
    @flags_for(KINDS[kind].settings, "settings")
    @flags_for(SampleRules, "sample")
    @saving.save_flag
    @saving.result_flags
    def command(
        source: Source,
        settings: dict[str, Any],
        sample: dict[str, Any],
        save: str | None,
        exports: tuple[Path, ...],
        as_json: bool,
    ) -> None:
        saving.deliver(saving.compute(kind, source, sample, settings, save), exports, as_json)

    return command


estimate = _command("estimate", "Fit a replacement model, and check it against the data.")
placebo = _command("placebo", "Re-estimate with locations shuffled within their zone.")
robustness = _command("robustness", "Is the coordination real? Run every check, and give a verdict.")
