"""Compiled inner loops. Each does a bounded piece of work without the GIL and returns."""

from importlib.util import find_spec
from pathlib import Path


def require_built() -> None:
    """Say what to run if any kernel is not compiled. Each has a stub, which names it."""
    folder = Path(__file__).parent
    missing = [s.stem for s in folder.glob("*.pyi") if find_spec(f"{__name__}.{s.stem}") is None]
    if missing:
        raise ImportError(
            f"The compiled kernels of bagus are not built for this Python ({', '.join(missing)}). "
            f"In {folder.parents[1]}, run `pip install -e .`, or run `make install` and use "
            ".venv/bin/python. If bagus is installed already, start Python in another folder."
        )
