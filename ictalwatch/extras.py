"""The libraries that a bedside install leaves out."""

from importlib.util import find_spec

from ictalwatch.errors import UserError


def require(*modules: str, extra: str = "studies") -> None:
    if missing := [name for name in modules if find_spec(name) is None]:
        raise UserError(
            f"This needs {', '.join(missing)}, which a bedside install leaves out. "
            f'In the project\'s folder, run: pip install ".[{extra}]"'
        )
