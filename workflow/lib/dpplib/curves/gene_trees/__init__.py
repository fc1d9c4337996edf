"""Exact curves for a few loci, from a Markov chain over their gene trees."""
