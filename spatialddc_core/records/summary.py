"""What a facility's records hold, for checking them against what the operator knows."""

from typing import Any

from spatialddc_core.records.records import Records


def describe(records: Records) -> dict[str, Any]:
    stays, clock = records.stays, records.clock
    return {
        "dataset": records.name,
        "synthetic": records.profile.synthetic,
        "locations": len(records.layout),
        "units": len(records.serials),
        "stays": len(stays),
        "in_service": int((stays["in_service"] & (stays["removed"] >= clock.end)).sum()),
        "removals": int((~stays["in_service"]).sum()),
        "failures": len(records.events),
        "starts": clock.start.date().isoformat(),
        "ends": clock.end.date().isoformat(),
        "periods": clock.complete_periods,
        "zones": list(records.zones),
        "batches": list(records.batches),
    }


def sentence(records: Records) -> str:
    found, words = describe(records), records.profile.words
    return (
        f"{counted(found['units'], words.unit, words.units)} at {counted(found['locations'], 'location')} "
        f"from {records.clock.start:%B %Y} to {records.clock.end:%B %Y}, "
        f"with {counted(found['failures'], 'failure')} and {counted(found['removals'], 'removal')}."
    )


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"
