"""The flows of a test, which give each recording its superficial velocities and Nusselt's thickness."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from filmscope.settings._table import Positive, Table, Uncertainty

NotNegative = Annotated[float, Field(ge=0)]


class FlowSettings(Table):
    """Each `u_` key is the standard uncertainty of the key without it."""

    liquid: str | None = Field(default=None, description="its name in CoolProp, in place of its typed properties")
    gas: str | None = Field(default=None, description="its name in CoolProp, in place of its typed properties")
    temperature_c: Annotated[float, Field(gt=-273.15)] | None = Field(default=None, description="of the named fluids")
    u_temperature_c: Uncertainty | None = None
    pressure_bar: Positive | None = Field(default=None, description="absolute, where the film is filmed")
    u_pressure_bar: Uncertainty | None = None
    meter_pressure_bar: Positive | None = Field(default=None, description="absolute, in the rotameter, if it differs")
    u_meter_pressure_bar: Uncertainty | None = None
    pipe_angle_deg: Annotated[float, Field(ge=-90, le=90)] = Field(
        default=0.0, description="of the flow in a pipe: 0 is horizontal, 90 upward and -90 downward"
    )
    pipe_diameter_mm: Positive | None = Field(default=None, description="the bore, for superficial velocities")
    u_pipe_diameter_mm: Uncertainty | None = None
    rotameter_m3_per_h: NotNegative | None = Field(default=None, description="the gas rotameter's reading")
    u_rotameter_m3_per_h: Uncertainty | None = None
    rotameter_factor: Positive = Field(default=1.0, description="true flow over reading, at the calibration's density")
    u_rotameter_factor: Uncertainty | None = None
    calibration_density_kg_per_m3: Positive | None = Field(default=None, description="of the rotameter's scale")
    u_calibration_density_kg_per_m3: Uncertainty | None = None
    meter_density_kg_per_m3: Positive | None = Field(default=None, description="of the gas in the rotameter")
    u_meter_density_kg_per_m3: Uncertainty | None = None
    gas_density_kg_per_m3: Positive | None = Field(default=None, description="where filmed; by default as in the meter")
    u_gas_density_kg_per_m3: Uncertainty | None = None
    liquid_l_per_min: NotNegative | None = Field(default=None, description="the liquid's volume flow")
    u_liquid_l_per_min: Uncertainty | None = None
    wetted_width_mm: Positive | None = Field(default=None, description="over which that liquid falls as a film")
    u_wetted_width_mm: Uncertainty | None = None
    film_kg_per_m_s: Positive | None = Field(default=None, description="a falling film's mass flow per wetted width")
    u_film_kg_per_m_s: Uncertainty | None = None
    liquid_density_kg_per_m3: Positive | None = None
    u_liquid_density_kg_per_m3: Uncertainty | None = None
    liquid_viscosity_pa_s: Positive | None = None
    u_liquid_viscosity_pa_s: Uncertainty | None = None
    gas_viscosity_pa_s: Positive | None = None
    u_gas_viscosity_pa_s: Uncertainty | None = None
    surface_tension_n_per_m: Positive | None = None
    u_surface_tension_n_per_m: Uncertainty | None = None
    angle_deg: Annotated[float, Field(gt=0, le=90)] = Field(default=90.0, description="the wall's, from horizontal")
    u_angle_deg: Uncertainty | None = None

    @property
    def falling(self) -> bool:
        return bool(self.film_kg_per_m_s or (self.liquid_l_per_min and self.wetted_width_mm))

    @model_validator(mode="after")
    def _one_film_flow(self) -> Self:
        if self.film_kg_per_m_s and self.wetted_width_mm:
            raise ValueError("give a falling film's flow as film_kg_per_m_s or with wetted_width_mm, not both")
        return self

    def lacking(self) -> list[str]:
        """The keys that the given flows need. They may come from different layers, so no one layer is held to this."""
        metered = self.rotameter_m3_per_h is not None
        needed = ["calibration_density_kg_per_m3"] * metered + ["meter_density_kg_per_m3"] * (metered and not self.gas)
        needed += ["liquid_density_kg_per_m3", "liquid_viscosity_pa_s"] * (self.falling and not self.liquid)
        needed += ["temperature_c"] * bool(self.liquid or self.gas)
        if self.gas and self.gas.lower() != (self.liquid or "").lower():  # a liquid's own vapour is saturated
            needed += ["pressure_bar"]
        return [f"flow.{key}" for key in needed if getattr(self, key) is None]
