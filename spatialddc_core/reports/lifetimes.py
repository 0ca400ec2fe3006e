"""Survival curves and single histories, in plain words."""

import pandas as pd

from spatialddc_core.explore.biography import Biography
from spatialddc_core.explore.ledger import mostly_repaired
from spatialddc_core.explore.selection import Selection
from spatialddc_core.explore.survival import Comparison
from spatialddc_core.records.gaps import gaps_of
from spatialddc_core.reports.facility import NOTHING_IN_VIEW
from spatialddc_core.wording import capitalized, counted

# Curves are compared at an age that this many units of every group, or a tenth of a small one, reached.
_ENOUGH_UNITS = 100


def survival_sentence(comparison: Comparison) -> str:
    groups = comparison.groups
    if not groups:
        return NOTHING_IN_VIEW
    exits = [group.cohort.exits for group in groups]
    reached = min(ages[-1 - min(_ENOUGH_UNITS, len(ages) // 10)] for ages in exits)
    age = int(reached) if reached >= 1 else int(100 * reached) / 100
    sentences = []
    if age > 0 and all(group.cohort.entries[0] < age for group in groups):
        shares = sorted((group.cohort.curve([age])["survival"].item(), group.name) for group in groups)
        ends = dict.fromkeys([shares[-1], shares[0]])
        listed = " and ".join(f"{share:.1%}" + f" in {name}" * (name != "All") for share, name in ends)
        sentences.append(f"After {age:g} year{'s' * (age != 1)} of service, survival is {listed}.")
    if thin := [group.name for group in groups if group.cohort.starts_thin]:
        sentences.append(
            f"Few young units were seen in {' and '.join(thin)}, so the level there is unreliable."
        )
    if test := comparison.test:
        verdict = "differ by more than chance" if test.p_value < 0.05 else "are within chance of each other"
        p = "< 0.001" if test.p_value < 0.001 else f"= {test.p_value:.3f}"
        sentences.append(
            f"The curves {verdict} (log-rank χ² = {test.statistic:,.1f} on "
            f"{counted(test.degrees, 'degree')} of freedom, p {p})."
        )
    return " ".join(sentences)


def survival_note(comparison: Comparison, selection: Selection, event: str) -> str:
    words = selection.records.profile.words
    cohorts = [group.cohort for group in comparison.groups]
    lives = sum(len(c.exits) for c in cohorts)
    deaths = sum(len(c.deaths) for c in cohorts)
    ending = "were removed for good" if event == "removal" else "failed and left; other removals are censored"
    if event != "removal" and mostly_repaired(selection.records):
        ending = "had a first failure, which ends a lifetime here since most are repaired"
    notes = [
        f"Of {counted(lives, words.unit, words.units)}, {deaths:,} {ending}.",
        f"Each counts in the {words.zone} of its longest stay. Bands are 95% intervals.",
    ]
    if any(cohort.entries[-1] >= 0 for cohort in cohorts):
        notes.append(
            "Those already in service enter at the age they had, so a curve counts from where it starts."
        )
    notes += filter(None, [gaps_of(selection.records).ages])
    if comparison.left_out:
        notes.append(
            f"The curves and the test leave out the {counted(comparison.left_out, 'smallest group')}."
        )
    return " ".join(notes)


def biography_sentence(story: Biography) -> str:
    sentence = (
        f"{counted(story.total_stays, 'stay')} and {counted(story.total_failures, 'failure')} on record."
    )
    if len(story.stays) < story.total_stays or len(story.failures) < story.total_failures:
        sentence += f" The latest {len(story.stays):,} and {len(story.failures):,} are shown."
    return sentence


def stays_table(story: Biography) -> pd.DataFrame:
    """The first column holds the serials of a location, or the locations of a unit."""
    stays = story.stays
    ends = list(zip(stays["removed"], stays["in_service"], stays["failure"], strict=True))
    columns = {
        capitalized(story.lane): stays[story.lane].tolist(),
        "Batch": stays["batch"].tolist(),
        "Installed": [f"{when:%Y-%m-%d}" for when in stays["installed"]],
        "Removed": ["" if stayed else f"{when:%Y-%m-%d}" for when, stayed, _ in ends],
        "Ended by": [kind or ("End of the records" if stayed else "No failure") for _, stayed, kind in ends],
        "Years": [f"{years:.2f}" for years in stays["years"]],
    }
    return pd.DataFrame(columns)
