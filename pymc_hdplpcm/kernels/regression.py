"""The sums from which the ties' log weights are regressed on their linear predictors."""

from typing import Annotated

from pymc_hdplpcm.kernels.jit import YES, kernel
from pymc_hdplpcm.kernels.lanes import WIDTH, if_less, load, splat, total
from pymc_hdplpcm.kernels.rows import fill_row, geometry, new_row, predictor
from pymc_hdplpcm.kernels.shapes import Floats
from pymc_hdplpcm.kernels.state import VALUE, WEIGHT, NetworkArrays, State


@kernel
def add_up_products(network: NetworkArrays, state: State, sums: Annotated[Floats, "3"]) -> None:
    """Add the sums of η, η² and η · value over the ties to `sums`."""
    row = new_row(network, state)
    cells = row.cells
    etas = squares = products = splat(0.0, cells)
    for t in range(len(network.present)):
        for i in range(network.n_nodes):
            span = fill_row(network, state, row, t, i, YES)
            for m in range(0, span.size, WIDTH):
                distance = geometry(network, state, span, m)[0]
                for direction in range(cells.shape[1]):
                    eta = predictor(row, span, direction, m, distance)
                    value = load(cells, (VALUE, direction, m))
                    tied = if_less(0.0, value, load(cells, (WEIGHT, direction, m)), 0.0) * eta
                    etas += tied
                    squares += tied * eta
                    products += tied * value
    sums[0] += total(etas)
    sums[1] += total(squares)
    sums[2] += total(products)
