"""Compile the kernels. Everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("BAGUS_SANITIZE") == "1"

if sys.platform == "win32":
    compile_args, link_args = ["/O2"], []
elif CHECKED:
    link_args = ["-fsanitize=address"]
    compile_args = ["-O1", "-g", "-fno-omit-frame-pointer", *link_args]
else:
    compile_args, link_args = ["-O3", "-g0"], []

kernels = [
    Extension(
        f"bagus._kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=["bagus/_kernels"],
        depends=[header.as_posix() for header in source.parent.glob("*.h")],
        extra_compile_args=compile_args,
        extra_link_args=link_args,
    )
    for source in sorted(Path("bagus/_kernels").glob("*.pyx"))
]

setup(
    options={"build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        kernels,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
)
