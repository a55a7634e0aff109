"""Private. Fluid properties from CoolProp."""
