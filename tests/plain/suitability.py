"""u of one species, in NumPy."""

import numpy as np


def on_axis(values, niche):
    if "range" not in niche:
        return np.exp(-0.5 * ((values - niche["optimum"]) / niche["tolerance"]) ** 2)
    _, low, high, _ = niche["range"]
    sloped = np.interp(values, niche["range"], [0, 1, 1, 0], 0, 0)
    return np.where((values >= low) & (values <= high), 1, sloped)


def suitability(traits, axes, combine, shape):
    """`traits` are as in `[species.NAME]`, with an array for any map."""
    parts = [on_axis(axes[axis], niche) for axis, niche in traits.get("niche", {}).items()]
    if "optimum" in traits and "tolerance" in traits:
        parts.append(on_axis(axes["environment"], traits))
    parts.append(np.nan_to_num(traits.get("suitability", np.ones(shape))))
    return {"product": np.prod, "minimum": np.min}[combine](parts, axis=0)
