"""Life-loss equations that take a whole community, not a place."""

import math

from ..methods import constants


def dekay_mcclelland(par: float, warning_h: float, high_force: bool) -> float:
    """DeKay and McClelland 1993. It is not linear in PAR: splitting a group inflates the loss."""
    fit, hours = constants("dekay"), max(0.0, warning_h)
    exponent = fit["warning_per_h"] * hours + high_force * (fit["force"] + fit["warning_force_per_h"] * hours)
    return par / (1 + fit["scale"] * par ** fit["par_exponent"] * math.exp(min(exponent, 600)))


def dekay_turning_h() -> float:
    """Past this warning, the fit gives fewer deaths for high force than for low."""
    return -constants("dekay")["force"] / constants("dekay")["warning_force_per_h"]


def brown_graham(par: float, warning_min: float) -> float:
    """Brown and Graham 1988. For a few people the middle form would pass the unwarned loss, so that caps it."""
    fit = constants("brown_graham")
    unwarned = fit["short_rate"] * par
    if warning_min < fit["short_below_min"]:
        return unwarned
    if warning_min > fit["long_above_min"]:
        return fit["long_rate"] * par
    return min(unwarned, par ** fit["middle_exponent"])
