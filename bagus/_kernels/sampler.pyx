"""Markov chain moves on a graph and on its prior.

With A the scatter matrix and n its degrees of freedom, they leave this density unchanged:

    det(Theta)^(n/2) exp(-tr(A Theta) / 2) * product over edges of slab(theta_ij)
        * prior(graph | tree, log odds) * prior(tree) * prior(log odds)
"""

include "random.pxi"
include "deferred.pxi"
include "mixture.pxi"
include "state.pxi"
include "skeleton.pxi"
include "gibbs.pxi"
include "scales.pxi"
include "pairs.pxi"
include "relink.pxi"
include "leaves.pxi"
include "sizes.pxi"
