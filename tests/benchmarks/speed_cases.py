"""The nonlinear problems whose speed is followed from release to release, in keys that the release can read."""


def _typed(drift, diffusion, driver, terminal, at, tolerance, **contract):
    matrix = [[entry if i == j else "0" for j in range(len(at))] for i, entry in enumerate(diffusion)]
    model = {"type": "custom", "drift": drift, "diffusion": matrix, "driver": driver, "terminal": terminal}
    return {"model": model, "contract": {"maturity": 1, **contract}, "at": at, "method": {"tolerance": tolerance}}


def control(dimension, tolerance):
    z, x = ("+".join(f"{name}{i + 1}^2" for i in range(dimension)) for name in "zx")
    return _typed(
        ["0"] * dimension, ["sqrt(2)"] * dimension, f"-({z})/2", f"log((1+{x})/2)", [0] * dimension, tolerance
    )


def product_put(tolerance):
    drift, diffusion = ["0.05*x1", "0.05*x2"], ["0.2*x1", "0.2*x2"]
    return _typed(drift, diffusion, "-0.05*y", "max(1-x1*x2,0)", [1, 1], tolerance, exercise="american")
