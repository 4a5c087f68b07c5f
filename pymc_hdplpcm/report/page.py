"""Gathers the parts of the report, and fills the template with them."""

import base64
import hashlib
import os
from importlib.resources import files
from typing import Any

import jinja2

from pymc_hdplpcm import __version__
from pymc_hdplpcm._compat import to_groups
from pymc_hdplpcm.files import replacing
from pymc_hdplpcm.plots.palette import ink_on
from pymc_hdplpcm.plots.view import View
from pymc_hdplpcm.report import explorer, figures, levels, model, story
from pymc_hdplpcm.results import Communities
from pymc_hdplpcm.results.naming import counted, shown

_SCRIPTS = ("report.js", "map.js", "search.js", "members.js", "controls.js")


def write_report(
    communities: Communities, path: str | os.PathLike[str], *, title: str | None = None
) -> None:
    """Write a fit's report as one self-contained HTML page, whole or not at all.

    The page holds the names of the nodes, their ties and shared attributes. For a large network it
    shows a part, and says what it left out.

    Parameters
    ----------
    communities
        What `fit`, `summarize` or `load` returns.
    path
        The file to write. An existing one is replaced.
    title
        The page's heading.

    Examples
    --------
    >>> hdp.write_report(communities, "report.html", title="Two circles")
    """
    blocs = View(communities, "blocs")
    with replacing(path, text=True) as file:
        file.write(_render(blocs, title))


def _render(blocs: View, title: str | None) -> str:
    communities, omitted = blocs.communities, list[str]()
    groups, spec = View(communities, "groups"), communities.spec
    has_groups = spec.clustering != "none"
    stored = to_groups(communities.idata)
    missing = [
        name
        for name in spec.dims
        if name not in stored["posterior"] and name not in stored["constant_data"]
    ]
    shown_levels = levels.describe_levels(blocs, groups, omitted) if has_groups else []
    default = next((level for level in shown_levels if level["is_default"]), None)
    labels_file = explorer.labels_file(communities, omitted) if has_groups else None
    parts: dict[str, Any] = {"explorer": None, "checks": None}
    if "positions" not in missing:
        numbers = [level["view"] for level in shown_levels] or [blocs]
        parts["explorer"] = explorer.explorer_data(blocs, groups, numbers, omitted)
    if lacking := [name for name in missing if name in model.tie_parameters(communities.spec)]:
        omitted.append(f"All that needs the draws of {', '.join(lacking)}, which were not kept.")
    else:
        parts["checks"] = model.checks(communities, omitted)

    assets = files(__package__) / "assets"
    script = "".join((assets / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"percent": story.percent, "ink": ink_on, "counted": counted}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html").render(
        title=shown(title) if title else "Communities over time",
        version=__version__,
        style=(assets / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        scope=story.scope(blocs),
        diagnosis=communities.diagnosis,
        settling=communities.settling if has_groups else None,
        disputes=story.disputes(blocs) if has_groups else None,
        spec=spec,
        variational=communities.variational,
        starts=model.starts(communities, stored),
        has_groups=has_groups,
        default=default,
        findings=story.findings(blocs, default) if default else None,
        labels_file=labels_file,
        levels=shown_levels,
        structure=figures.structure(blocs) if has_groups else {},
        convergence=model.convergence(communities),
        traces=figures.traces(communities, omitted),
        parameters=model.parameters(communities, missing),
        settings=model.settings(communities, stored["posterior"]),
        omitted=omitted,
        **parts,
    )
