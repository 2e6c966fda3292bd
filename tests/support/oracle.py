"""The models as a textbook states them, in plain NumPy and SciPy. Nothing here uses distvar's code.

Returns are ``(days, assets)``.
"""

import math

import numpy as np
from scipy import optimize, stats


def egarch_volatility(parameters, returns):
    """Of each day, then of the next."""
    mu, omega, alpha, gamma, beta = parameters
    residuals = returns - mu
    log_variance = math.log(np.mean(residuals**2))
    shock, path = residuals.mean() / math.exp(log_variance / 2), []
    for residual in [*residuals, 0.0]:
        log_variance = omega + alpha * (abs(shock) - math.sqrt(2 / math.pi)) + gamma * shock + beta * log_variance
        path.append(math.exp(log_variance / 2))
        shock = residual / path[-1]
    return np.array(path)


def egarch_log_likelihood(parameters, returns):
    return stats.norm.logpdf(returns, parameters[0], egarch_volatility(parameters, returns)[:-1]).sum()


def adjusted(returns, parameters, window, scale_to="last"):
    volatility = np.array([egarch_volatility(*pair) for pair in zip(parameters, returns.T, strict=True)]).T
    return (returns * volatility[-2 if scale_to == "last" else -1] / volatility[:-1])[-window:]


def tail_weights(pnl, level, rule="median_unbiased"):
    """Each outcome's weight in ES. Several that tie at VaR share equally what is left of the tail."""
    tail = round(1 - level, 12)
    quantile = np.quantile(pnl, tail, method=rule)
    beyond, tied = pnl < quantile, pnl == quantile
    weights = beyond + tied * ((tail * len(pnl) - beyond.sum()) / tied.sum() if tied.sum() > 1 else 1.0)
    return weights / weights.sum()


def sample_risk(pnl, level, rule="median_unbiased"):
    return -np.quantile(pnl, round(1 - level, 12), method=rule), -tail_weights(pnl, level, rule) @ pnl


def sample_components(parts, level):
    """Component VaR and ES from each position's P&L, ``(scenarios, positions)``."""
    pnl = parts.sum(axis=1)
    ordered, quantile = np.sort(pnl), -sample_risk(pnl, level)[0]
    rank = max(int(round(1 - level, 12) * (len(pnl) + 1 / 3) + 1 / 3), 1)
    worse = parts[(pnl >= ordered[rank - 1 - rank // 4]) & (pnl <= quantile)].mean(axis=0)
    better = parts[(pnl >= quantile) & (pnl <= ordered[rank + rank // 4])].mean(axis=0)
    gap = better.sum() - worse.sum()
    at_var = worse + ((quantile - worse.sum()) / gap if gap > 0 else 0) * (better - worse)
    return -at_var, -tail_weights(pnl, level) @ parts


def normal_risk(mean, deviation, level):
    z = stats.norm.ppf(level)
    return z * deviation - mean, stats.norm.pdf(z) / (1 - level) * deviation - mean


def ewma_covariance(returns, decay=0.94):
    weights = decay ** np.arange(len(returns))[::-1]
    return (returns * weights[:, None]).T @ returns / weights.sum()


def kendall_correlation(returns):
    tau = np.eye(returns.shape[1])
    for a, b in zip(*np.triu_indices(len(tau), 1), strict=True):
        tau[a, b] = tau[b, a] = stats.kendalltau(returns[:, a], returns[:, b]).statistic
    return np.sin(np.pi * tau / 2)


def spearman_correlation(returns):
    return 2 * np.sin(np.pi * np.corrcoef(stats.rankdata(returns, axis=0).T) / 6)


def likelihood_correlation(returns):
    return score_correlation(stats.norm.ppf(stats.rankdata(returns, axis=0) / (len(returns) + 1)))


def score_correlation(scores):
    size = scores.shape[1]

    def matrix(entries):
        root = np.eye(size)
        root[np.tril_indices(size, -1)] = entries
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        return root @ root.T

    def loss(entries):
        return -stats.multivariate_normal(cov=matrix(entries)).logpdf(scores).sum()

    return matrix(optimize.minimize(loss, np.zeros(size * (size - 1) // 2), tol=1e-10).x)


def copula_scenarios(returns, correlation, dof, count, seed=0):
    """Antithetic pseudo-random draws through empirical margins. ``dof`` is None for the Gaussian copula."""
    rng = np.random.default_rng(seed)
    latent = rng.standard_normal((count // 2, len(correlation))) @ np.linalg.cholesky(correlation).T
    if dof is not None:
        latent *= np.sqrt(dof / rng.chisquare(dof, (count // 2, 1)))
    latent = np.concatenate([latent, -latent])
    uniforms = stats.norm.cdf(latent) if dof is None else stats.t.cdf(latent, dof)
    positions = (np.arange(1, len(returns) + 1) - 1 / 3) / (len(returns) + 1 / 3)
    margins = zip(uniforms.T, np.sort(returns, axis=0).T, strict=True)
    return np.array([np.interp(drawn, positions, ordered) for drawn, ordered in margins]).T


def egarch_paths(returns, parameters, window, horizon, count, seed=0, pool=None):
    """Summed returns of paths that draw whole days of standardised shocks, or adjusted returns from ``pool``."""
    rng = np.random.default_rng(seed)
    _, _, alpha, gamma, beta = np.array(parameters).T
    past = np.array([egarch_volatility(*pair) for pair in zip(parameters, returns.T, strict=True)]).T
    shocks = (returns / past[:-1])[-window:] if pool is None else pool / past[-2]
    standardised, usual = stats.zscore(shocks), np.log(past**2).mean(axis=0)
    log_variance, total = np.tile(np.log(past[-1] ** 2), (count, 1)), horizon * returns[-window:].mean(axis=0)
    for _ in range(horizon):
        z = standardised[rng.integers(len(shocks), size=count)]
        total = total + np.exp(log_variance / 2) * shocks.std(axis=0) * z
        news = alpha * (np.abs(z) - np.abs(standardised).mean(axis=0)) + gamma * z
        log_variance = usual + beta * (log_variance - usual) + news
    return total
