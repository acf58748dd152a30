"""Reports: single HTML files that work offline."""

from scenarios.report.writer import write_report

__all__ = ["write_report"]
