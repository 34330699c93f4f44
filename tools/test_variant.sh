#!/usr/bin/env bash
# Run tests on a scratch copy of the tree, so that the usual build is left alone.
#   lowest      every test, with each dependency at its lower bound
#   sanitized   the kernels' tests, with bounds checks and the address sanitiser (gcc on Linux)
#   clang       the kernels' tests, built with clang
#   plain-c     the same, as a compiler without GNU extensions or x86 intrinsics builds them
#   arm64       the same, cross-compiled and run under qemu (Debian 12 on x86-64)
set -euo pipefail
variant=${1:-}
kernel_tests=(
    tests/solver tests/model tests/utils/test_small_kernels.py
    tests/estimators/test_prior_knowledge.py
    tests/estimators/test_tuning.py::test_as_published_matches_the_authors_software
    tests/estimators/test_awkward_data.py::test_{hard_data_give_a_fit,one_variable_and_two}
    tests/baselines/test_baseline_solutions.py
    tests/forecast/members tests/forecast/test_smoothing.py
)

need() {
    command -v "$1" >/dev/null && return
    echo "test-$variant needs $1. On Debian, install it with: apt-get install $2" >&2
    exit 1
}
case "$variant" in
    lowest) ;;
    sanitized) need gcc gcc ;;
    clang | plain-c) need clang clang ;;
    arm64)
        need qemu-aarch64 qemu-user
        need aarch64-linux-gnu-gcc "gcc-aarch64-linux-gnu libc6-dev-arm64-cross"
        ;;
    *) echo "Usage: $0 lowest|sanitized|clang|plain-c|arm64" >&2; exit 2 ;;
esac

root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$root"
git ls-files --cached --others --exclude-standard | grep -vxFf <(git ls-files --deleted; echo) |
    tar -T - -cf - | tar -xf - -C "$scratch"
cd "$scratch"
"${PYTHON:-python3}" -m venv .venv
python=.venv/bin/python
export OPENBLAS_NUM_THREADS=1

install() { .venv/bin/python -m pip install --quiet "$@"; }
build() { install --no-build-isolation --no-deps --editable .; }
run() { "$python" -m pytest --quiet "$@"; }

if [ "$variant" = lowest ]; then
    "$python" tools/requirements.py test --lowest >requirements.txt
    install --requirement requirements.txt
    build
    run --numprocesses auto
    exit
fi

"$python" tools/requirements.py >requirements.txt
locked=(--constraint tools/lock.txt --requirement requirements.txt pytest pytest-xdist)
install "${locked[@]}"
case "$variant" in
    sanitized)
        BAGUS_SANITIZE=1 build
        # libstdc++ must be loaded early for the sanitiser to follow C++ exceptions in SciPy.
        LD_PRELOAD="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)" \
            ASAN_OPTIONS=detect_leaks=0 run --capture=sys "${kernel_tests[@]}"
        exit
        ;;
    clang) CC=clang LDSHARED="clang -shared" build ;;
    plain-c)
        # With these, clang no longer passes for GCC, and refuses what Microsoft's compiler would.
        plain="-std=c11 -fgnuc-version=0 -U__SSE2__ -Werror=gnu -Werror=vla -Werror=pointer-arith"
        CC="clang $plain" LDSHARED="clang -shared" build
        ;;
    arm64)
        bash tools/arm64_python.sh arm64
        install "${locked[@]}" --target arm64/usr/lib/python3/dist-packages --only-binary :all: \
            --python-version 3.11 --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64
        "$python" setup.py --version >/dev/null # This writes the C, which is slow under emulation.
        python=arm64/python
        headers=$scratch/arm64/usr/include
        CPPFLAGS="-I$headers/python3.11 -I$headers" "$python" setup.py --quiet build_ext --inplace
        "$python" -c 'import platform; assert platform.machine() == "aarch64"'
        ;;
esac
run --numprocesses auto "${kernel_tests[@]}"
