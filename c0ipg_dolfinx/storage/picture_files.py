"""Another name of `run_files.REPORT_FILE`."""

from .run_files import REPORT_FILE

REPORT = REPORT_FILE
