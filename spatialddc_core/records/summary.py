"""What a facility's records hold, for checking them against what the operator knows."""

from spatialddc_core.records.records import Records
from spatialddc_core.wording import counted


def describe(records: Records) -> dict[str, object]:
    stays = records.stays
    clock = records.clock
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
    words = records.profile.words
    removals = (~records.stays["in_service"]).sum()
    return (
        f"{counted(len(records.serials), words.unit, words.units)} at {counted(len(records.layout), 'location')} "
        f"from {records.clock.start:%B %Y} to {records.clock.end:%B %Y}, "
        f"with {counted(len(records.events), 'failure')} and {counted(removals, 'removal')}."
    )
