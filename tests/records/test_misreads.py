"""Values that look like something else. Each file is read right, or the reader asks."""

import io
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from spatialddc_core.records.file_format import Ambiguity
from spatialddc_core.records.summary import describe

NEXT_YEAR = date.today().year + 1


def fleet(**changes):
    """Ten pumps, of which the first three were removed and the first two had failed. Changes are by row."""
    table = pd.DataFrame(
        {
            "unit": [f"P{number}" for number in range(10)],
            "hall": "East",
            "bay": [str(number) for number in range(10)],
            "installed": "2019-02-18",
            "removed": ["2020-03-16", "2020-11-23", "2021-07-19", *[""] * 7],
            "failure": ["yes", "yes", "no", *[""] * 7],
        }
    )
    for column, cells in changes.items():
        table.loc[list(cells), column] = list(cells.values())
    return table


def counts(records, *names):
    return tuple(describe(records)[name] for name in names or ("units", "in_service", "removals", "failures"))


@pytest.mark.parametrize(
    "placeholder",
    ["1970-01-01", "1899-12-30", "0000-00-00", "0001-01-01 00:00:00", "2099-12-31", f"{NEXT_YEAR + 3}-05-17"],
)
def test_a_placeholder_or_a_plan_is_no_removal(read, placeholder):
    records = read(fleet(removed=dict.fromkeys(range(3, 8), placeholder)).to_csv(index=False))
    assert counts(records) == (10, 7, 3, 2) and counts(records, "ends") == ("2021-07-19",)


@pytest.mark.parametrize("placeholder", ["1970-01-01", "1900-01-01", "0000-00-00"])
def test_a_placeholder_install_is_an_unknown_age(read, placeholder):
    records = read(fleet(installed=dict.fromkeys(range(6, 10), placeholder)).to_csv(index=False))
    assert counts(records, "units", "unknown_ages", "starts") == (10, 4, "2019-02-18")


def test_an_old_fleet_keeps_its_installs_of_1970_and_of_the_century_before(read):
    years = {5: "1968-05-14", 6: "1970-01-01", 7: "1887-09-20"}
    records = read(fleet(installed=years).to_csv(index=False))
    assert counts(records, "units", "unknown_ages", "starts") == (10, 0, "1887-09-20")


@pytest.mark.parametrize("serial", ["temp", "N/A", "To Be Filled By O.E.M.", "LOANER"])
def test_a_placeholder_serial_is_no_unit_that_moves(read, serial):
    records = read(fleet(unit=dict.fromkeys(range(2, 7), serial)).to_csv(index=False))
    assert counts(records) == (10, 7, 3, 2) and not records.movers.any()


def test_status_codes_are_asked_about(read):
    text = fleet(failure={row: "3" if row < 2 else "1" for row in range(10)}).to_csv(index=False)
    with pytest.raises(Ambiguity, match="Which one means failed") as asked:
        read(text)
    assert list(asked.value.choices) == ["1", "3"]
    assert counts(read(text, file={"failed_code": "3"})) == (10, 7, 3, 2)


@pytest.mark.parametrize("header", ["failure", "status"])
def test_status_words_are_no_kinds_of_failure(read, header):
    table = fleet(failure=dict(enumerate(["Failed", "Failed", "Retired", *["Active"] * 7])))
    assert counts(read(table.rename(columns={"failure": header}).to_csv(index=False))) == (10, 7, 3, 2)


def test_a_whole_number_is_one_place_however_it_is_written(read):
    table = fleet(bay={3: "1.0", 4: "1.5", 5: "15", 6: "1.05"}, installed={3: "2020-11-23"})
    assert counts(read(table.to_csv(index=False)), "locations") == (9,)


def test_a_failure_column_of_dates_dates_the_failures(read):
    records = read(
        fleet(failure={0: "2019-08-19", 1: "2020-11-23", 2: "", 5: "2021-01-25"}).to_csv(index=False)
    )
    assert sorted(records.events["time"].astype(str)) == ["2019-08-19", "2020-11-23", "2021-01-25"]
    assert counts(records) == (10, 7, 3, 3) and (records.stays["failure"] != "").sum() == 1


def test_last_sightings_are_no_removals_unless_the_profile_says_so(read):
    text = fleet(removed={row: f"2022-06-{20 + row % 4}" for row in range(3, 10)}).to_csv(index=False)
    assert counts(read(text)) == (10, 7, 3, 2)
    assert counts(read(text, file={"last_seen": False}), "removals") == (8,)


def test_units_that_are_only_planned_are_left_out_however_many(read, rows_with):
    table = fleet(installed=dict.fromkeys(range(5, 10), ""), status=dict.fromkeys(range(5, 10), "On order"))
    records = read(table.to_csv(index=False))
    assert counts(records) == (5, 2, 3, 2) and rows_with(records, "planned_unit") == [7, 8, 9, 10, 11]


def test_years_alone_are_dates(read):
    table = fleet(
        installed=dict.fromkeys(range(10), "1994") | {4: "1994.0"}, removed={0: "2003", 1: "2010", 2: "2018"}
    )
    records = read(table.to_csv(index=False))
    assert counts(records) == (10, 7, 3, 2) and counts(records, "starts", "ends") == (
        "1994-01-01",
        "2018-12-28",
    )


@pytest.mark.parametrize(
    "pair", [("OperationalFrom", "OperationalTo"), ("Date on", "Date off"), ("Montaż", "Demontaż")]
)
def test_a_pair_of_dates_is_found_under_other_names(read, pair):
    assert counts(
        read(
            fleet().rename(columns=dict(zip(("installed", "removed"), pair, strict=True))).to_csv(index=False)
        )
    ) == (10, 7, 3, 2)


