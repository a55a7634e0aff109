"""Condensation in a horizontal tube. `correlations` makes these functions public.

G is the mass flux in kg/(m2 s), x the quality, D the diameter in m, and
    Re_LO = G D/mu_l;  Re_L = (1 - x) Re_LO;  Pr = mu_l cp_l/k_l;  r = rho_l/rho_g;  m = mu_g/mu_l
    a_LO = 0.023 Re_LO^0.8 Pr^0.4 k_l/D;  J_G = x G/sqrt(g D rho_g (rho_l - rho_g))
"""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._constants import GRAVITY, ZERO_C
from filmscope.reductions._limits import positive
from filmscope.reductions._two_phase._tube_flow import Flow, HasPhases, Prediction, prediction

Multiplier = Literal["zhang-webb", "friedel"]
INDEPENDENT_OF_DT = "dT-independent"
_LAMINAR_CONSTANT = {"round": 16.0, "square": 14.3}


def cavallini(
    mass_flux: ArrayLike,
    quality: ArrayLike,
    diameter: ArrayLike,
    phases: HasPhases,
    wall_subcooling: ArrayLike,
    *,
    hydrocarbon: ArrayLike = False,
) -> Prediction:
    """The coefficient of Cavallini et al. (2006) in W/(m2 K), from SI inputs; dT = T_sat - T_wall is in K.

        X = m^-0.1 r^-0.5 ((1 - x)/x)^0.9;  J_T = ((7.5/(4.3 X^1.111 + 1))^-3 + C_T^-3)^(-1/3)
        a_A = a_LO (1 + 1.128 x^0.817 r^0.3685 m^-0.2363 (1 - m)^2.144 Pr^-0.1)
        a_S = 0.725 (k_l^3 rho_l (rho_l - rho_g) g h_lg/(mu_l D dT))^0.25/(1 + 0.741 ((1 - x)/x)^0.3321)
              + (1 - x^0.087) a_LO
        alpha = a_A if J_G > J_T ("dT-independent"), else (a_A (J_T/J_G)^0.8 - a_S) J_G/J_T + a_S ("dT-dependent")

    C_T is 1.6 for hydrocarbons, else 2.6. Range: D above 3 mm, G 18 to 2240. As given by Mattiello (2014).

    `mass_flux` is in kg/(m2 s), `quality` lies between 0 and 1, and `diameter` is in m. They broadcast with the other
    arguments and the arrays of `phases`, and the result has that shape.
    """
    f = Flow(mass_flux, quality, diameter, phases)
    x, a_lo, odds = f.x, f.alpha_lo, (1 - f.x) / f.x
    martinelli = f.m**-0.1 * f.r**-0.5 * odds**0.9
    j_t = (((4.3 * martinelli**1.111 + 1) / 7.5) ** 3 + np.where(hydrocarbon, 1.6, 2.6) ** -3) ** (-1 / 3)
    annular = a_lo * (1 + 1.128 * x**0.817 * f.r**0.3685 * f.m**-0.2363 * (1 - f.m) ** 2.144 * f.pr**-0.1)
    film = f.k_l**3 * f.rho_l * (f.rho_l - f.rho_g) * GRAVITY * f.get("h_lg") / (f.mu_l * f.d)
    nusselt = 0.725 * (film / positive("wall_subcooling", wall_subcooling)) ** 0.25
    stratified = nusselt / (1 + 0.741 * odds**0.3321) + (1 - x**0.087) * a_lo
    ratio = f.j_g / j_t
    return prediction(
        np.where(ratio > 1, annular, (annular * ratio**-0.8 - stratified) * ratio + stratified),
        np.where(ratio > 1, INDEPENDENT_OF_DT, "dT-dependent"),
        diameter=(1000 * f.d, 3, np.inf, "mm"),
        mass_flux=(f.g, 18, 2240, "kg/(m2 s)"),
    )


