"""Make the README's picture: `python -m benchmarks.figures [FIT.nc]`.

It is the alluvial diagram of a fit of the splitting and merging simulation, or of a saved fit.
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import pymc_hdplpcm as hdp

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "alluvial.png"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fit", nargs="?", help="a saved fit to draw, in place of a new one")
    saved = parser.parse_args().fit
    network = hdp.datasets.simulate_split_merge(random_seed=0).network
    communities = hdp.load(saved) if saved else hdp.fit(network, random_seed=0)
    figure = Figure((9, 4), layout="constrained")
    hdp.plots.alluvial(communities, ax=figure.add_subplot())
    figure.savefig(PICTURE, dpi=150)


if __name__ == "__main__":
    main()
