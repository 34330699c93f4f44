"""Related graphs for several groups: the prior that they share, and EM over all of them."""
