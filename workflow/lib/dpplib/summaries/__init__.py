"""A pair's data as counts of sites or as sequences, and the summary statistics of either."""
