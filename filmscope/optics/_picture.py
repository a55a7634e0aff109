"""The picture by which a user checks a calibration."""

from typing import TYPE_CHECKING

import numpy as np

from filmscope.optics._calibration import Calibration
from filmscope.optics._map import MappedScale

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def calibration_figure(calibration: Calibration, picture: np.ndarray) -> "Figure":
    """The points on the target; and for a map, their residuals over the local scale."""
    from matplotlib.figure import Figure

    (width, height), scale, (x, y) = calibration.frame_size, calibration.scale, calibration.points.T
    count, wide = 1 + isinstance(scale, MappedScale), width > 1.5 * height
    if wide:
        size = (10.0, count * (8.3 * height / width + 0.75) + 0.4)
    else:
        size = (max(count * (5.2 * width / height + 1.2), 7.0), 6.3)
    figure = Figure(figsize=size, dpi=110, layout="constrained")
    panels = figure.subplots(*((count, 1) if wide else (1, count)), squeeze=False).ravel()
    figure.suptitle(f"{calibration.kind.capitalize()}: {scale.px_per_mm:.5g} px/mm")
    shown = picture.astype(np.float32)
    low, high = np.nanquantile(shown, [0.005, 0.995])
    panels[0].imshow(shown, cmap="gray", vmin=low, vmax=high)
    panels[0].plot(x, y, ".", color="tab:orange", markersize=float(np.clip(150 / np.sqrt(x.size), 2, 8)))
    panels[0].plot(*calibration.rejected.T, "x", color="red")
    rejected = len(calibration.rejected)
    panels[0].set_title(f"{x.size} points" + f", and {rejected} rejected (×)" * (rejected > 0), fontsize=10)
    if isinstance(scale, MappedScale):
        columns, rows = np.meshgrid(np.linspace(0, width - 1, 200), np.linspace(0, height - 1, 200))
        local = np.abs(np.linalg.det(scale.jacobian(columns.ravel(), rows.ravel()))).reshape(rows.shape) ** -0.5
        local[~scale.covers(columns, rows)] = np.nan
        colours = panels[1].imshow(local, extent=(-0.5, width - 0.5, height - 0.5, -0.5), cmap="summer")
        figure.colorbar(colours, ax=panels[1], label="local scale, px/mm", shrink=0.9, format="%.5g")
        gain = float(f"{0.25 * scale.margin_px / max(calibration.residual_px, 1e-3):.1g}")
        panels[1].quiver(x, y, *calibration.residuals.T, angles="xy", scale_units="xy", scale=1 / gain)
        title = f"Residuals × {gain:g}: {calibration.residual_px:.2g} px rms\nWhite is not calibrated"
        panels[1].set_title(title.replace("\n", ". " if wide else "\n"), fontsize=10)
    for panel in panels:
        panel.set(xlim=(-0.5, width - 0.5), ylim=(height - 0.5, -0.5))
    return figure
