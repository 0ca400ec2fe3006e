"""Small synthetic neighborhoods, and their exact cheapest plan by value iteration on the joint state."""

import itertools
import warnings

import numpy as np
import pandas as pd

import spatialddc_core as ddc

END = pd.Timestamp("2024-01-01")


def fleet(folder, ages, racks=1, period_days=91.25, **columns):
    """Racks of working units with these ages in periods. Other keywords are columns, with a value for each slot."""
    rack = pd.DataFrame({"slot": range(len(ages)), **columns})
    rack["installed"] = (END - pd.to_timedelta((np.array(ages) + 0.01) * period_days, "D")).floor("s")
    table = pd.DataFrame({"rack": range(racks)}).merge(rack, how="cross").assign(removed="")
    table.to_csv(folder / "racks.csv", index_label="unit")
    levels = ", ".join(f'{{name = "{name}", fields = ["{name}"]}}' for name in ("rack", "slot"))
    profile = f"end = {END:%Y-%m-%d}\nperiod_days = {period_days}\nlevels = [{levels}]\n"
    (folder / "racks.toml").write_text(profile + 'factors = ["cost"]\n' * ("cost" in columns))
    with warnings.catch_warnings(action="ignore"):
        return ddc.read_records(folder / "racks.csv")


def weibull_chances(shape, scale, ages, period_years=0.25):
    return -np.expm1(-np.diff((np.arange(ages + 1) * period_years / scale) ** shape))


def exact_cost(
    chances,
    ages,
    part,
    failure,
    visit,
    downtime=1e12,
    repair=1e12,
    discount=1.05**-0.25,
    periods=1_500,
    window=1,
):
    """`chances` has a row for each unit. A unit's state is its age, or that plus the number of ages if it is down."""
    count, top = np.shape(chances)
    states = np.arange(2 * top)
    older = np.minimum(states % top + 1, top - 1)
    is_down = states >= top
    value = np.zeros((2 * top,) * count)

    def along(vector, axis):
        return np.reshape(vector, [-1 if one == axis else 1 for one in range(count)])

    for period in reversed(range(periods)):
        options = {
            "leave": (np.where(is_down, states, older), downtime * is_down),
            "swap": (0 * states, np.where(is_down | (period % window == 0), part, 1e12)),
            "repair": (older, np.where(is_down, repair, 1e12)),
        }
        best = np.inf
        for acts in itertools.product(list(options)[: 2 + (repair < 1e12)], repeat=count):
            spent = sum(along(options[act][1], axis) for axis, act in enumerate(acts)) + visit * (
                set(acts) != {"leave"}
            )
            best = np.minimum(best, spent + discount * value[np.ix_(*(options[act][0] for act in acts))])
        value = best
        for axis, chance in enumerate(chances):
            fails = along(np.append(chance, np.zeros(top)), axis)
            value = (1 - fails) * value + fails * (failure + value.take(states % top + top, axis))
    return value[tuple(ages)]