def moser(
    mass_flux: ArrayLike,
    quality: ArrayLike,
    diameter: ArrayLike,
    phases: HasPhases,
    *,
    multiplier: Multiplier = "zhang-webb",
) -> Prediction:
    """The coefficient of Moser, Webb and Na (1998), in W/(m2 K), from SI inputs.

        Re_eq = phi2^(4/7) Re_LO;  C1 = 0.126 Pr^-0.448;  C2 = -0.113 Pr^-0.563
        alpha = (k_l/D) 0.0994^C1 Re_L^C2 Re_eq^(1 + 0.875 C1) Pr^0.815
                /((1.58 ln Re_eq - 3.28)(2.58 ln Re_eq + 13.7 Pr^(2/3) - 19.1))

    The two-phase multiplier "zhang-webb" holds for D 3.14 to 6.2 mm, G 200 to 1000 and x 0.2 to 0.89. A p_r below
    0.1 is flagged too; that limit is filmscope's, since this multiplier diverges there.

        phi2 = (1 - x)^2 + 2.87 x^2/p_r + 1.68 x^0.8 (1 - x)^0.25 p_r^-1.64

    "friedel" (1979) is the original one, for D 3.14 to 12.7 mm, G 148 to 1482 and x above 0.1. It needs `sigma`.
    Its friction factors are Blasius's, as the exponent 4/7 assumes.

        phi2 = (1 - x)^2 + x^2 r m^0.25 + 3.24 x^0.78 (1 - x)^0.224 r^0.91 m^0.19 (1 - m)^0.7/(Fr^0.045 We^0.035)
        Fr = G^2/(g D rho_h^2);  We = G^2 D/(sigma rho_h);  1/rho_h = x/rho_g + (1 - x)/rho_l

    Its one regime is "annular".
    NaN where Re_eq is so low that a factor of the denominator is not positive. As given by Mattiello (2014), whose
    printed exponent -0.0448 is corrected.

    `mass_flux` is in kg/(m2 s), `quality` lies between 0 and 1, and `diameter` is in m. They broadcast with the other
    arguments and the arrays of `phases`, and the result has that shape.
    """
    f = Flow(mass_flux, quality, diameter, phases)
    x, pr = f.x, f.pr
    if multiplier not in ("zhang-webb", "friedel"):
        raise SettingsError(f"multiplier must be 'zhang-webb' or 'friedel', not {multiplier!r}")
    phi2, ranges = _friedel(f) if multiplier == "friedel" else _zhang_webb(f)
    re_eq = phi2 ** (4 / 7) * f.re_lo
    c1, c2 = 0.126 * pr**-0.448, -0.113 * pr**-0.563
    first, second = 1.58 * np.log(re_eq) - 3.28, 2.58 * np.log(re_eq) + 13.7 * pr ** (2 / 3) - 19.1
    numerator = 0.0994**c1 * ((1 - x) * f.re_lo) ** c2 * re_eq ** (1 + 0.875 * c1) * pr**0.815
    return prediction(
        f.k_l / f.d * numerator / np.where((first > 0) & (second > 0), first * second, np.nan),
        "annular",
        **ranges,
    )


def _zhang_webb(f: Flow) -> tuple[np.ndarray, dict[str, Any]]:
    x = f.x
    return (1 - x) ** 2 + 2.87 * x**2 / f.p_r + 1.68 * x**0.8 * (1 - x) ** 0.25 * f.p_r**-1.64, {
        "diameter": (1000 * f.d, 3.14, 6.2, "mm"),
        "mass_flux": (f.g, 200, 1000, "kg/(m2 s)"),
        "quality": (x, 0.2, 0.89, ""),
        "reduced_pressure": (f.p_r, 0.1, np.inf, ""),
    }


def _friedel(f: Flow) -> tuple[np.ndarray, dict[str, Any]]:
    x, volume = f.x, f.x / f.rho_g + (1 - f.x) / f.rho_l
    froude, weber = (f.g * volume) ** 2 / (GRAVITY * f.d), f.g**2 * f.d * volume / f.get("sigma")
    mixed = 3.24 * x**0.78 * (1 - x) ** 0.224 * f.r**0.91 * f.m**0.19 * (1 - f.m) ** 0.7
    return (1 - x) ** 2 + x**2 * f.r * f.m**0.25 + mixed / (froude**0.045 * weber**0.035), {
        "diameter": (1000 * f.d, 3.14, 12.7, "mm"),
        "mass_flux": (f.g, 148, 1482, "kg/(m2 s)"),
        "quality": (x, 0.1, np.inf, ""),
    }


