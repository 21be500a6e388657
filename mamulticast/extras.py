"""The message for an optional dependency that is not installed."""

from importlib.util import find_spec


def require(extra: str, *modules: str) -> None:
    """Raise ValueError, with the command that installs ``extra``, if any module is missing."""
    if missing := [name for name in modules if find_spec(name) is None]:
        raise ValueError(
            f"this needs mamulticast[{extra}], as {missing[0]} is not installed. In a clone of the "
            f'repository run: python -m pip install ".[{extra}]"; or with its address: '
            f'python -m pip install "mamulticast[{extra}] @ git+URL"'
        )
