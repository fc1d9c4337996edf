"""The generative model: what was sampled, the priors, the histories and the clock."""