def shah(mass_flux: ArrayLike, quality: ArrayLike, diameter: ArrayLike, phases: HasPhases) -> Prediction:
    """The coefficient of Shah (2009) in W/(m2 K), from SI inputs.

        a_I = a_LO (14 m)^-(0.0058 + 0.557 p_r) ((1 - x)^0.8 + 3.8 x^0.76 (1 - x)^0.04/p_r^0.38)
        a_Nu = 1.32 Re_L^(-1/3) (rho_l (rho_l - rho_g) g k_l^3/mu_l^2)^(1/3)
        J_T = 0.98 ((1/x - 1)^0.8 p_r^0.4 + 0.263)^-0.62
        alpha = a_I if J_G >= J_T (regime "I"), else a_I + a_Nu ("II")

    Range: D 2 to 49 mm, G 4 to 820, p_r 0.0008 to 0.905, x 0.01 to 0.99. As given by Mattiello (2014), whose printed
    constant 1.23 is corrected.

    `mass_flux` is in kg/(m2 s), `quality` lies between 0 and 1, and `diameter` is in m. They broadcast with the other
    arguments and the arrays of `phases`, and the result has that shape.
    """
    f = Flow(mass_flux, quality, diameter, phases)
    x, p_r = f.x, f.p_r
    two_phase = (1 - x) ** 0.8 + 3.8 * x**0.76 * (1 - x) ** 0.04 / p_r**0.38
    shear = f.alpha_lo * (14 * f.m) ** -(0.0058 + 0.557 * p_r) * two_phase
    nusselt = 1.32 * f.k_l * np.cbrt(f.rho_l * (f.rho_l - f.rho_g) * GRAVITY / (f.mu_l**2 * (1 - x) * f.re_lo))
    fast = f.j_g >= 0.98 * ((1 / x - 1) ** 0.8 * p_r**0.4 + 0.263) ** -0.62
    return prediction(
        np.where(fast, shear, shear + nusselt),
        np.where(fast, "I", "II"),
        diameter=(1000 * f.d, 2, 49, "mm"),
        mass_flux=(f.g, 4, 820, "kg/(m2 s)"),
        reduced_pressure=(p_r, 0.0008, 0.905, ""),
        quality=(x, 0.01, 0.99, ""),
    )


def silver_bell_ghaly(
    alpha: ArrayLike, mass_flux: ArrayLike, quality: ArrayLike, diameter: ArrayLike, phases: HasPhases
) -> np.ndarray:
    """A coefficient `alpha` in W/(m2 K), lowered by the vapour's resistance in a zeotropic mixture. SI inputs.

        a_G = 0.023 (x G D/mu_g)^0.8 (mu_g cp_g/k_g)^0.33 k_g/D;  1/alpha_mix = 1/alpha + x cp_g glide/(h_lg a_G)

    It has the range of the correlation that gave `alpha`. Silver (1947), Bell and Ghaly (1973), as given by
    Mattiello (2014).

    `mass_flux` is in kg/(m2 s), `quality` lies between 0 and 1, and `diameter` is in m. They broadcast with the other
    arguments and the arrays of `phases`, and the result has that shape.
    """
    f = Flow(mass_flux, quality, diameter, phases)
    k_g, cp_g, glide = f.get("k_g"), f.get("cp_g"), f.get("glide")
    vapour = 0.023 * (f.x * f.g * f.d / f.mu_g) ** 0.8 * (f.mu_g * cp_g / k_g) ** 0.33 * k_g / f.d
    resistance = np.where(glide == 0, 0, f.x * cp_g * glide / (f.get("h_lg") * vapour))
    return np.asarray(1 / (1 / positive("alpha", alpha) + resistance))


