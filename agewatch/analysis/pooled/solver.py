"""Fits every candidate shape at once, and weighs them by their evidence."""

from dataclasses import dataclass, replace

import numpy as np

from agewatch.analysis.data import Floats
from agewatch.analysis.pooled.frame import Frame
from agewatch.analysis.pooled.posterior import Posterior
from agewatch.analysis.pooled.scatter import LEAST_SD, Scatter, estimate_scatter
from agewatch.analysis.pooled.shapes import (
    BEND,
    CORE,
    LOG_BETA,
    LOG_TAU,
    PIVOT,
    SHARE,
    SLOPE,
    START,
    Candidate,
    keep_valid,
)

# How much worse than stated the ovens may be, and how likely that is.
OVEN_FACTORS = ((1.0, 0.98), (3.0, 0.02))
FREE_OFFSET_SD = 4.0  # of ln τ: so wide that each oven finds its own time scale
_START_SLOPES = np.array([-10, -3, 2, 5, 8, 11, 14, 18, 24, 34.0])  # E/R in kK
_PULL_GRID = 9
_NEGLIGIBLE = 5e-4


@dataclass(frozen=True, eq=False)
class _Prior:
    """Independent normal priors, a row for each candidate."""

    mean: Floats
    sd: Floats

    def with_offsets(self, offset_sd: Floats) -> "_Prior":
        sd = self.sd.copy()
        sd[:, CORE:] = offset_sd
        return _Prior(self.mean, sd)


def fit_pooled(
    frame: Frame,
    shapes: list[Candidate],
    initial: float | None,
    *,
    free_ovens: bool = False,
    known_scatter: Scatter | None = None,
) -> Posterior:
    """The posterior of the pooled model. With `free_ovens`, τ need not follow Arrhenius."""
    kappa = np.array([shape.kappa for shape in shapes])
    prior = _make_prior(frame, shapes, initial)
    theta = prior.mean.copy()
    theta[:, [LOG_TAU, SLOPE, LOG_BETA]], fitted, residual = _rough_fit(frame)
    theta = keep_valid(theta, kappa)
    dof = max(len(residual) - 4.5 - free_ovens * (frame.in_oven.shape[1] - 2), 1.0)
    best, by_log_time = 0, np.zeros_like(fitted)

    # The weights follow from the fit and the fit from the weights. Few rounds settle both.
    for round_ in range(6):
        scatter = known_scatter or estimate_scatter(frame, fitted, residual, dof)
        timing = (by_log_time * np.minimum(frame.cells.time_relative_sd, 10)) ** 2
        variance = scatter.of_means(fitted, frame.cells.count) + timing
        offset_sd = frame.offset_sd(theta[best, SLOPE])
        prior = prior.with_offsets(offset_sd * 0 + FREE_OFFSET_SD if free_ovens else offset_sd)
        theta, curves, jacobian, cost = _descend(frame, theta, kappa, prior, 1 / variance)
        best, before = int(cost.argmin()), residual @ residual
        fitted, by_log_time = curves[best], jacobian[best, :, LOG_TAU]
        residual = frame.observed - fitted
        if round_ and residual @ residual > 0.7 * before:
            break

    scatter = known_scatter or estimate_scatter(frame, fitted, residual, dof)
    pull_sd = np.array([scatter.pull_sd]) if known_scatter else _pull_grid(frame, scatter, dof)
    specimens = replace(scatter, pull_sd=0.0).of_means(fitted, frame.cells.count) + timing
    variances = specimens + pull_sd[:, None] ** 2 * scatter.profile(fitted)
    factors = ((1.0, 1.0),) if free_ovens else OVEN_FACTORS
    parts = [
        _integrate(
            theta,
            frame.observed - curves,
            jacobian,
            variances,
            prior.with_offsets(factor * prior.sd[0, CORE:]),
        )
        for factor, _ in factors
    ]
    means, covariances, log_evidence = (np.concatenate(each) for each in zip(*parts, strict=True))
    weight = np.outer([p for _, p in factors], [shape.weight for shape in shapes]).ravel()
    weight *= np.exp(log_evidence - log_evidence.max())
    kept = np.flatnonzero(weight > _NEGLIGIBLE * weight.max())
    kept = kept[np.argsort(-weight[kept], kind="stable")]
    shape_of = kept % len(shapes)
    return Posterior(
        frame=frame,
        shapes=[shapes[index] for index in shape_of],
        theta=keep_valid(means[kept], kappa[shape_of]),
        covariance=covariances[kept],
        weight=weight[kept] / weight[kept].sum(),
        scatter=scatter,
        fitted=fitted,
        variance=scatter.of_means(fitted, frame.cells.count) + timing,
        dof=dof,
    )


def _make_prior(frame: Frame, shapes: list[Candidate], initial: float | None) -> _Prior:
    mean = np.zeros((len(shapes), CORE + frame.in_oven.shape[1]))
    sd = np.ones_like(mean)
    if initial is None:
        mean[:, START], sd[:, START] = -0.1, 0.3
    else:
        mean[:, START], sd[:, START] = frame.scale.progress(np.array(initial)), LEAST_SD
    mean[:, LOG_TAU], sd[:, LOG_TAU] = frame.log_time[frame.cells.aged].mean(), 20.0
    mean[:, SLOPE], sd[:, SLOPE] = 10.0, 30.0
    mean[:, LOG_BETA], sd[:, LOG_BETA] = -0.1, 0.8
    mean[:, [SHARE, BEND]] = [(shape.share, shape.bend) for shape in shapes]
    sd[:, [SHARE, BEND]] = [(shape.share_sd, shape.bend_sd) for shape in shapes]
    return _Prior(mean, sd)


