from elasdsl.report.terminal.console import printable as printable  # handover
from elasdsl.report.terminal.errors import diagnostic_lines as diagnostic_lines  # handover
from elasdsl.report.terminal.errors import headline as headline  # handover
from elasdsl.report.terminal.errors import hint_line as hint_line  # handover
from elasdsl.report.terminal.errors import problem_lines as problem_lines  # handover
