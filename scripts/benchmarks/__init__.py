"""Speed and memory against their targets, by subject. `scripts/benchmark` runs them."""
