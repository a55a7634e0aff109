"""Gas and liquid in a pipe: the flow pattern that theory expects, and the film that void fractions imply."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

from fluids import two_phase, two_phase_voidage
from fluids.constants import g

from filmscope.uncertainty import Quantity

_LEVEL_DEG = 1  # a slope of a few degrees already moves the boundary of stratified flow
_UPRIGHT_DEG = 80


@dataclass(frozen=True)
class PipeFlow:
    """One test, by the names and in the units of its stored quantities: SI, with the diameter in mm."""

    gas_superficial_velocity: float
    liquid_superficial_velocity: float
    pipe_diameter: float
    pipe_angle: float  # degrees, upward from horizontal
    liquid_density: float
    gas_density: float
    liquid_viscosity: float  # this and the next two may be NaN
    gas_viscosity: float
    surface_tension: float

    @classmethod
    def of(cls, film: Mapping[str, Quantity]) -> "PipeFlow | None":
        """None unless both phases flow, in a pipe."""
        flow = cls(*(float(film[each.name].value) if each.name in film else math.nan for each in fields(cls)))
        both = flow.gas_superficial_velocity > 0 and flow.liquid_superficial_velocity > 0
        return flow if both and flow.pipe_diameter > 0 and flow.liquid_density > flow.gas_density else None

    @property
    def map_name(self) -> str:
        """The map that holds for this pipe; "" if none does, or a property that it needs is not known."""
        if abs(self.pipe_angle) <= _LEVEL_DEG and self.liquid_viscosity > 0 and self.gas_viscosity > 0:
            return "horizontal"
        upright = self.pipe_angle >= _UPRIGHT_DEG and self.liquid_viscosity > 0 and self.surface_tension > 0
        return "vertical" if upright else ""

    def pattern(self) -> str:
        """Such as "annular"; "" where there is no map."""
        if self.map_name == "horizontal":
            properties = self.liquid_density, self.gas_density, self.liquid_viscosity, self.gas_viscosity
            return str(two_phase.Taitel_Dukler_regime(*self._mass_flow(), *properties, self.pipe_diameter / 1000, 0)[0])
        return self._upward_pattern() if self.map_name else ""

    def implied_films(self) -> dict[str, float]:
        """By correlation, the thickness in mm of an even ring that holds all the liquid: D (1 - sqrt(void)) / 2."""
        state = self._mass_flow()[1], self.liquid_density, self.gas_density
        voids = {
            "Zivi": two_phase_voidage.Zivi(*state),
            "Smith": two_phase_voidage.Smith(*state),
            "Chisholm": two_phase_voidage.Chisholm_voidage(*state),
        }
        if self.liquid_viscosity > 0 and self.gas_viscosity > 0:
            voids["Baroczy"] = two_phase_voidage.Baroczy(*state, self.liquid_viscosity, self.gas_viscosity)
        return {name: self.pipe_diameter * (1 - math.sqrt(void)) / 2 for name, void in voids.items()}

    def _mass_flow(self) -> tuple[float, float]:
        """Of both phases in kg/s, and the gas's share of it."""
        gas = self.gas_density * self.gas_superficial_velocity
        both = gas + self.liquid_density * self.liquid_superficial_velocity
        return both * math.pi / 4 * (self.pipe_diameter / 1000) ** 2, gas / both

    def _upward_pattern(self) -> str:
        """Taitel, Barnea and Dukler (1980). Where slugs give way to churn depends on the pipe's length."""
        gas, liquid = self.gas_superficial_velocity, self.liquid_superficial_velocity
        rho, sigma, diameter = self.liquid_density, self.surface_tension, self.pipe_diameter / 1000
        buoyancy = g * (rho - self.gas_density)
        if gas > 3.1 * (sigma * buoyancy) ** 0.25 / math.sqrt(self.gas_density):  # it lifts the largest drops
            return "annular"
        breaking = diameter**0.429 * (sigma / rho) ** 0.089 * (buoyancy / rho) ** 0.446
        if gas + liquid > 4.0 * breaking / (self.liquid_viscosity / rho) ** 0.072 and gas < 0.52 * (gas + liquid):
            return "dispersed bubbles"
        rise = (sigma * buoyancy / rho**2) ** 0.25
        wide = math.sqrt(g * diameter) > 4.36 * rise  # in a narrower pipe, small bubbles catch up with large ones
        return "bubbly" if wide and liquid > 3.0 * gas - 1.15 * rise else "slug or churn"
