"""Runs of links that generators and families share. G is the CDF that a run is given."""

from lindbayes.links import (
    Expm1,
    Flip,
    Growth,
    LindleyMixture,
    Link,
    Log1p,
    Odds,
    Power,
    Reciprocal,
    Reversed,
    Scale,
    Transmute,
)
from lindbayes.links.base import Chain


def lindley(theta: str) -> Chain:
    """Give the links of L(H; theta), where L is the Lindley CDF."""
    return (Scale(theta), LindleyMixture(theta))


def reversed_lindley(theta: str) -> Chain:
    """Give the links of G^theta (1 - theta / (1 + theta) log G)."""
    return (Reversed(lindley(theta)),)


def odd_lindley(alpha: str) -> Chain:
    """Give the links of L(G / (1 - G); alpha)."""
    return (Expm1(), *lindley(alpha))


def logistic(alpha: str) -> Chain:
    """Give the links that raise the odds to the power alpha."""
    return (Odds((Power(alpha),)),)


def exponentiated(alpha: str) -> Chain:
    """Give the links of G^alpha."""
    return (Reversed((Scale(alpha),)),)


def lomax(alpha: str, beta: str) -> Chain:
    """Give the links of 1 - (1 + H / beta)^-alpha."""
    return (Scale(beta, -1), Log1p(), Scale(alpha))


def transmuted(alpha: str) -> Chain:
    """Give the links of (1 + alpha) G - alpha G^2."""
    return (Transmute(alpha),)


def geometric(p: str) -> Chain:
    """Give the links of Marshall and Olkin's G / (1 - p (1 - G))."""
    return (Odds((Scale(p),)),)


def power(alpha: str) -> Chain:
    """Give the links of G(x^alpha). They go before the baseline's."""
    return (Power(alpha),)


def gompertz(rate: str, growth: str) -> Chain:
    """Give the links of Gompertz's law."""
    return (Growth(growth), Scale(rate))


def inverted(*links: Link) -> Chain:
    """Give the links of 1 / X from those of X."""
    return (Reciprocal(), *links, Flip())


def inverse_exponential(lam: str) -> Chain:
    """Give the links of exp(-lam / x)."""
    return (Scale(lam, -1), *inverted())


def exponential_power(alpha: str, lam: str) -> Chain:
    """Give the links of the cumulative hazard exp((lam x)^alpha) - 1."""
    return (Scale(lam), Power(alpha), Expm1())
