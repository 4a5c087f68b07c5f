"""The report: one HTML page that needs no other file and no network."""

from pymc_hdplpcm.report.page import write_report

__all__ = ["write_report"]
