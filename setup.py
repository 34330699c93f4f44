"""Compile the kernels. Everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("BAGUS_SANITIZE") == "1"
FOLDER = Path("bagus/_kernels")
# Cython's support for memoryviews is most of a module's C, so it is compiled once, into this one.
SHARED = "bagus._kernels._cyutility"

if sys.platform == "win32":
    compile_args, link_args = ["/O2"], []
elif CHECKED:
    link_args = ["-fsanitize=address"]
    compile_args = ["-O1", "-g", "-fno-omit-frame-pointer", *link_args]
else:
    # Integers that wrap, as Python's own flags ask, and a sqrt that sets errno slow the loops.
    compile_args, link_args = ["-O3", "-g0", "-fno-wrapv", "-fno-math-errno"], []

kernels = [
    Extension(
        f"bagus._kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=[FOLDER.as_posix()],
        depends=[header.as_posix() for header in FOLDER.glob("*.h")],
        extra_compile_args=compile_args,
        extra_link_args=link_args,
    )
    for source in sorted(FOLDER.glob("*.pyx"))
]
support = Extension(
    SHARED,
    [(FOLDER / "_cyutility.c").as_posix()],  # Cython writes it.
    extra_compile_args=compile_args,
    extra_link_args=link_args,
)

setup(
    options={"build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        [*kernels, support],
        build_dir="build/checked" if CHECKED else "build/cython",
        shared_utility_qualified_name=SHARED,
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            # Nothing pickles or introspects a kernel, and the code for that is slow to compile.
            "auto_pickle": False,
            "binding": False,
        },
    ),
)
