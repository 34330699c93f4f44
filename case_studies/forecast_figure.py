"""Draw the forecast of a real afternoon at the bank, with what then happened."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt

from bagus import datasets, forecast

# An illustration, not a typical day: the last of a month, whose morning beats the baseline.
DATE = "2003-06-30"
INTERVALS_SEEN = 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("output"))
    folder = parser.parse_args().out

    calls = datasets.load_bank_calls()
    day = calls.loc[DATE]
    model = forecast.IntradayForecaster(holidays="US").fit(calls[calls.index < DATE])
    rest = model.forecast(day.iloc[:INTERVALS_SEEN])
    total, later = rest.total(), day.iloc[INTERVALS_SEEN:]

    figure, ax = plt.subplots(figsize=(9, 4.8), layout="constrained")
    rest.plot(ax=ax)
    positions = range(INTERVALS_SEEN, len(day))
    ax.plot(positions, later, ".", color="#d55e00", ms=4, zorder=5, label="what then happened")
    ax.axvline(INTERVALS_SEEN - 0.5, color="0.3", lw=0.8)
    ax.text(
        INTERVALS_SEEN + 2,
        15,
        f"Calls still to come at {later.index[0]}\n"
        f"forecast {total['median']:,.0f} (90%: {total['lower']:,.0f} to {total['upper']:,.0f})\n"
        f"actual {later.sum():,.0f}",
        linespacing=1.5,
    )
    ax.set_title(f"Calls to a bank, {ax.get_title(loc='left')}", loc="left")
    ax.set_title("Data: Weinberg, Brown and Stroud (2007)", loc="right", size="small", color="0.4")
    ax.set(xlabel="", ylabel="calls in five minutes")
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.07), ncols=3)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "forecast.png", dpi=130)


if __name__ == "__main__":
    main()
