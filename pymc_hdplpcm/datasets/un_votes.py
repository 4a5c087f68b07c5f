"""The roll calls of the United Nations' General Assembly, as one table."""

import pandas as pd

from pymc_hdplpcm.datasets.files import at_hand, fetch

_FIRST_YEAR, _YEARS = 1970, 5


def un_votes_table() -> pd.DataFrame:
    """One row for each vote of a country in the UN's General Assembly, from 1970 to 2019.

    The columns are time (the first year of five), member, ballot and vote. The download is in R's
    format, and needs the extra `r`.

    Credit: Erik Voeten's data, by way of dgrtwo/unvotes. Licence: MIT.

    Examples
    --------
    >>> hdp.datasets.un_votes_table().head(1)
       time         member  ballot vote
    0  1970  United States    1110  yes
    """
    if path := at_hand("labelled/un_votes", "votes.csv.gz"):
        return pd.read_csv(path)
    try:
        from rdata import read_rda
    except ImportError as error:
        raise ImportError("The UN's votes need the extra `r`: run `pip install rdata`.") from error
    votes, calls = (
        read_rda(fetch("un_votes", f"{name}.rda"))[name] for name in ("un_votes", "un_roll_calls")
    )
    years = pd.to_datetime(calls["date"].astype(float), unit="D").dt.year  # R counts days
    time = votes["rcid"].map(dict(zip(calls["rcid"], years - years % _YEARS, strict=True)))
    columns = {
        "time": time,
        "member": votes["country"],
        "ballot": votes["rcid"],
        "vote": votes["vote"],
    }
    table = pd.DataFrame(columns)[time >= _FIRST_YEAR].reset_index(drop=True)
    return table.astype({"time": int, "member": str, "ballot": int, "vote": str})
