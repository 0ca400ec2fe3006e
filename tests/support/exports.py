"""Titan's file as it would have been exported on a day, and counts taken from it with pandas alone."""

import pandas as pd


def titan_rows(titan_file):
    return pd.read_csv(titan_file, dtype={"SN": str}, parse_dates=["insert", "remove"])


def titan_export(titan_file, day):
    rows = titan_rows(titan_file)
    end = pd.Timestamp(day)
    rows = rows[rows["insert"].fillna(rows["remove"]) < end].copy()
    later = rows["remove"] >= end
    rows.loc[later, ["remove", "event"]] = end, None
    rows.loc[later, "duration"] = (end - rows["insert"]).dt.total_seconds()
    return rows.to_csv(index=False).encode()


def titan_failures(titan_file, since, until):
    """Once for a GPU in each quarter from `since`, at the positions that had been filled by then."""
    rows = titan_rows(titan_file)
    since = pd.Timestamp(since)
    known = rows["location"].isin(rows.loc[rows["insert"] <= since, "location"])
    failed = rows[rows["event"].notna() & known & (rows["remove"] > since) & (rows["remove"] < until)]
    return len(
        failed.assign(quarter=(failed["remove"] - since) // pd.Timedelta(days=91.25)).drop_duplicates(
            ["SN", "quarter"]
        )
    )