def _rough_fit(frame: Frame) -> tuple[Floats, Floats, Floats]:
    """ln τ, B and ln β of the best plain curve on a coarse grid, with its values and residuals."""
    reduced = frame.log_time - _START_SLOPES[:, None] * frame.x
    log_taus = np.quantile(reduced[:, frame.cells.aged], [0.15, 0.35, 0.55, 0.7, 0.85, 1], axis=1)
    log_betas = np.log([0.3, 0.6, 1.2, 2.5])
    v = np.exp(log_betas)[:, None, None, None] * (reduced - log_taus[..., None])
    curves = PIVOT / 0.45 * -np.expm1(-0.6 * np.exp(np.minimum(v, 10)))
    misfit = ((curves - frame.observed) ** 2).sum(axis=-1)
    beta, tau, slope = np.unravel_index(misfit.argmin(), misfit.shape)
    start = np.array([log_taus[tau, slope], _START_SLOPES[slope], log_betas[beta]])
    return start, curves[beta, tau, slope], frame.observed - curves[beta, tau, slope]


def _descend(
    frame: Frame, theta: Floats, kappa: Floats, prior: _Prior, weight: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Levenberg-Marquardt on all candidates together: parameters, values, Jacobians and costs."""
    precision = prior.sd**-2
    identity = np.eye(theta.shape[1])

    def assess(trial: Floats) -> tuple[Floats, Floats, Floats]:
        curves, jacobian = frame.evaluate(trial, kappa)
        penalty = ((trial - prior.mean) ** 2 * precision).sum(axis=1)
        return curves, jacobian, (frame.observed - curves) ** 2 @ weight + penalty

    theta = theta.copy()
    curves, jacobian, cost = assess(theta)
    damping = np.full(len(theta), 1e-4)
    for _ in range(40):
        weighted = jacobian.transpose(0, 2, 1) * weight
        hessian = weighted @ jacobian + precision[..., None] * identity
        downhill = (weighted @ (frame.observed - curves)[..., None])[..., 0]
        downhill -= (theta - prior.mean) * precision
        damped = hessian * (1 + damping[:, None, None] * identity)
        step = np.linalg.solve(damped, downhill[..., None])[..., 0]
        # Finished when no candidate that could still matter has anything left to gain.
        gain = (step * downhill).sum(axis=1)
        if not np.any((gain > 0.01) & (cost - 20 * gain < cost.min() + 15)):
            break
        trial = keep_valid(theta + step, kappa)
        outcome = assess(trial)
        better = outcome[2] < cost
        for old, new in zip((theta, curves, jacobian, cost), (trial, *outcome), strict=True):
            old[better] = new[better]
        damping = np.where(better, np.maximum(damping / 8, 1e-11), damping * 10 + 1e-5)
    return theta, curves, jacobian, cost


def _pull_grid(frame: Frame, scatter: Scatter, dof: float) -> Floats:
    """Pull deviations that the data allow, spaced evenly in the log of a mean's deviation."""
    floor = max(scatter.specimen_sd**2 * float(np.mean(1 / frame.cells.count)), 0.0)
    likeliest = floor + scatter.pull_sd**2
    width = np.sqrt(2 / dof)
    least = max(floor + LEAST_SD**2, likeliest * np.exp(-2.5 * width))
    most = likeliest * np.exp(min(3.5 * width, 4))
    return np.sqrt(np.geomspace(least, most, _PULL_GRID) - floor)


def _integrate(
    theta: Floats, residual: Floats, jacobian: Floats, variances: Floats, prior: _Prior
) -> tuple[Floats, Floats, Floats]:
    """Each candidate's mean, covariance and log evidence, averaged over the rows of `variances`.

    The curve is taken as linear in its parameters about the optimum (Laplace's approximation).
    """
    scaled = jacobian * prior.sd[:, None, :]
    away = (theta - prior.mean) / prior.sd
    weighted = scaled.transpose(0, 2, 1)[:, None] / variances[:, None, :]
    hessian = weighted @ scaled[:, None] + np.eye(theta.shape[1])
    downhill = weighted @ residual[:, None, :, None] - away[:, None, :, None]
    covariance = np.linalg.inv(hessian)
    step = covariance @ downhill
    cost = residual**2 @ (1 / variances).T + (away**2).sum(axis=1)[:, None]
    cost -= (step * downhill).sum(axis=(2, 3))
    log_evidence = -(cost + np.linalg.slogdet(hessian)[1] + np.log(variances).sum(axis=1)) / 2

    peak = log_evidence.max(axis=1)
    weight = np.exp(log_evidence - peak[:, None])
    total = weight.sum(axis=1)
    weight = (weight / total[:, None])[..., None, None]
    shift = (weight * step).sum(axis=1)
    spread = step - shift[:, None]
    pooled = (weight * (covariance + spread * spread.swapaxes(2, 3))).sum(axis=1)
    return (
        theta + shift[..., 0] * prior.sd,
        pooled * prior.sd[:, :, None] * prior.sd[:, None, :],
        peak + np.log(total),
    )
