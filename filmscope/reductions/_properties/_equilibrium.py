"""A blend's two coexisting phases, followed from a nearby state where CoolProp's own flash fails."""

from typing import Any

import numpy as np

_STEPS = 6  # from the known state to the wanted one
_TOLERANCE = 1e-9


class Coexisting:
    """Answers as a saturated `AbstractState` does. `liquid` and `vapour` are spare states of the same blend.

    The unknowns are the logarithms of T, the two molar densities and each K = y/x, and the molar quality. Density
    and temperature give every property outright, so no inner search can fail. The equations are equal fugacities,
    equal pressures, mole fractions that sum alike, the mass quality, and the given pressure or temperature.
    """

    def __init__(self, library: Any, liquid: Any, vapour: Any, moles: list[float]) -> None:
        self._library, self._phases, self._moles = library, (liquid, vapour), np.array(moles)
        self._quality = np.nan
        liquid.specify_phase(library.iphase_liquid)
        vapour.specify_phase(library.iphase_gas)
        self.saturated_liquid_keyed_output, self.saturated_vapor_keyed_output = liquid.keyed_output, vapour.keyed_output
        self.mole_fractions_liquid, self.mole_fractions_vapor = liquid.get_mole_fractions, vapour.get_mole_fractions
        self.T, self.p, self.Tmin, self.Tmax = vapour.T, vapour.p, vapour.Tmin, vapour.Tmax

    def hmass(self) -> float:
        liquid, vapour = self._phases
        return float(liquid.hmass() + self._quality * (vapour.hmass() - liquid.hmass()))

    def follow(self, known: Any, given: str, value: float, quality: float) -> bool:
        """Move from a `known` saturated state to where `given`, "p" or "T", has `value`. False if there is none."""
        from scipy.optimize import root

        self._quality, density = quality, self._library.iDmolar
        densities = known.saturated_liquid_keyed_output(density), known.saturated_vapor_keyed_output(density)
        ratios = np.divide(known.mole_fractions_vapor(), known.mole_fractions_liquid())
        unknowns = np.r_[np.log([known.T(), *densities, *ratios]), known.Q()]
        try:
            for step in np.linspace(getattr(known, given)(), value, _STEPS + 1)[1:]:
                unknowns = root(self._misfit, unknowns, (given, step), tol=1e-13).x
                if not np.abs(self._misfit(unknowns, given, step)).max() < _TOLERANCE:
                    return False
        except (ValueError, ZeroDivisionError):
            return False
        return True

    def _misfit(self, unknowns: np.ndarray, given: str, value: float) -> np.ndarray:
        liquid, vapour = self._phases
        with np.errstate(all="ignore"):
            positive, share = np.exp(unknowns[:-1]), unknowns[-1]
            x = self._moles / (1 + share * (positive[3:] - 1))
            y = positive[3:] * x
            for phase, moles, density in zip(self._phases, (x, y), positive[1:3], strict=True):
                phase.set_mole_fractions((moles / moles.sum()).tolist())
                phase.update(self._library.DmolarT_INPUTS, density, positive[0])
            mass = share * vapour.molar_mass()
            return np.r_[
                [liquid.fugacity(i) / vapour.fugacity(i) - 1 for i in range(x.size)],
                liquid.p() / vapour.p() - 1,
                y.sum() - x.sum(),
                mass / (mass + (1 - share) * liquid.molar_mass()) - self._quality,
                getattr(vapour, given)() / value - 1,
            ]
