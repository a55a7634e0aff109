"""The heat balance of a water-cooled microchannel, in SI units. `microchannel` makes it public."""

import numpy as np
from numpy.polynomial.polynomial import polyint, polyval, polyvander
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError


def fit_quadratic(z: ArrayLike, temperature: ArrayLike, u: ArrayLike = 1.0) -> tuple[np.ndarray, np.ndarray, float]:
    """T = a0 + a1 z + a2 z^2 with weights 1/u^2, from 3 or more positions: (a, its covariance, R2).

    The covariance, inverse(A'A) with A_ij = z_i^j/u_i, is not rescaled by the residuals. Mattiello (2014).

    `z` (m), `temperature` (°C or K) and `u` (K) have the shape (positions,). `a` is (3,), its covariance (3, 3).
    """
    z, t, u = np.broadcast_arrays(np.asarray(z, float), np.asarray(temperature, float), np.asarray(u, float))
    if np.unique(z).size < 3:
        raise SettingsError("a quadratic needs temperatures at 3 or more positions")
    if np.any(u <= 0):
        raise SettingsError("a weighted fit needs uncertainties above 0")
    solver = np.linalg.pinv(polyvander(z, 2) / u[:, None])
    a = solver @ (t / u)
    spread = np.sum((t - t.mean()) ** 2)
    return a, solver @ solver.T, float(1 - np.sum((t - polyval(z, a)) ** 2) / spread) if np.ptp(t) else np.nan


def local_heat_flow(
    z: ArrayLike,
    water_fit: ArrayLike,
    wall_fit: ArrayLike,
    water_capacity: float,
    ambient: float,
    *,
    diameter: float = 0.96e-3,
    outer_diameter: float = 2.8e-3,
    length: float = 0.2275,
    conductivity: float = 350.0,
    room: tuple[float, float] = (0.1772, 0.1253),
) -> tuple[np.ndarray, np.ndarray]:
    """The refrigerant's heat flow q (W/m) at z (m, 0 to `length`), and its integral from 0 (W), in counterflow.

    q = -m_w cp dT_w/dz - lam pi (D_e^2 - D^2)/4 d2T_wall/dz2 - q_amb. The fits are `fit_quadratic`'s, on the
    scale of `ambient`; `water_capacity` is m_w cp (W/K). The room gives room[0] (T_amb - mean of the water's ends)
    + room[1] watts, spread as T_w - T_amb, or evenly if that changes sign. Mattiello (2014), eqs. 5.32 to 5.39,
    with axial conduction subtracted once.

    The fits have the shape (3,), and both results have that of `z`. Sizes are in m, `conductivity` in W/(m K).
    """
    if not (0 < diameter < outer_diameter and length > 0):
        raise SettingsError("the diameter and length must be above 0, and the outer diameter above the inner")
    water = np.asarray(water_fit, float)
    excess = water - [ambient, 0, 0]
    turn = np.clip(-water[1] / (2 * water[2]), 0, length) if water[2] else 0.0
    extremes = polyval([0, length, turn], excess)
    shape = excess if extremes.min() * extremes.max() > 0 else np.array([1.0, 0, 0])
    gain = room[1] - room[0] * extremes[:2].mean()
    axial = conductivity * np.pi * (outer_diameter**2 - diameter**2) / 2 * np.asarray(wall_fit, float)[2]
    q = -water_capacity * np.array([water[1], 2 * water[2], 0]) - [axial, 0, 0]
    q -= gain * shape / polyval(length, polyint(shape))
    return polyval(np.asarray(z, float), q), polyval(np.asarray(z, float), polyint(q))


def local_coefficient(
    heat_flow: ArrayLike,
    t_sat: ArrayLike,
    t_wall: ArrayLike,
    diameter: float = 0.96e-3,
    depth: float = 0.5e-3,
    conductivity: float = 350.0,
) -> tuple[np.ndarray, np.ndarray]:
    """alpha = q/(pi D dT) in W/(m2 K), and dT = T_sat - T_wall - q ln(1 + 2e/D)/(2 pi lam) in K.

    q is in W/m; T_wall is read at the `depth` e (m). alpha is NaN unless q and dT are above 0. Mattiello (2014).

    The temperatures share one scale, `diameter` is in m and `conductivity` in W/(m K). The first three arguments
    broadcast, and both results have their shape.
    """
    q = np.asarray(heat_flow, float)
    difference = (
        np.asarray(t_sat) - np.asarray(t_wall) - q * np.log1p(2 * depth / diameter) / (2 * np.pi * conductivity)
    )
    return q / (np.pi * diameter * np.where((difference > 0) & (q > 0), difference, np.nan)), difference


def pre_section_enthalpy(
    enthalpy: ArrayLike,
    refrigerant_flow: ArrayLike,
    water_heat: ArrayLike,
    room_excess: ArrayLike,
    room: tuple[float, float] = (0.1611, -0.0765),
) -> np.ndarray:
    """J/kg after the pre-section: h - (m_w cp dT_w - Q_ps)/m_r, with m_r above 0 (kg/s).

    `water_heat` is m_w cp dT_w (W); Q_ps = room[0] `room_excess` + room[1], where `room_excess` is T_amb less the
    water's mean temperature (K). Mattiello (2014).

    `enthalpy` is in J/kg, and `room` in W/K and W. The first four arguments broadcast to the result's shape.
    """
    if np.any(np.asarray(refrigerant_flow) <= 0):
        raise SettingsError("the refrigerant's flow must be above 0")
    gain = room[0] * np.asarray(room_excess, float) + room[1]
    return np.asarray(np.asarray(enthalpy, float) - (np.asarray(water_heat) - gain) / np.asarray(refrigerant_flow))


def quality_after(
    quality: ArrayLike, drop: ArrayLike, h_lg: ArrayLike, glide: ArrayLike, cp_l: ArrayLike, cp_g: ArrayLike
) -> np.ndarray:
    """Method 1's step: x2 from dh = (x1 - x2)(h_lg + glide ((1 - x2) cp_l + x2 cp_g)); NaN outside 0 to 1.

    The `drop` dh and h_lg are in J/kg, the glide in K, cp in J/(kg K). Mattiello (2014), eq. 5.27 as programmed.

    The arguments broadcast, and the result has their shape.
    """
    x, drop, h_lg, glide, cp_l, cp_g = (np.asarray(v, float) for v in (quality, drop, h_lg, glide, cp_l, cp_g))
    slope = h_lg + glide * ((1 - x) * cp_l + x * cp_g)
    after = x - 2 * drop / (slope + np.sqrt(slope**2 - 4 * glide * (cp_g - cp_l) * drop))
    return np.where((after >= 0) & (after <= 1), after, np.nan)
