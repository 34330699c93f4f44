"""The flags of each release, so that an abbreviation which once worked keeps its meaning."""

from collections.abc import Sequence

_EVERY_COMMAND = "help example out plot jobs decimal encoding sheet"
_READING_0_1 = """level interval queue exclude layout date-column time-column value-column
    queue-column dayfirst monthfirst year stamps timezone opens absent repeated negative"""
_READING_0_2 = """holidays events regressor hours handle-time-column id-column where day-starts
    dates last-interval"""
_READING_0_3 = "overwrite handle-time-is abandoned-column wait-column wait-is id-lasts"

# For each command, what each release added, oldest first. The next release's flags go after them.
ADDED = {
    "forecast": (
        f"""{_EVERY_COMMAND} {_READING_0_1} cutoff date model save-model handle-time service-level
        answer-time""",
        f"{_READING_0_2} days correct title patience shrinkage max-occupancy",
        f"{_READING_0_3} steps season-length",
    ),
    "backtest": (
        f"{_EVERY_COMMAND} {_READING_0_1} cutoff start",
        f"{_READING_0_2} lead",
        _READING_0_3,
    ),
    "graph": (
        f"{_EVERY_COMMAND} drop nonparanormal criterion",
        "fdr group covariance sparse auto lags heavy-tails n-factors factors covariates",
        """ordinal compositional subjects weights sample-weight categories missing levels header
        centrality overwrite""",
    ),
}


def spelled_out(words: Sequence[str]) -> list[str]:
    """Write each abbreviated flag in full, as the first release that took it did."""
    words = list(words)
    if words and words[0] in ADDED:
        end = words.index("--") if "--" in words else len(words)
        words[1:end] = [_in_full(word, ADDED[words[0]]) for word in words[1:end]]
    return words


def _in_full(word: str, releases: Sequence[str]) -> str:
    start, equals, value = word.partition("=")
    flags: list[str] = []
    for added in releases:
        flags += [f"--{name}" for name in added.split()]
        if start in flags:
            break
        matches = [flag for flag in flags if flag.startswith(start)]
        if len(matches) == 1:
            return matches[0] + equals + value
    return word
