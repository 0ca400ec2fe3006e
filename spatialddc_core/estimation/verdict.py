"""Turn the checks on one coordination parameter into a verdict. docs/model.md states the rule."""

from typing import Any

from spatialddc_core.estimation.variations import DISCOUNT, NEIGHBORHOOD, ZONES

BOOTSTRAP = "Block bootstrap"
_LEVEL = 0.05
# Another neighborhood or a single zone measures another thing, so a smaller value there is no fault.
_NOT_JUDGED = ("Estimate", "Placebo", "Starting points", NEIGHBORHOOD, ZONES)


def verdict(checks: list[dict[str, Any]], name: str) -> dict[str, Any]:
    """`level` is "not shown", "opposite", "fragile" or "robust"; `reasons` are the sentences behind it."""
    done = [check for check in checks if "problem" not in check]
    if "problem" in checks[0]:
        return {"level": "not shown", "reasons": [checks[0]["problem"]]}
    estimate, low, high = checks[0][name]
    if low <= 0 <= high:
        return {"level": "not shown", "reasons": [f"Its interval, {low:.2f} to {high:.2f}, includes zero."]}

    if estimate > 0:
        reason = (
            f"Such a neighbor makes a replacement less likely ({estimate:.2f}, from {low:.2f} to {high:.2f})."
        )
        return {"level": "opposite", "reasons": [reason]}

    reasons, level = [], "robust"
    placebo = next((check for check in done if check["group"] == "Placebo"), None)
    if placebo is None or placebo["shuffles"] + 1 < 1 / _LEVEL:
        level = "fragile"
        reasons.append("The placebo has too few shuffles to tell real neighbors from made-up ones.")
    else:
        share, p_value = placebo[name][0] / estimate, placebo["p_value"][name]
        beyond = p_value <= _LEVEL and share < 1
        level = "not shown" if not beyond else "fragile" if share >= 0.5 else level
        reasons.append(
            f"Made-up neighbors give {max(share, 0):.0%} of it, and real ones "
            f"{'give more' if beyond else 'cannot be told to give more'} (p = {p_value:.2g})."
        )

    repeat = (DISCOUNT, checks[0]["beta"])
    judged = [c for c in done if c["group"] not in _NOT_JUDGED and (c["group"], c.get("beta")) != repeat]
    halved = [check for check in judged if check[name][0] / estimate < 0.5]
    reasons.append(
        f"It keeps at least half its size in {len(judged) - len(halved)} of {len(judged)} variations."
    )
    if failed := len(checks) - len(done):
        reasons.append(f"{failed} more gave no estimate.")
    for check in sorted(halved, key=lambda check: check[name][0] / estimate)[:3]:
        reasons.append(f"{check['label']}: it goes from {estimate:.2f} to {check[name][0]:.2f}.")
    better_maximum = any(check.get("better_maximum") for check in done)
    if better_maximum:
        reasons.append("Another starting point found a higher likelihood.")
    unsure = any(check["label"] == BOOTSTRAP and check[name][2] >= 0 for check in done)
    if unsure:
        reasons.append("Its bootstrap interval includes zero.")
    if (halved or better_maximum or unsure) and level == "robust":
        level = "fragile"
    if flipped := [c["label"].lower() for c in done if c["group"] == NEIGHBORHOOD and c[name][1] > 0]:
        reasons.append(f"Other neighborhoods are not counted, but it changes sign for: {', '.join(flipped)}.")
    equal = next((check["equal_p_value"][name] for check in done if check["group"] == ZONES), None)
    if equal is not None:
        differ = "differs" if equal <= _LEVEL else "is not shown to differ"
        reasons.append(f"It {differ} between zones (p = {equal:.2g}).")
    return {"level": level, "reasons": reasons}
