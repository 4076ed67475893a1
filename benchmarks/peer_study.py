"""A study as a researcher would script it with rdrobust and rddensity.

`python -m benchmarks.peer_study FILE FOLDER` draws into FOLDER, and prints the estimates of the
bandwidth grid, the median placebos and the balance tests, then the density statistic.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

import pandas as pd
from rddensity import rddensity, rdplotdensity
from rdrobust import rdplot, rdrobust


def run(frame: pd.DataFrame, folder: Path) -> list[float]:
    x, y = frame["x"].to_numpy(), frame["y"].to_numpy()
    covariates = [name for name in frame if name.startswith("z")]
    main = rdrobust(y, x)
    h, b = main.bws.iloc[:, 0]
    fits = [main if k == 1 else rdrobust(y, x, h=k * h, b=k * b) for k in (0.25, 0.5, 1, 2, 4)]
    for side in (frame[x < 0], frame[x >= 0]):
        fits.append(rdrobust(side["y"].to_numpy(), side["x"].to_numpy(), c=side["x"].median()))
    fits += [rdrobust(frame[name].to_numpy(), x) for name in covariates]

    for name in ("y", *covariates):
        rdplot(frame[name].to_numpy(), x).rdplot.save(folder / f"{name}.png", verbose=False)
    density = rddensity(x)
    rdplotdensity(density, x).save(folder / "density.png", verbose=False)
    return [*(float(fit.coef.iloc[0, 0]) for fit in fits), float(density.test["t_jk"])]


if __name__ == "__main__":
    with contextlib.redirect_stdout(io.StringIO()):
        numbers = run(pd.read_parquet(sys.argv[1]), Path(sys.argv[2]))
    print(json.dumps({"numbers": numbers}))
