"""The states of ../programs/states.lim, written by hand: states_polars.py JOB TABLE LAST_INSTANT

Each prints its timeline up to the last instant as CSV. Polars has no state machine, so that one is a loop.
"""

import sys

import polars as pl
from jobs_polars import Frame, c, hysteresis


def lasting(changes: Frame, last: int) -> Frame:
    end = (c("time").shift(-1).over("sensor") - 1).fill_null(last)
    return changes.select("sensor", "value", start="time", end=end)


def smooth(rows: Frame, last: int) -> Frame:
    mean = c("value").ewm_mean(alpha=0.1, adjust=False).over("sensor")
    return rows.select("sensor", mean, start="time", end="time")


def fan(rows: Frame, last: int) -> Frame:
    return hysteresis()


def held(rows: Frame, last: int) -> Frame:
    return lasting(rows, last)


def total(rows: Frame, last: int) -> Frame:
    return lasting(rows.with_columns(c("value").cum_sum().over("sensor")), last)


def state(rows: Frame, last: int) -> Frame:
    moves = {(None, "place"): "new", ("sent", "place"): "new", ("new", "pay"): "paid", ("paid", "ship"): "sent"}
    states: dict[str, str] = {}
    changes = []
    for time, sensor, act in rows.collect().iter_rows():
        if time < last and (following := moves.get((states.get(sensor), act))):
            states[sensor] = following
            changes.append((time + 1, sensor, following))
    return lasting(pl.LazyFrame(changes, schema=["time", "sensor", "value"], orient="row"), last)


if __name__ == "__main__":
    job, table, last_instant = sys.argv[1:]
    globals()[job](pl.scan_csv(table, schema_overrides={"sensor": pl.Categorical}), int(last_instant)).sink_csv(
        sys.stdout.buffer
    )
