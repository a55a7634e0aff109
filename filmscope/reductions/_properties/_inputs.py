"""The keys that name a refrigerant, and evaluation over points whose refrigerants differ."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from filmscope._errors import SettingsError
from filmscope.reductions._properties import _saturation
from filmscope.reductions._properties._flash import BLEND, Fluid
from filmscope.reductions._properties._saturation import Mode, Properties
from filmscope.reductions._shell._kind import Given, number, text
from filmscope.uncertainty import Input


@dataclass(kw_only=True)
class FluidGiven(Given):
    """The arrays that the methods take have the points on their last axis. Refused points give NaN."""

    fluid: np.ndarray = text(f"{BLEND}, or any fluid that CoolProp names", default=BLEND)
    r32_mass_fraction: Input | None = number(f"of {BLEND} only", default=None, at_least=0, at_most=1, gaps=True)

    @cached_property
    def fluids(self) -> dict[Fluid, np.ndarray]:
        """Each fluid with the mask of its points. The first use refuses the points whose fluid is unknown."""
        count = len(self.points)
        if self.r32_mass_fraction is not None and np.any(self.r32_mass_fraction.u):
            raise SettingsError(f"{self.points.source}: the composition is taken as exact; remove u_r32_mass_fraction")
        fractions = np.broadcast_to(np.nan if self.r32_mass_fraction is None else self.r32_mass_fraction.value, count)
        names = np.broadcast_to(self.fluid, count)
        masks: dict[Fluid, np.ndarray] = {}
        for index in np.flatnonzero(self.points.good).tolist():
            try:
                found = _saturation.fluid(names[index], fractions[index])
            except SettingsError as error:
                self.points.refuse_cell(index, "fluid", str(error))
            else:
                masks.setdefault(found, np.zeros(count, bool))[index] = True
        return masks

    def by_fluid(self, function: Callable[..., ArrayLike], *arrays: ArrayLike) -> np.ndarray:
        """`function(fluid, *arrays)`, each point with its own fluid: `given.by_fluid(mixture.enthalpy, p, t)`."""
        return self._gather(lambda *given: [function(*given)], 1, arrays)[0]

    def properties(self, pressure: ArrayLike, quality: ArrayLike, mode: Mode = "equilibrium") -> Properties:
        def columns(fluid: Fluid, p: np.ndarray, x: np.ndarray) -> list[ArrayLike]:
            return list(vars(_saturation.properties(fluid, p, x, mode)).values())

        return Properties(*self._gather(columns, len(fields(Properties)), (pressure, quality)))

    def _gather(
        self, function: Callable[..., list[ArrayLike]], count: int, arrays: tuple[ArrayLike, ...]
    ) -> np.ndarray:
        fluids = self.fluids
        good = self.points.good
        shape = np.broadcast_shapes(good.shape, *map(np.shape, arrays))
        values = np.full((count, *shape), np.nan)
        for fluid, mask in fluids.items():
            chosen = mask & good
            parts = function(fluid, *(np.broadcast_to(array, shape)[..., chosen] for array in arrays))
            for whole, part in zip(values, parts, strict=True):
                whole[..., chosen] = part
        return values
