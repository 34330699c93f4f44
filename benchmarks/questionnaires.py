"""Time BagusCV on simulated answers of the size of a large questionnaire."""

from functools import partial

import numpy as np
from _harness import SEED, measure, report

from bagus import BagusCV

N_ROWS, N_ITEMS, N_TRAITS = 2800, 25, 5


def main() -> None:
    rng = np.random.default_rng(SEED)
    # Traits make the graph dense, and so the search for a prior long, as on real answers.
    traits = rng.normal(size=(N_ROWS, N_TRAITS)) + 0.5 * rng.normal(size=(N_ROWS, 1))
    attitudes = 0.7 * traits.repeat(N_ITEMS // N_TRAITS, axis=1) + rng.normal(
        size=(N_ROWS, N_ITEMS)
    )
    rows = []
    for levels, cuts in ((6, [-1.8, -1, -0.4, 0.3, 1.2]), (2, [0.5])):
        for missing in (0, 0.01):
            X = np.where(
                rng.random(attitudes.shape) < missing, np.nan, np.digitize(attitudes, cuts)
            )
            timing = measure(partial(BagusCV(ordinal=True).fit, X))
            rows.append({"levels": levels, "missing": missing} | timing)
    report(rows, "questionnaires")


if __name__ == "__main__":
    main()
