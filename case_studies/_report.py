"""Where the case studies find their data, and put their tables and figures."""

import argparse
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parent.parent


def data_file(name: str) -> Path:
    """Find a file of real data, or stop and say where to put it."""
    path = Path(os.environ.get("BAGUS_DATA", ""), name)
    if not path.is_file():
        sys.exit(
            f"There is no {path}. Set BAGUS_DATA to the folder that holds it. See docs/data.md."
        )
    return path


def make_parser(description: str | None) -> argparse.ArgumentParser:
    """Start a command line with the options that `Report.from_options` reads."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=ROOT / "output",
        metavar="FOLDER",
        help="where results go (default: output/)",
    )
    parser.add_argument(
        "--publish",
        action="store_true",
        help="write tables to case_studies/results/ and figures to docs/figures/ instead",
    )
    return parser


@dataclass(frozen=True)
class Report:
    """A folder for tables and one for figures."""

    tables: Path
    figures: Path

    @classmethod
    def from_options(cls, options: argparse.Namespace) -> "Report":
        if options.publish:
            return cls(ROOT / "case_studies" / "results", ROOT / "docs" / "figures")
        return cls(options.out, options.out)

    def save_table(self, table: pd.DataFrame, name: str) -> None:
        path = self.tables / f"{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(path, float_format="%.3f", lineterminator="\n")
        print(f"Wrote {path}")

    def save_figure(self, figure: Figure, name: str) -> None:
        path = self.figures / f"{name}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=90)
        plt.close(figure)
        print(f"Wrote {path}")
