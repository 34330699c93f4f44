"""Follow simulated surges day by day, and count how often the 90% intervals hold the calls."""

from itertools import product

import pandas as pd
from _report import Report, make_parser

from bagus import datasets, forecast

QUIET_DAYS, DAYS_AFTER = 60, 5
FACTORS, LENGTHS, SEEDS = (2, 5), (3, 5, 10), range(3)


def coverage_by_day(factor: int, length: int, seed: int) -> list[float]:
    """Forecast each day before it starts, from the surge's first day to some days after its end."""
    calls = datasets.make_call_center(QUIET_DAYS + length + DAYS_AFTER, 14, random_state=seed)
    calls.iloc[QUIET_DAYS : QUIET_DAYS + length] *= factor
    model, shares = forecast.IntradayForecaster().fit(calls.iloc[:QUIET_DAYS]), []
    for _, day in calls.iloc[QUIET_DAYS:].iterrows():
        frame = model.forecast().summary_frame(0.9)
        shares.append(day.between(frame["lower"], frame["upper"]).mean())
        model.update(day, last_interval="complete")
    return shares


def main() -> None:
    options, rows = make_parser(__doc__).parse_args(), {}
    for factor, length in product(FACTORS, LENGTHS):
        days = pd.DataFrame([coverage_by_day(factor, length, seed) for seed in SEEDS]).mean()
        rows[factor, length] = {"all_days": days.mean(), "from_the_third": days[2:].mean()}
    table = pd.DataFrame(rows).T.rename_axis(["factor", "length"])
    print(table.to_string(float_format="{:.3f}".format))
    Report.from_options(options).save_table(table, "surges")


if __name__ == "__main__":
    main()
