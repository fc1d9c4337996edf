"""From the pairs' curves to the posterior, by a sum or a sampler over partitions."""
