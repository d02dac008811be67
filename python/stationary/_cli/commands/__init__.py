"""One module per subcommand, imported only when it is named.

Its docstring is the subcommand's help. It has ``configure(parser)``, and ``run(args, team)``, which
returns a `Report`.
"""

import importlib
import keyword
from types import ModuleType

SUMMARIES = {
    "solve": "find a steady state",
    "continue": "draw a bifurcation diagram",
    "passage": "find the mean time to reach a target",
    "show": "report, plot or export a saved file",
    "models": "list the built-in models",
    "init": "write a model file to start from",
    "reproduce": "run the paper's experiments",
}


def load(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name}{'_' * keyword.iskeyword(name)}")
