"""`python -m pymc_hdplpcm` is the `hdplpcm` command."""

from pymc_hdplpcm.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
