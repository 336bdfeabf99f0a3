"""The readings that are far above their sensor's moving statistic: spikes_polars.py FILE FUNCTION WIDTH MARGIN"""

import sys

import polars as pl

path, function, width, margin = sys.argv[1:]
usual = getattr(pl.col("value"), f"rolling_{function}_by")("time", window_size=f"{width}i").over("sensor")
spikes = pl.scan_csv(path).filter(pl.col("value") > usual + float(margin))
answers = spikes.select(bindings=pl.struct(S="sensor"), start="time", end="time", degree=1.0)
sys.stdout.write(answers.collect().write_ndjson())
