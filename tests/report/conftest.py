import pytest

import pymc_hdplpcm as hdp
from tests.plots.fits import KINDS, kind, story


@pytest.fixture(scope="session")
def report(tmp_path_factory):
    """The path of the report of the story, or of one of the kinds of fit; each is written once."""
    folder, names = tmp_path_factory.mktemp("reports"), ["story", *KINDS]

    def path_of(name="story"):
        path = folder / f"{names.index(name)}.html"
        if not path.exists():
            hdp.write_report(story() if name == "story" else kind(name), path)
        return path

    return path_of