def del_col(
    mass_flux: ArrayLike,
    quality: ArrayLike,
    diameter: ArrayLike,
    phases: HasPhases,
    roughness: ArrayLike,
    *,
    shape: Literal["round", "square"] = "round",
) -> Prediction:
    """The frictional gradient of Del Col et al. (2013) in Pa/m, positive, from SI inputs; `roughness` is Ra.

        f0 = 0.046 Re_LO^-0.2;  f = f0 + 1.4 Ra/D if Re_LO >= 3500, else max(f0, 0.046 3500^-0.2 + 1.4 Ra/D)
        rho_GC = (x + (1 - x) E)/(x/rho_g + (1 - x) E/rho_l)
        E = 0.015 + 0.44 log10(1e4 (rho_GC/rho_l)(mu_l x G/(rho_g sigma))^2), within 0 to 0.95
        phi2 = (1 - x)^2 + x^2 r m^0.2 + 3.595 x^0.9525 (1 - x)^0.414 r^1.132 m^0.44 (1 - m)^3.542 (1 - E)^(1.398 p_r)
        dp/dz = 2 phi2 f G^2/(D rho_l)

    Where J_G < 2.5 (regime "low J_G", else "annular") it is at least the "liquid-only" gradient, with f0 for
    Re_LO > 2000 and else 16/Re_LO (14.3 if square). Range: D 0.96 to 2 mm, Ra 1.02 to 2 um, G 200 to 800, and 26 to
    50 C where `phases` has a `t_sat`. As given by Mattiello (2014), with 0.0046 and (1 + x) E corrected.

    `mass_flux` is in kg/(m2 s), `quality` lies between 0 and 1, and `diameter` and `roughness` are in m. They broadcast
    with the other arguments and the arrays of `phases`, and the result has that shape.
    """
    if shape not in _LAMINAR_CONSTANT:
        raise SettingsError(f"shape must be 'round' or 'square', not {shape!r}")
    f = Flow(mass_flux, quality, diameter, phases)
    x, ra = f.x, positive("roughness", roughness, or_zero=True)
    smooth, rough = 0.046 * f.re_lo**-0.2, 0.7 * 2 * ra / f.d
    friction = np.where(f.re_lo >= 3500, smooth + rough, np.maximum(smooth, 0.046 * 3500**-0.2 + rough))
    in_film = (1 - _entrained(f)) ** (1.398 * f.p_r)
    mixed = 3.595 * x**0.9525 * (1 - x) ** 0.414 * f.r**1.132 * f.m**0.44 * (1 - f.m) ** 3.542 * in_film
    two_phase = friction * ((1 - x) ** 2 + x**2 * f.r * f.m**0.2 + mixed)
    liquid = np.where(f.re_lo > 2000, smooth, _LAMINAR_CONSTANT[shape] / f.re_lo)
    slow = f.j_g < 2.5
    floored = slow & (liquid > two_phase)
    return prediction(
        2 * np.where(floored, liquid, two_phase) * f.g**2 / (f.d * f.rho_l),
        np.where(floored, "liquid-only", np.where(slow, "low J_G", "annular")),
        diameter=(1000 * f.d, 0.96, 2, "mm"),
        roughness=(1e6 * ra, 1.02, 2, "um"),
        mass_flux=(f.g, 200, 800, "kg/(m2 s)"),
        saturation_temperature=(np.round(np.subtract(getattr(phases, "t_sat", np.nan), ZERO_C), 3), 26, 50, "C"),
    )


def _entrained(f: Flow) -> np.ndarray:
    """The liquid's share in the core. The map rises with E, so it converges, but slowly at a few points."""
    group = 1e4 * (f.mu_l * f.x * f.g / (f.rho_g * f.get("sigma"))) ** 2
    shape = np.broadcast_shapes(group.shape, f.r.shape)
    group, x, r = (np.broadcast_to(each, shape).ravel() for each in (group, f.x, f.r))
    share, active = np.full(x.size, 0.5), np.arange(x.size)
    for _ in range(20_000):
        drops = (1 - x[active]) * share[active]
        core = (x[active] + drops) / (x[active] * r[active] + drops)
        new = np.clip(0.015 + 0.44 * np.log10(group[active] * core), 0, 0.95)
        moving = np.abs(new - share[active]) > 1e-10
        share[active] = new
        active = active[moving]
        if not active.size:
            break
    share[active] = np.nan
    return share.reshape(shape)
