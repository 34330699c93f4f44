"""Train the network that comes with the package, on simulated series alone, and rewrite its file.

It takes about ten minutes and 6 GiB of memory. Run it after any change to the network's features.
"""

import argparse

import joblib
import numpy as np
from _simulated_series import Simulator

from bagus._utils._parallel import one_blas_thread
from bagus.forecast._networks._examples import Examples, draw_examples
from bagus.forecast._networks._network import PRETRAINED, Network, Schedule

FIRST_SEED, SERIES_A_SEED, EXAMPLES_A_SERIES = 10_000, 2000, 50
WIDTHS = (128, 96, 96)


def simulate(seed: int) -> Examples:
    rng, parts = np.random.default_rng(seed), []
    for _ in range(SERIES_A_SEED):
        context, panel = Simulator(rng).series()
        if (n_targets := len(context.values) - context.first_origin) > 0:
            parts.append(draw_examples(context, panel, min(EXAMPLES_A_SERIES, 3 * n_targets), rng))
    return Examples.joined(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=160_000)
    parser.add_argument("--steps", type=int, default=160_000)
    parser.add_argument("--n-jobs", type=int)
    options = parser.parse_args()
    seeds = FIRST_SEED + np.arange(options.series // SERIES_A_SEED)
    examples = Examples.joined(
        joblib.Parallel(options.n_jobs)(map(joblib.delayed(simulate), seeds))
    )
    rng, schedule = np.random.default_rng(0), Schedule(options.steps, 512, 2e-3, 0.03, 0.03)
    with one_blas_thread():
        network = Network.untrained(examples, WIDTHS, rng).trained(examples, schedule, rng)
    np.savez_compressed(PRETRAINED, *(each.astype(np.float16) for each in network.layers))


if __name__ == "__main__":
    main()
