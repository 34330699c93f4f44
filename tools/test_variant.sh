#!/usr/bin/env bash
# Run tests on a scratch copy of the tree, so that the usual build is left alone.
#   lowest      every test, with each dependency at its lower bound
#   sanitized   the kernels' tests, with bounds checks and the address sanitiser (gcc on Linux)
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
(cd "$root" && git ls-files -z --cached --others --exclude-standard | tar --null -T - -cf -) |
    tar -xf - -C "$scratch"
cd "$scratch"
"${PYTHON:-python3}" -m venv .venv
export OPENBLAS_NUM_THREADS=1

case "${1:-}" in
    lowest)
        .venv/bin/python tools/requirements.py test --lowest >requirements.txt
        .venv/bin/pip install --quiet --requirement requirements.txt --editable .
        .venv/bin/python -m pytest --numprocesses auto --quiet
        ;;
    sanitized)
        BAGUS_SANITIZE=1 .venv/bin/pip install --quiet --editable . pytest
        # libstdc++ must be loaded early for the sanitiser to follow C++ exceptions in SciPy.
        LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
            ASAN_OPTIONS=detect_leaks=0 .venv/bin/python -m pytest --quiet --capture=sys \
            tests/solver tests/model tests/estimators/test_prior_knowledge.py \
            tests/estimators/test_tuning.py::test_as_published_matches_the_authors_software \
            tests/estimators/test_awkward_data.py::test_{hard_data_give_a_fit,one_variable_and_two} \
            tests/baselines/test_baseline_solutions.py
        ;;
    *) echo "Usage: $0 lowest|sanitized" >&2; exit 2 ;;
esac
