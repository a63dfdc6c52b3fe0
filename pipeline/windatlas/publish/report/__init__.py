"""The results of ``windatlas station``: tables, a workbook, a page for each station and one for them all."""

from windatlas.publish.report.files import write_reports, write_tables

__all__ = ["write_reports", "write_tables"]