def test_a_merged_cell_counts_in_each_of_its_rows(read):
    table = fleet(removed={1: "2020-03-16"})
    book = openpyxl.Workbook()
    for row in [table.columns.tolist(), *table.to_numpy().tolist()]:
        book.active.append(row)
    for cells in ("B2:B11", "D2:D11", "E2:E3", "F2:F3"):
        book.active.merge_cells(cells)
    content = io.BytesIO()
    book.save(content)
    assert counts(read(content.getvalue())) == (10, 7, 3, 2)


def test_the_year_9999_survives_an_old_parquet_timestamp(read):
    table = fleet(removed=dict.fromkeys(range(3, 10), "9999-12-31")).astype({"removed": "datetime64[ms]"})
    assert counts(read(table.to_parquet(use_deprecated_int96_timestamps=True))) == (10, 7, 3, 2)


def test_two_tickets_on_one_day_are_two_failures_and_a_repeated_row_is_one(read):
    second = "ticket,unit,time\nA1,P7,2020-01-20\nA2,P7,2020-01-20\nA2,P7,2020-01-20\n"
    assert counts(read(fleet().to_csv(index=False), second=second), "failures") == (4,)


def test_a_model_is_no_location(read):
    table = fleet(model={row: "AB"[row % 2] for row in range(10)}, colour=dict.fromkeys(range(10), "Red"))
    records = read(table.drop(columns=["hall", "bay"]).to_csv(index=False))
    assert (
        not records.profile.has_places
        and set(records.batches) == {"A", "B"}
        and counts(records) == (10, 7, 3, 2)
    )


def mains(**more):
    """Sixty rows, as a water utility exports them."""
    number = pd.RangeIndex(60)
    places = {"street_number": 100 + number % 25, "street": [f"Road {one % 6}" for one in number]}
    return pd.DataFrame(places | {"year_installed": 1930 + number % 40} | more)


def test_a_log_that_gives_each_failed_units_install_is_no_inventory(read):
    days = pd.date_range("2021-01-13", periods=60, freq="9D")
    records = read(mains(finished=days, leak_type=["Split", "Joint"] * 30).to_csv(index=False))
    assert counts(records, "layout", "failures", "starts") == ("log", 60, "2021-01-13")
    assert records.profile.fields == ("street",)
    inspected = mains(last_inspected=days, leak_risk=["High", "Low"] * 30)
    assert counts(read(inspected.to_csv(index=False)), "layout", "units") == ("inventory", 60)


def test_a_column_of_yes_and_no_names_no_unit(read):
    assert counts(
        read(mains(asset_exists=["Y", "Y", "N"] * 20, year_installed=1950).to_csv(index=False))
    ) == (60, 60, 0, 0)


def test_a_fault_and_its_end_are_one_failure_in_a_log_of_elapsed_time(read):
    text = "node_id,event_time,event_type\n" + "".join(
        f"n{day % 4},{day + late},fault_{edge}\n"
        for day in range(3, 300, 10)
        for late, edge in ((0, "start"), (0.5, "end"))
    )
    text += "Total,8885,\n"
    with pytest.raises(Ambiguity, match="what 'event_time' is measured in"):
        read(text)
    records = read(text, file={"duration_unit": "days"}, start="2024-03-01T00:00")
    assert sorted(records.events["time"]) == list(pd.date_range("2024-03-04", periods=30, freq="10D"))


def test_a_finding_is_reported_once(read):
    text = "date,location,lon,lat\n2021-03-14,,-76.1,43.1\n2021-04-15,Main St,-76.2,43.2\n"
    assert [found.code for found in read(text).quality.findings].count("location_unknown") == 1


def drives(**more):
    """Two hundred, of which 50 failed and 50 were retired."""
    rng = np.random.default_rng(0)
    first = pd.Timestamp("2016-01-13") + pd.to_timedelta(rng.integers(0, 900, 200), "D")
    last = (first + pd.to_timedelta(rng.integers(30, 900, 200), "D")).where(
        np.arange(200) < 100, "2021-06-30"
    )
    failed = np.arange(200) < 50
    columns = {"first": first, "last": last, "days": (last - first).days, "failed": failed * 1}
    columns |= {"failed_on": last.where(failed), "days_now": (last.max() - first).days, "site": "Land"}
    serials = {"serial": [f"Z{number}" for number in range(200)]}
    return pd.DataFrame(serials | {header: columns[own] for header, own in more.items()}).to_csv(index=False)


@pytest.mark.parametrize(
    "columns",
    [
        {"first_date": "first", "last_date": "last", "first_fail": "failed_on"},
        {"first_seen": "first", "last_seen": "last", "days": "days", "failure": "failed"},
        {"installed": "first", "removed": "last", "failed": "failed", "type_of_location": "site"},
    ],
)
def test_a_row_for_each_drive_is_a_stay_and_neither_its_days_nor_a_kind_of_site_a_place(read, columns):
    records = read(drives(**columns))
    assert counts(records) == (200, 100, 100, 50) and not records.profile.has_places


@pytest.mark.parametrize("born", ["install_date", "manufactured"])
def test_ages_at_failure_beside_a_date_of_birth_are_durations(read, born):
    records = read(drives(**{born: "first"}, age_days="days", failed="failed"))
    assert counts(records, "layout", "units", "failures") == ("durations", 200, 50)


def test_todays_age_is_no_age_at_failure(read):
    records = read(drives(installed="first", age_days="days_now", failed="failed"))
    assert counts(records, "layout") == ("inventory",)
