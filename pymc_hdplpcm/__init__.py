"""Evolving communities in dynamic networks: the HDP latent position cluster model for PyMC."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pymc_hdplpcm.home import explaining_home

if TYPE_CHECKING:
    from pymc_hdplpcm.io import read_network as read_network
    from pymc_hdplpcm.model import HDPLPCM as HDPLPCM
    from pymc_hdplpcm.model import GroupedPositions as GroupedPositions
    from pymc_hdplpcm.model import LabelChain as LabelChain
    from pymc_hdplpcm.model import LatentDistanceNetwork as LatentDistanceNetwork
    from pymc_hdplpcm.model import SparseDirichlet as SparseDirichlet
    from pymc_hdplpcm.network import DynamicNetwork as DynamicNetwork
    from pymc_hdplpcm.notices import ConvergenceWarning as ConvergenceWarning
    from pymc_hdplpcm.notices import Notice as Notice
    from pymc_hdplpcm.report import write_report as write_report
    from pymc_hdplpcm.results import Communities as Communities
    from pymc_hdplpcm.results import adjusted_rand_index as adjusted_rand_index
    from pymc_hdplpcm.results import auc as auc
    from pymc_hdplpcm.results import hold_out as hold_out
    from pymc_hdplpcm.results import load as load
    from pymc_hdplpcm.results import summarize as summarize
    from pymc_hdplpcm.results import variation_of_information as variation_of_information
    from pymc_hdplpcm.spec import Priors as Priors
    from pymc_hdplpcm.spec import difference as difference
    from pymc_hdplpcm.spec import same as same
    from pymc_hdplpcm.terms import CustomTerm as CustomTerm
    from pymc_hdplpcm.workflows import Robustness as Robustness
    from pymc_hdplpcm.workflows import compare as compare
    from pymc_hdplpcm.workflows import fit as fit
    from pymc_hdplpcm.workflows import robustness as robustness
    from pymc_hdplpcm.workflows import sample as sample
    from pymc_hdplpcm.workflows import simulation_study as simulation_study

__version__ = "0.3.0"

# Names load on first use, so that reading a file or asking for --help does not wait for PyMC.
_HOMES = {
    "DynamicNetwork": "network",
    "read_network": "io",
    "ConvergenceWarning": "notices",
    "Notice": "notices",
    "Priors": "spec",
    "same": "spec",
    "difference": "spec",
    "CustomTerm": "terms",
    "HDPLPCM": "model",
    "SparseDirichlet": "model",
    "LabelChain": "model",
    "GroupedPositions": "model",
    "LatentDistanceNetwork": "model",
    "fit": "workflows",
    "sample": "workflows",
    "compare": "workflows",
    "robustness": "workflows",
    "Robustness": "workflows",
    "simulation_study": "workflows",
    "Communities": "results",
    "adjusted_rand_index": "results",
    "auc": "results",
    "hold_out": "results",
    "load": "results",
    "summarize": "results",
    "variation_of_information": "results",
    "write_report": "report",
}
_SUBPACKAGES = ("datasets", "io", "plots", "steps")

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    with explaining_home():
        if name in _HOMES:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name in _SUBPACKAGES:
            return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_HOMES, *_SUBPACKAGES, "__version__"])
