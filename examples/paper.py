"""Redraws the paper's six closed-loop plots and its discard curve: python examples/paper.py [FOLDER]"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import svocert

HERE = Path(__file__).parent
SCENARIOS = {"msd_stable": ("2", "6", "8.5"), "msd_unstable": ("-1", "-8", "-30")}


def main(out):
    figure = Figure(figsize=(13, 6.5), layout="constrained")
    for axes, (name, values) in zip(figure.subplots(2, 3), SCENARIOS.items(), strict=True):
        problem = svocert.load_problem(HERE / f"{name}.toml")
        design = svocert.design(problem, curves=False)
        for ax, k in zip(axes, values, strict=True):
            result = svocert.mmac(problem, {"k": k}, out / f"k={k}", design=design)
            result.plot_loop(ax).set_title(f"k = {k}: ends with {result.selected}")
            print(f"k = {k}: exit status {result.exit_status}, switches {result.switches}")
    figure.savefig(out / "closed_loop.png", dpi=100)
    problem = svocert.load_problem(HERE / "msd_discard.toml")
    svocert.sweep(problem, out / "discard", values=[i / 4 for i in range(29)], x0=[5, 0], jobs=0)
    print(f"Plots: {out / 'closed_loop.png'} and {out / 'discard' / 'sweep.png'}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "out/paper"))
