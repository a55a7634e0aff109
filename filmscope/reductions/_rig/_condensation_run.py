"""One condensation run as a function of its raw readings, and its two budgets."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander

from filmscope._errors import SettingsError
from filmscope.reductions._constants import ZERO_C
from filmscope.reductions._properties._dome import Dome
from filmscope.reductions._properties._flash import Fluid
from filmscope.reductions._properties._saturation import enthalpy
from filmscope.reductions._rig._heat_balance import (
    fit_quadratic,
    local_coefficient,
    local_heat_flow,
    pre_section_enthalpy,
    quality_after,
)
from filmscope.uncertainty import Input, Quantity, propagate, propagate_many

SCATTER = " scatter"  # ends the name of a reading's type A error
UNITS = {"quality": "1", "t_sat": "degC", "heat_flow": "W/m", "wall_subcooling": "K", "alpha": "W/(m2 K)"}
Values = Mapping[str, Any]


@dataclass
class Run:
    """`inputs` are in the units of their keys. Sensors are counted along z, as in `wall 3 temperature_c`."""

    fluid: Fluid
    quality_method: int
    inputs: dict[str, Input]
    sensors: dict[str, list[str]]  # the names of the water's and the wall's
    shared: dict[str, float]  # K by which each temperature moves with the input `calibrator`, whose u is 1

    @cached_property
    def values(self) -> Values:
        return {name: float(given.value) for name, given in self.inputs.items()}

    def u(self, name: str) -> float:
        return float(np.hypot(self.inputs[name].u, self.inputs.get(name + SCATTER, Input(0)).u))

    def along(self, side: str, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """The sensors' positions (m) and temperatures (degC)."""
        z, t = np.array([[values[f"{s} position_mm"], values[f"{s} temperature_c"]] for s in self.sensors[side]]).T
        return z / 1e3, t

    @cached_property
    def water_u(self) -> np.ndarray:
        return np.array([self.u(f"{sensor} temperature_c") for sensor in self.sensors["water"]])

    @cached_property
    def dome(self) -> Dome:
        inlet, drop = self.values["inlet_pressure_bar"] * 1e5, self.values["pressure_drop_kpa"] * 1e3
        margin = 0.01 * inlet + 8 * (self.u("inlet_pressure_bar") * 1e5 + self.u("pressure_drop_kpa") * 1e3)
        return Dome(self.fluid, inlet - drop - margin, inlet + margin)

    @cached_property
    def pre_inlet(self) -> tuple[float, float, float]:
        """The enthalpy that enters the pre-section, and its slopes by K and by bar."""
        p, t = self.values["pre_pressure_bar"] * 1e5, self.values["pre_temperature_c"] + ZERO_C
        h = enthalpy(self.fluid, [p, p, p - 100], [t, t + 0.01, t])
        return h[0], (h[1] - h[0]) / 0.01, (h[0] - h[2]) * 1e3

    def pressure(self, z: Any, v: Values) -> Any:
        return v["inlet_pressure_bar"] * 1e5 - v["pressure_drop_kpa"] * 1e3 * self._between_ports(z, v)

    def state(self, **raw: Any) -> dict[str, Any]:
        v = {name: value + raw.get(name + SCATTER, 0) for name, value in raw.items()}
        for name, kelvin in self.shared.items():
            v[name] = v[name] + kelvin * raw["calibrator"]
        z, wall = self.along("wall", v)
        water_fit = fit_quadratic(*self.along("water", v), self.water_u if self.water_u.any() else 1.0)[0]
        diameter, conductivity = v["diameter_mm"] / 1e3, v["wall_conductivity_w_per_m_k"]
        q, heat = local_heat_flow(
            z,
            water_fit,
            fit_quadratic(z, wall)[0],
            v["water_flow_kg_per_h"] / 3600 * v["water_cp_j_per_kg_k"],
            v["ambient_c"],
            diameter=diameter,
            outer_diameter=v["outer_diameter_mm"] / 1e3,
            length=v["length_mm"] / 1e3,
            conductivity=conductivity,
            room=(v["room_gain_w_per_k"], v["room_gain_w"]),
        )
        p, lost = self.pressure(z, v), heat / (v["refrigerant_flow_kg_per_h"] / 3600)
        entering = self.inlet_enthalpy(v)
        if self.quality_method == 2:
            x, t_sat = self.dome.flash(p, entering - lost)
        else:
            x = self._stepped_quality(v, p, entering, np.diff(lost, prepend=0))
            dew, glide = self.dome.edges(p)[2:]
            t_sat = dew - glide * (1 - x)
        t_sat = t_sat - ZERO_C
        alpha, difference = local_coefficient(q, t_sat, wall, diameter, v["sensor_depth_mm"] / 1e3, conductivity)
        return dict(zip(UNITS, (x, t_sat, q, difference, alpha), strict=True)) | {"enthalpy": entering - lost}

    def inlet_enthalpy(self, v: Values) -> Any:
        if "inlet_quality" in v:
            return self.dome.enthalpy(v["inlet_pressure_bar"] * 1e5, v["inlet_quality"])
        h, by_kelvin, by_bar = self.pre_inlet
        h += by_kelvin * (v["pre_temperature_c"] - self.values["pre_temperature_c"])
        h += by_bar * (v["pre_pressure_bar"] - self.values["pre_pressure_bar"])
        return pre_section_enthalpy(
            h,
            v["refrigerant_flow_kg_per_h"] / 3600,
            v["pre_water_flow_kg_per_h"] / 3600 * v["water_cp_j_per_kg_k"] * v["pre_water_rise_k"],
            v["ambient_c"] - v["pre_water_mean_c"],
            (v["pre_room_gain_w_per_k"], v["pre_room_gain_w"]),
        )

    def results(self, method: str) -> dict[str, Quantity]:
        if self.water_u.any() and not self.water_u.all():
            raise SettingsError(
                "the water's fit is weighted by 1/u^2, so each u_temperature_c must be above 0, or none"
            )
        if method == "independent":
            return self._independent()
        # Sensors whose position has no uncertainty would only double the budget's length.
        varied = {name: x for name, x in self.inputs.items() if not (name.endswith(" position_mm") and x.missing)}

        def model(**values: Any) -> dict[str, Any]:
            state = self.state(**{**self.values, **values})
            return {name: state[name] for name in UNITS}

        return propagate_many(model, varied, units=UNITS, method=method)[0]

    def _between_ports(self, z: Any, v: Values) -> Any:
        return (z * 1e3 - v["inlet_port_mm"]) / (v["outlet_port_mm"] - v["inlet_port_mm"])

    def _stepped_quality(self, v: Values, p: np.ndarray, entering: float, drops: np.ndarray) -> np.ndarray:
        def step(x: Any, upstream: float, drop: float) -> Any:
            h_lg, cp_l, cp_g = self.dome.phases(upstream, x)
            return quality_after(x, drop, h_lg, self.dome.edges(upstream)[3], cp_l, cp_g)

        upstream = np.r_[self.pressure(0.0, v), p[:-1]]
        x, found = v.get("inlet_quality"), []
        if x is None:
            port = v["inlet_pressure_bar"] * 1e5
            x, drop = 1.0, self.dome.edges(port)[1] - entering
            if drop >= 0:
                x = step(x, port, drop)
        for pressure, drop_here in zip(upstream, drops, strict=True):
            if "inlet_quality" not in v and drop < 0:  # still superheated: condensation starts at the dew point
                drop += drop_here
                x = step(1.0, pressure, drop)
            else:
                x = step(x, pressure, drop_here)
            found.append(x)
        return np.array(found)

    def _independent(self) -> dict[str, Quantity]:
        """Mattiello's (2014) chapter 6: each intermediate result is taken as independent of the others."""
        v, state, flash = self.values, self.state(**self.values), self.dome.flash
        z, h = self.along("wall", v)[0], state["enthalpy"]
        a, covariance, _ = fit_quadratic(*self.along("water", v), self.water_u if self.water_u.any() else 1.0)
        u_water, u_gradient = (
            np.sqrt(np.einsum("ij,jk,ik->i", rows, covariance, rows)) * self.water_u.any()
            for rows in (polyvander(z, 2), np.stack([0 * z, np.ones_like(z), 2 * z], 1))
        )

        ports = self.pressure(np.array([v["inlet_port_mm"], v["outlet_port_mm"]]) / 1e3, v)
        u_ports = np.hypot(self.u("inlet_pressure_bar") * 1e5, [0, self.u("pressure_drop_kpa") * 1e3])
        # An end station that has one phase gives way to the nearest state that has two.
        bubble, dew = self.dome.edges(ports)[:2]
        ends = np.clip(h[[0, -1]], 0.98 * bubble + 0.02 * dew, 0.02 * bubble + 0.98 * dew)
        shifts = np.abs(flash(ports + u_ports, ends)[1] - flash(ports, ends)[1])
        share = self._between_ports(z, v)
        u_sat = np.hypot((1 - share) * shifts[0], share * shifts[1])

        def relative(*names: str) -> float:
            return float(np.linalg.norm([self.u(name) / v[name] for name in names]))

        per_kelvin = v["water_cp_j_per_kg_k"] / v["refrigerant_flow_kg_per_h"]
        if "inlet_quality" in v:
            first = self.u("inlet_quality") * (dew[0] - bubble[0])
        else:
            flows = relative("pre_water_flow_kg_per_h", "refrigerant_flow_kg_per_h") * v["pre_water_rise_k"]
            first = per_kelvin * v["pre_water_flow_kg_per_h"] * np.hypot(flows, self.u("pre_water_rise_k"))
        falls = np.diff(polyval(z, a)) * relative("water_flow_kg_per_h", "refrigerant_flow_kg_per_h")
        steps = (per_kelvin * v["water_flow_kg_per_h"]) ** 2 * (u_water[:-1] ** 2 + u_water[1:] ** 2 + falls**2)
        u_h, p = np.sqrt(np.cumsum(np.r_[first**2, steps])), self.pressure(z, v)
        u_p = (1 - share) * u_ports[0] + share * u_ports[1]
        up, down = (np.abs(flash(p - sign * u_p, h + sign * u_h)[0] - flash(p, h)[0]) for sign in (1, -1))

        gradient, difference = a[1] + 2 * a[2] * z, state["wall_subcooling"]
        u_wall = [self.u(f"{sensor} temperature_c") for sensor in self.sensors["wall"]]
        wall = self.along("wall", v)[1]
        staged = {
            "water_flow_kg_per_h": Input(v["water_flow_kg_per_h"], self.u("water_flow_kg_per_h"), units="kg/h"),
            "water_gradient": Input(gradient, u_gradient, units="K/m"),
            "t_sat": Input(state["t_sat"], u_sat, units="degC"),
            "t_wall": Input(wall, u_wall, units="degC"),
            "diameter_mm": Input(v["diameter_mm"], self.u("diameter_mm"), units="mm"),
        }

        def model(**s: Any) -> dict[str, Any]:
            scale = s["water_flow_kg_per_h"] / v["water_flow_kg_per_h"] * s["water_gradient"] / gradient
            moved = difference + (s["t_sat"] - state["t_sat"]) - (s["t_wall"] - wall)
            alpha = state["alpha"] * scale * difference / moved * v["diameter_mm"] / s["diameter_mm"]
            return {"heat_flow": state["heat_flow"] * scale, "wall_subcooling": moved, "alpha": alpha}

        results = propagate_many(model, staged, units=UNITS, k=2)[0]
        direct = {"quality": Input(state["quality"], np.where(np.isnan(up), down, up)), "t_sat": staged["t_sat"]}
        for name, given in direct.items():
            results[name] = propagate(lambda **one: sum(one.values()), {name: given}, units=UNITS[name], k=2)
        return results
