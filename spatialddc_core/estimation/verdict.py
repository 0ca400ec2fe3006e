"""Turn the checks on one coordination parameter into a verdict. docs/model.md states the rule."""

from collections.abc import Iterator, Sequence

from spatialddc_core.estimation.check_results import Check, Verdict, VerdictLevel
from spatialddc_core.estimation.variations import DISCOUNT, NEIGHBORHOOD, ZONES
from spatialddc_core.model.descriptions import Gamma
from spatialddc_core.results import Ranged

BOOTSTRAP = "Block bootstrap"
_LEVEL = 0.05
# Another neighborhood or a single zone measures another thing, so a smaller value there is no fault.
_NOT_JUDGED = ("Estimate", "Placebo", "Starting points", NEIGHBORHOOD, ZONES)


def verdict(checks: Sequence[Check], name: Gamma) -> Verdict:
    """The first check is the estimate itself."""
    main = checks[0].gamma(name)
    if main is None:
        return Verdict(level="not shown", reasons=[checks[0].problem])
    ends = " to ".join("unknown" if end is None else f"{end:.2f}" for end in (main.low, main.high))
    if main.holds(0):
        return Verdict(level="not shown", reasons=[f"Its interval, {ends}, includes zero."])
    if main.value > 0:
        reason = f"Such a neighbor makes a replacement less likely ({main.value:.2f}, from {ends})."
        return Verdict(level="opposite", reasons=[reason])

    done = [(check, found) for check in checks if (found := check.gamma(name))]
    level, placebo = _against_the_placebo(done, name, main.value)
    repeat = (DISCOUNT, checks[0].beta)
    judged = [
        (check, found.value)
        for check, found in done
        if check.group not in _NOT_JUDGED and (check.group, check.beta) != repeat
    ]
    halved = sorted(
        (pair for pair in judged if pair[1] / main.value < 0.5), key=lambda pair: pair[1] / main.value
    )
    doubts = [f"{check.label}: it goes from {main.value:.2f} to {value:.2f}." for check, value in halved[:3]]
    if any(check.better_maximum for check in checks):
        doubts.append("Another starting point found a higher likelihood.")
    if any(check.label == BOOTSTRAP and (found.high or 0) >= 0 for check, found in done):
        doubts.append("Its bootstrap interval includes zero.")
    failed = len(checks) - len(done)
    reasons = [
        placebo,
        f"It keeps at least half its size in {len(judged) - len(halved)} of {len(judged)} variations.",
        *([f"{failed} more gave no estimate."] if failed else []),
        *doubts,
        *_asides(done, name),
    ]
    return Verdict(level="fragile" if doubts and level == "robust" else level, reasons=reasons)


def _against_the_placebo(
    done: list[tuple[Check, Ranged]], name: Gamma, estimate: float
) -> tuple[VerdictLevel, str]:
    for check, found in done:
        if check.p_value and check.shuffles + 1 >= 1 / _LEVEL:
            share = found.value / estimate
            beyond = check.p_value[name] <= _LEVEL and share < 1
            return (
                "not shown" if not beyond else "fragile" if share >= 0.5 else "robust",
                f"Made-up neighbors give {max(share, 0):.0%} of it, and real ones "
                f"{'give more' if beyond else 'cannot be told to give more'} (p = {check.p_value[name]:.2g}).",
            )
    return "fragile", "The placebo has too few shuffles to tell real neighbors from made-up ones."


def _asides(done: list[tuple[Check, Ranged]], name: Gamma) -> Iterator[str]:
    """What is shown but not judged."""
    if flipped := [
        check.label.lower() for check, found in done if check.group == NEIGHBORHOOD and (found.low or 0) > 0
    ]:
        yield f"Other neighborhoods are not counted, but it changes sign for: {', '.join(flipped)}."
    equal = next((check.equal_p_value[name] for check, _ in done if check.equal_p_value), None)
    if equal is not None:
        yield f"It {'differs' if equal <= _LEVEL else 'is not shown to differ'} between zones (p = {equal:.2g})."
