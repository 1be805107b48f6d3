"""From one log-likelihood ratio an observable to the probability that the whole prediction is right.

Observables fail together, so the truth lies between the product of their probabilities and the least of them.
Its logit is fitted as a linear function of those two logits.
"""

import numpy as np
import scipy.optimize
import scipy.special

UNCHANGED = [0.5, 0.5, 0.0]
_PRIOR = 2.0  # holds the fit near UNCHANGED when there are few errors to learn from


def _features(log_odds: np.ndarray) -> np.ndarray:
    margins = np.minimum(np.abs(log_odds.astype(np.float64)), 200.0)
    all_right = scipy.special.log_expit(margins).sum(axis=1)
    return np.column_stack([margins.min(axis=1), all_right - np.log(-np.expm1(all_right)), np.ones(len(margins))])


def confidence(log_odds: np.ndarray, coefficients: list[float]) -> np.ndarray:
    return scipy.special.expit(_features(log_odds) @ coefficients)


def calibrate(log_odds: np.ndarray, right: np.ndarray) -> list[float]:
    """The coefficients, by logistic regression on shots with known outcomes."""
    signed = _features(log_odds) * np.where(right, 1.0, -1.0)[:, None]

    def loss(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        scores, away = signed @ coefficients, coefficients - UNCHANGED
        value = _PRIOR * away @ away - scipy.special.log_expit(scores).sum()
        return value, 2 * _PRIOR * away - scipy.special.expit(-scores) @ signed

    return scipy.optimize.minimize(loss, UNCHANGED, jac=True, method="L-BFGS-B").x.round(5).tolist()
