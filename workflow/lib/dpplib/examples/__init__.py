"""The example studies of `dpplib init`, simulated with known times."""
