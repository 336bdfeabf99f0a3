"""weather.lim written by hand in NumPy: the expected answers, and the speed to approach.

Usage: weather_numpy.py WEATHER.csv   (prints the timeline of alert(S, K) as JSON Lines)
"""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

READINGS = ["temp", "wind_speed", "precip", "visib"]
HARMLESS = {"temp": 99.0, "wind_speed": 0.0, "precip": 0.0, "visib": 99.0}  # in place of a missing reading
MARGIN = 80


def past(x, d):
    return np.concatenate([np.zeros(d), x[: len(x) - d]])


def alerts(temp, wind, precip, visib):
    cold = np.clip((38 - temp) / 8, 0, 1)
    windy = np.clip((wind - 15) / 15, 0, 1)
    wet = np.clip(precip / 0.05, 0, 1)
    murky = np.clip((5 - visib) / 4, 0, 1)
    snow = reach = cold * wet
    for _ in range(72):
        reach = np.minimum(past(reach, 1), cold)
        snow = np.maximum(snow, reach)
    return {
        "fog": np.minimum(np.min([past(murky, d) for d in range(3)], axis=0), 1 - windy),
        "gale": np.sort([past(windy, d) for d in range(6)], axis=0)[1],
        "ice": np.minimum(cold, np.max([past(wet, d) for d in range(4)], axis=0)),
        "snow": snow,
    }


def main(path):
    wanted = csv.ConvertOptions(include_columns=["origin", "time_hour", *READINGS])
    table = csv.read_csv(path, convert_options=wanted).sort_by("origin")
    hours = table["time_hour"].cast(pa.timestamp("s", "UTC")).cast(pa.int64()).to_numpy() // 3600
    columns = [table[name].fill_null(HARMLESS[name]).to_numpy() for name in READINGS]
    first, size, at = hours.min() - 1, hours.max() - hours.min() + MARGIN, 0
    for group in pc.value_counts(table["origin"]).to_pylist():
        rows = slice(at, at + group["counts"])
        at = rows.stop
        series = [np.full(size, calm, float) for calm in (38, 0, 0, 5)]
        for values, column in zip(series, columns, strict=True):
            values[hours[rows] - first] = column[rows]
        for kind, degree in alerts(*series).items():
            steps = np.flatnonzero(np.diff(degree)) + 1
            sys.stdout.writelines(
                f'{{"bindings": {{"S": "{group["values"]}", "K": "{kind}"}}, '
                f'"start": {a + first}, "end": {b + first - 1}, "degree": {d}}}\n'
                for a, b, d in zip(steps.tolist(), steps[1:].tolist(), degree[steps].tolist(), strict=False)
                if d > 0
            )


if __name__ == "__main__":
    main(sys.argv[1])
