"""A synthetic wind farm whose gearbox records look nothing like Titan's.

`python -m tests.support.wind_farm FILE.csv` writes them.
"""

import sys
from functools import cache

import pandas as pd

from spatialddc_core.records.profile import PERIOD_LENGTHS, Columns, Level, Profile, Words
from spatialddc_core.simulation.synthetic import Design, make_facility

ZONES = {"A": "Sheltered", "B": "Inland", "C": "Coastal", "D": "Offshore"}
THETA = {
    "theta_age": -0.10,
    "theta_zone1": -0.2,
    "theta_zone2": -0.4,
    "theta_zone3": -0.6,
    "theta_fail": -4.0,
    "theta_replace": -7.5,
    "gamma_lag": -0.7,
    "gamma_fail": -0.4,
}
# 20 sites, each with one string of 8 turbines in each zone, over 8 years.
DESIGN = Design(
    columns=20,
    rows=1,
    slots=8,
    nodes=1,
    zone_hazard=(0.006, 0.009, 0.014, 0.02),
    batch_hazard=(1.0, 0.6),
    theta=THETA,
    periods=96,
    period_days=PERIOD_LENGTHS["month"],
)
END = pd.Timestamp("2028-01-01")
PROFILE = Profile(
    name="Synthetic wind farm",
    synthetic=True,
    columns=Columns(
        unit="Gearbox serial",
        location="Turbine position",
        installed="Commissioned",
        removed="Taken out",
        failure="Removal reason",
        batch="Generation",
    ),
    not_failures=("Planned swap",),
    pattern="WF{site}-S{string}-T{turbine}",
    levels=tuple(Level(name=name, fields=(name,)) for name in ("site", "string", "turbine")),
    zone_field="Exposure",
    zone_names=ZONES,
    period_days=DESIGN.period_days,
    end=END.to_pydatetime(),
    words=Words(unit="gearbox", units="gearboxes", zone="exposure"),
)


@cache
def facility(seed=7):
    """The simulated truth, which never passes through a file."""
    return make_facility(DESIGN, seed)


def records_table(seed=7):
    """One file: the stays, and a row without a commissioning date for each failure that was left a while."""
    rows = facility(seed).rows
    place = facility(seed).places.astype(int).loc[rows["location"]]
    planned = rows["removed"].notna() & (rows["failure"] == "")
    reason = rows["failure"].replace({"Memory": "Bearing", "Power": "Gear tooth"})
    return pd.DataFrame(
        {
            "Gearbox serial": rows["unit"].str.removeprefix("SYN"),
            "Turbine position": [
                f"WF{site + 1:02d}-S{string + 1}-T{turbine + 1:02d}"
                for site, string, turbine in place[["column", "cage", "slot"]].to_numpy()
            ],
            "Exposure": [list(ZONES)[zone] for zone in place["cage"]],
            "Commissioned": rows["installed"],
            "Taken out": rows["removed"],
            "Removal reason": reason.mask(planned, "Planned swap"),
            "Generation": rows["batch"].replace({"First batch": "Mark 1", "Second batch": "Mark 2"}),
        }
    )


def two_tables(seed=7):
    """The same history as a list of stays with no failure column, and an alarm log."""
    table = records_table(seed)
    alarms = table[~table["Removal reason"].isin(["", "Planned swap"])]
    names = {"Gearbox serial": "Gearbox serial", "Taken out": "Raised", "Removal reason": "Alarm"}
    stays = table[table["Commissioned"].notna()].drop(columns="Removal reason")
    return stays, alarms[list(names)].rename(columns=names)


if __name__ == "__main__":
    records_table().to_csv(sys.argv[1], index=False)
