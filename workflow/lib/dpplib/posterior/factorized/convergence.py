"""How far several Markov chains can be trusted. Traces are (chains, draws)."""

import numpy as np

_BATCHES = 10  # a chain


def _halves(traces: np.ndarray) -> np.ndarray:
    return traces[:, : traces.shape[1] // 2 * 2].reshape(2 * len(traces), -1).astype(float)


def _variances(halves: np.ndarray) -> tuple[float, float]:
    """Estimate the variance within the chains, and the variance in all."""
    within = halves.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / halves.shape[1]) + halves.mean(axis=1).var(ddof=1)


def r_hat(traces: np.ndarray) -> float:
    """Split R-hat (Gelman et al. 2013); 1 for a constant."""
    within, total = _variances(_halves(traces))
    return 1.0 if np.ptp(traces) == 0 else float(np.sqrt(total / max(within, total * 1e-6)))


def effective_size(traces: np.ndarray) -> float:
    """Estimate the effective sample size by Geyer's initial positive sequence."""
    if np.ptp(traces) == 0:
        return float(traces.size)
    halves = _halves(traces)
    n = halves.shape[1]
    spectrum = np.abs(np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * n)) ** 2
    covariance = np.fft.irfft(spectrum.mean(axis=0))[: n // 2 * 2] / n
    within, total = _variances(halves)
    couples = (1 - (within - covariance) / total).reshape(-1, 2).sum(axis=1)
    positive = couples[: np.argmax(np.append(couples, 0) <= 0)]
    return float(halves.size / max(2 * positive.sum() - 1, 1))


def shares_with_errors(counts: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """How often each of 1..most occurs, and its standard error by batch means."""
    batches = [batch for trace in counts for batch in np.array_split(trace, _BATCHES)]
    shares = np.array(
        [np.bincount(batch, minlength=most + 1)[1:] / len(batch) for batch in batches]
    )
    return shares.mean(axis=0), shares.std(axis=0, ddof=1) / np.sqrt(len(batches))
