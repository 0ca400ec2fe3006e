"""Read a file of stays into `Records`."""

import hashlib
import re
from pathlib import Path

import pandas as pd

from spatialddc_core.errors import InputError
from spatialddc_core.records import titan
from spatialddc_core.records.assemble import assemble
from spatialddc_core.records.profile import Profile
from spatialddc_core.records.records import Records


def read_records(path: str | Path, profile: Profile | str | Path | None = None) -> Records:
    """Read a facility's records.

    Without a profile, a `.toml` file of the same name beside the records is used, and failing that
    a file in Titan's layout gets Titan's settings.
    """
    path = Path(path)
    try:
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    beside = path.with_name(path.name.split(".")[0] + ".toml")
    if profile is None and beside.is_file():
        profile = beside
    if profile is None:
        profile = titan.PROFILE if digest == titan.SHA256 else titan.PROFILE.replace(name=path.stem)
    if not isinstance(profile, Profile):
        profile = Profile.from_toml(Path(profile).read_text(encoding="utf-8"))
    roles = {role: header for role, header in profile.columns if header}
    if missing := [header for header in roles.values() if header not in table]:
        raise InputError(f"{path.name} has no column {missing[0]!r}.")
    rows = pd.DataFrame({role: table[header] for role, header in roles.items()}).drop_duplicates()
    for role in ("installed", "removed"):
        rows[role] = pd.to_datetime(rows[role], format="ISO8601").dt.as_unit("s")
    if "service_seconds" in rows:
        rows["service_seconds"] = pd.to_numeric(rows["service_seconds"], errors="coerce")
    names = pd.Series(rows["location"].unique())
    places = names.str.extract(re.sub(r"\{(\w+)\}", r"(?P<\1>[0-9]+)", profile.pattern or "")).set_index(
        names
    )
    return assemble(rows, places, profile, digest)
