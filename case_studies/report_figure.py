"""Photograph the top of the planner's page for a real day at the bank. It needs Chromium."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from _report import Report, make_parser

COMMAND = (
    "forecast --example bank --interval 30 --holidays US "
    "--handle-time 240 --patience 90 --shrinkage 0.3 --max-occupancy 0.9"
)
WINDOW = "1080,1935"


def main() -> None:
    picture = Report.from_options(make_parser(__doc__).parse_args()).figures / "report.png"
    browser = shutil.which("chromium") or shutil.which("google-chrome")
    if browser is None:
        sys.exit("Install Chromium or Chrome, which takes the picture.")
    picture.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        subprocess.run([sys.executable, "-m", "bagus", *COMMAND.split(), "--out", page], check=True)
        # Containers cannot give Chromium its sandbox, and this page is our own.
        flags = ["--headless", "--no-sandbox", "--hide-scrollbars", f"--user-data-dir={folder}"]
        flags += ["--disable-background-networking", f"--window-size={WINDOW}"]
        subprocess.run([browser, *flags, f"--screenshot={picture}", page.as_uri()], check=True)


if __name__ == "__main__":
    main()
