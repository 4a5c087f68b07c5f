"""Building blocks of the distributions' random graphs."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import rv_size_is_none
from pytensor.graph.basic import Apply, Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.random.utils import normalize_size_param

from pymc_hdplpcm._compat import new_symbolic_rng

# One length for each axis of a variable.
Shape = Sequence[TensorVariable]
# The batch dimensions of a draw, and the symbolic generator that it uses.
Size = int | Variable | Sequence[int | Variable] | None
Rng = Variable | None


class ShapedRV(SymbolicRandomVariable):
    """A random graph that states its shape, which PyTensor would infer again at every use."""

    @abstractmethod
    def shape_from(self, node: Apply, shapes: Sequence[Shape]) -> tuple[Variable, ...]:
        """`shapes` are those of the inputs: the generator, the size, and the parameters."""

    def infer_shape(self, *args: Any) -> list[tuple[Variable, ...] | None]:
        return [None, self.shape_from(*args[-2:])]  # PyTensor 2 passes the graph first


class RandomGraph:
    """Threads one random generator through several draws."""

    def __init__(self, rng: Rng) -> None:
        self.first = self.rng = new_symbolic_rng() if rng is None else rng

    def __call__(
        self, op: RandomVariable, *parameters: TensorLike, size: Size = None
    ) -> TensorVariable:
        self.rng, draw = op.make_node(self.rng, size, *parameters).outputs
        return draw

    def finish(
        self,
        kind: Callable[..., SymbolicRandomVariable],
        size: Size,
        parameters: Sequence[TensorVariable],
        value: TensorVariable,
    ) -> TensorVariable:
        """Wrap the graph from `parameters` to `value` as one random variable."""
        inputs = [self.first, normalize_size_param(size), *parameters]
        return kind(inputs=inputs, outputs=[self.rng, value])(*inputs)


def tensor(value: TensorLike, name: str, ndim: int, dtype: str = "float64") -> TensorVariable:
    """A parameter as a node of its own, so that passing one variable twice does no harm."""
    variable = pt.as_tensor_variable(value).astype(dtype)
    if variable.ndim != ndim:
        raise ValueError(f"`{name}` must have {ndim} dimensions; it has {variable.ndim}.")
    return variable.copy()


def require_single(size: Size, what: str) -> None:
    size = normalize_size_param(size)
    if not rv_size_is_none(size) and pt.get_vector_length(size) > 0:
        raise ValueError(
            f"{what} takes its shape from its parameters, and has no batch dimensions."
        )


def unroll(
    step: Callable[..., TensorVariable],
    first: TensorVariable,
    sequences: Sequence[TensorVariable],
    *others: TensorVariable,
) -> TensorVariable:
    """`first`, then `step(*sequences[t], value before, *others)` for each t, stacked."""
    later = pytensor.scan(
        step, sequences=sequences, outputs_info=first, non_sequences=others, return_updates=False
    )
    return pt.concatenate([first[None], later])
