"""A small known table, and the ways in which people write it down."""

import io

import numpy as np
import pandas as pd

from bagus.forecast import read_arrivals


def make_table(first="2024-03-08", n_days=8, opens="08:00", n_intervals=12, minutes=30, base=20):
    starts = pd.date_range(f"2000-01-01 {opens}", periods=n_intervals, freq=f"{minutes}min")
    counts = base + np.random.default_rng(0).integers(0, 15, (n_days, n_intervals))
    dates = pd.DatetimeIndex(pd.date_range(first, periods=n_days), freq=None, name="date")
    return pd.DataFrame(counts.astype(float), index=dates, columns=list(starts.strftime("%H:%M")))


TABLE = make_table()


def cells(table=TABLE):
    return [
        (date + pd.Timedelta(f"{start}:00"), int(count))
        for date, row in table.iterrows()
        for start, count in row.dropna().items()
    ]


def long_text(spell="{t:%Y-%m-%d %H:%M},{n}", header="time,calls", table=TABLE):
    write = spell if callable(spell) else lambda t, n: spell.format(t=t, n=n)
    return "\n".join(filter(None, [header, *(write(t, n) for t, n in cells(table))])) + "\n"


def wide_text(table=TABLE, **options):
    return table.to_csv(float_format="%.0f", lineterminator="\n", **options)


def calls(table=TABLE):
    """Spread each interval's calls over its half-hour."""
    return [
        start + pd.Timedelta(seconds=(2 * call + 1) * 900 // count)
        for start, count in cells(table)
        for call in range(count)
    ]


def log_text(spell="{i},{t:%Y-%m-%d %H:%M:%S},{d}", header="call_id,arrived,talk", table=TABLE):
    rows = [spell.format(i=i, t=t, d=i * 37 % 300) for i, t in enumerate(calls(table))]
    return "\n".join([header, *rows]) + "\n"


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_arrivals(io.BytesIO(data), verbose=False, **options)


def assert_reads(content, expected=TABLE, **options):
    table = read(content, **options)
    pd.testing.assert_frame_equal(table, expected, check_index_type=False, check_freq=False)
    return table.attrs["notes"]
