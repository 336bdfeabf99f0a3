"""The programs in ../jobs, written by hand in Polars: jobs_polars.py JOB

Each reads its tables from the current directory, and prints CSV. They use all that is known of the data: its types,
that it is in order of time, and that no reading is missing.
"""

import sys

import polars as pl

c = pl.col
Frame = pl.LazyFrame


def table(name: str, **types: type[pl.DataType]) -> Frame:
    return pl.scan_csv(f"{name}.csv", schema=types)


def readings() -> Frame:
    return table("readings", time=pl.Int32, sensor=pl.Categorical, value=pl.Float64)


def stretches(instants: Frame, *keys: str) -> Frame:
    """Runs of consecutive times. Those of each key come in order."""
    begins = pl.any_horizontal(c("time") != c("time").shift() + 1, *(c(key) != c(key).shift() for key in keys))
    return (
        instants.select(*keys, "time")
        .sort([c(key).to_physical() for key in keys], maintain_order=True)
        .with_columns(begins=begins.fill_null(True))
        .select(
            c(*keys).filter("begins"),
            start=c("time").filter("begins"),
            end=c("time").filter(c("begins").shift(-1, fill_value=True)),
        )
    )


def spike() -> Frame:
    mean = c("value").rolling_mean(20, min_samples=1).shift().over("sensor")
    return stretches(readings().filter(c("value") > mean + 4.0001), "sensor")


def limits() -> Frame:
    held = table("limits", time=pl.Int32, sensor=pl.Categorical, limit=pl.Float64)
    joined = readings().join_asof(held, on="time", by="sensor", check_sortedness=False)
    return stretches(joined.filter(c("value") > c("limit")), "sensor")


def smoothing() -> Frame:
    mean = c("value").rolling_mean(10, min_samples=1).over("sensor")
    return readings().select("sensor", mean=mean, start="time", end="time")


def hysteresis() -> Frame:
    switch = pl.when(c("value") > 25).then(True).when(c("value") < 20).then(False)
    return stretches(readings().filter(switch.forward_fill().over("sensor")), "sensor")


def nearby() -> Frame:
    """Objects are joined within a cell of a grid. Those near a cell's edge also stand in the cell beyond it."""
    reach, side = 5.00001, 40
    objects = table("positions", time=pl.Int32, id=pl.Int32, x=pl.Float64, y=pl.Float64).collect().lazy()

    def cell(dx: float, dy: float) -> pl.Expr:
        column, row = (((c(axis) + shift) // side).cast(pl.Int64) + 1 for axis, shift in (("x", dx), ("y", dy)))
        return (c("time").cast(pl.Int64) * 4096 + column) * 4096 + row

    def spills(axis: str) -> pl.Expr:
        return (c(axis) - reach) // side != (c(axis) + reach) // side

    visitors = pl.concat(
        [
            objects.with_columns(cell=cell(-reach, -reach)),
            objects.filter(spills("x")).with_columns(cell=cell(reach, -reach)),
            objects.filter(spills("y")).with_columns(cell=cell(-reach, reach)),
            objects.filter(spills("x"), spills("y")).with_columns(cell=cell(reach, reach)),
        ]
    )
    pairs = objects.with_columns(cell=cell(0, 0)).join(visitors.drop("time"), on="cell", suffix="2")
    is_close = (c("x") - c("x2")) ** 2 + (c("y") - c("y2")) ** 2 < reach**2
    return stretches(pairs.filter(c("id") < c("id2"), is_close).sort("time"), "id", "id2")


def open_sessions() -> Frame:
    sessions = table("sessions", start=pl.Int32, end=pl.Int32, id=pl.Int32).select("start", "end").collect().lazy()
    opening = sessions.select(time="start", change=pl.lit(1, pl.Int32))
    closing = sessions.select(time=c("end") + 1, change=pl.lit(-1, pl.Int32))
    changes = pl.concat([opening, closing]).group_by("time").agg(c("change").sum()).filter(c("change") != 0)
    counts = changes.sort("time").select(count=c("change").cum_sum(), start="time", end=c("time").shift(-1) - 1)
    return counts.filter(c("count") > 0)


def unanswered() -> Frame:
    events = table("events", time=pl.Int32, id=pl.Int32, kind=pl.Categorical).collect().lazy()
    requests = events.filter(c("kind") == "request").select("id", "time")
    replies = events.filter(c("kind") == "reply").select("id", replied="time")
    is_answered = (c("replied") - c("time")).is_between(1, 30).fill_null(False)
    return requests.join(replies, on="id", how="left").filter(~is_answered).select("id", start="time", end="time")


def sustained() -> Frame:
    hot = stretches(readings().filter(c("value") > 25), "sensor")
    return hot.with_columns(c("start") + 4).filter(c("start") <= c("end"))


def jump() -> Frame:
    return stretches(readings().filter(c("value").diff().over("sensor").abs() > 3.005), "sensor")


def rooms() -> Frame:
    placed = table("placed", sensor=pl.Categorical, room=pl.Categorical)
    highest = readings().join(placed, on="sensor").group_by("room", "time").agg(c("value").max())
    return highest.select("room", "value", start="time", end="time")


if __name__ == "__main__":
    globals()[sys.argv[1]]().sink_csv(sys.stdout.buffer)
