"""The record of what each column of a table means, and why."""

from collections.abc import Iterable, Sequence

from pymc_hdplpcm.network.meaning.columns.values import Values
from pymc_hdplpcm.network.meaning.layers import Modes
from pymc_hdplpcm.network.meaning.tables import Table
from pymc_hdplpcm.network.meaning.titles import USUAL, simplify
from pymc_hdplpcm.network.options import ROLES, Options, is_chosen
from pymc_hdplpcm.notices import notify


class Decision:
    """Each role's columns. It starts with those that the user named.

    Beside the roles that are options, `tie` says whether a row is one, and `direction` whether it
    has one. Several columns of a time are its parts; those of a weight belong to `periods`.
    """

    def __init__(self, tables: Sequence[Table], options: Options) -> None:
        self.table, self.name, self.options = tables[0], tables[0].name, options
        titles = self.table.header or [f"column {i}" for i in range(self.table.width)]
        samples = [table.sample for table in tables]
        self.columns = [Values(samples, i, title) for i, title in enumerate(titles)]
        self.roles: dict[str, list[Values]] = {}
        self.reasons: dict[str, str] = {}
        self.periods: list[str] = []
        self.modes: Modes | None = None
        self._ruled_out = {role for role in ROLES if getattr(options, role) is False}
        if is_chosen(options.agreement):
            self._ruled_out |= {"weight", "change"}
        for role in ROLES:
            if is_chosen(choice := getattr(options, role)):
                self.take("named by you", **{role: self._locate(role, choice)})

    def take(self, why: str, cure: str = "", /, **roles: Values | Sequence[Values]) -> None:
        """Give columns their roles. A choice that may be wrong has a `cure`, and is told."""
        for role, given in roles.items():
            columns = [given] if isinstance(given, Values) else list(given)
            for column in columns:
                if column not in self.free:
                    raise ValueError(
                        f"The column {column.title!r} is given two roles. Give each its own."
                    )
                if column.key and sum(other.title == column.title for other in self.columns) > 1:
                    raise ValueError(
                        f"{self.name} has two columns called {column.title!r}. Rename one."
                    )
            self.roles[role] = columns
        self.reasons[", ".join(roles)] = why
        if cure:
            said = (f"{listed(self.roles[role])} is read as the {role}" for role in roles)
            notify(f"In {self.name}, {' and '.join(said)}: {why}. {cure}")

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def __getitem__(self, role: str) -> Values:
        return self.roles[role][0]

    @property
    def free(self) -> list[Values]:
        taken = {column.index for columns in self.roles.values() for column in columns}
        return [column for column in self.columns if column.index not in taken]

    @property
    def free_titles(self) -> list[str]:
        """The header, with blanks for the columns that have a role."""
        free = set(self.free)
        return [column.title if column in free else "" for column in self.columns]

    def wants(self, role: str) -> bool:
        """Whether the role is open, and not ruled out."""
        return role not in self.roles and role not in self._ruled_out

    def rule_out(self, role: str) -> None:
        self._ruled_out.add(role)

    @property
    def excludes_end(self) -> bool | None:
        """Whether a tie is over at its end, as in networkDynamic; None if nothing says so."""
        if self.options.exclusive_end is None and "terminus" in self["end"].key:
            return True
        return self.options.exclusive_end

    def usual(self, role: str) -> list[Values]:
        """The free columns with a usual title for the role, the likeliest first."""
        found = [column for column in self.free if column.key in USUAL[role]]
        return sorted(found, key=lambda column: USUAL[role].index(column.key))

    def pairs(self) -> list[tuple[str, str]]:
        """The two ends of each of the first rows."""
        return list(zip(self["source"].cells, self["target"].cells, strict=True))

    def details(self) -> dict[str, str]:
        """The decision as `inspect` shows it."""
        said = (f"{role} = {' + '.join(c.title for c in of)}" for role, of in self.roles.items())
        details = {
            "columns": ", ".join(said),
            "why": "\n".join(f"{roles}: {why}" for roles, why in self.reasons.items()),
        }
        unused = ", ".join(column.title for column in self.free if column.title)
        return details | ({"ignored": unused} if unused else {})

    def _locate(self, role: str, choice: object) -> list[Values]:
        header = self.table.header or []
        if isinstance(choice, list | tuple) and choice:
            return [column for item in choice for column in self._locate(role, item)]
        if isinstance(choice, str):
            for spell in (str, str.casefold, simplify):
                if spell(choice) in (titles := [spell(title) for title in header]):
                    return [self.columns[titles.index(spell(choice))]]
            if "," in choice:
                return self._locate(role, [item.strip() for item in choice.split(",")])
        if str(choice).isdecimal() and int(str(choice)) < len(self.columns):
            return [self.columns[int(str(choice))]]
        has = f"the columns {header}" if header else f"{len(self.columns)} columns and no header"
        raise ValueError(
            f"`{role}={choice!r}` is not a column of {self.name}, which has {has}. Give a name, "
            "or a number counted from 0."
        )


def listed(columns: Iterable[Values]) -> str:
    titles = [repr(column.title) for column in columns]
    return ", ".join(titles if len(titles) < 9 else [*titles[:3], "...", titles[-1]])


def as_option(role: str, columns: Iterable[Values]) -> str:
    """The option that gives the columns this role."""
    return f"`{role}={','.join(column.title for column in columns)!r}`"
