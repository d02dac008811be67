"""A digest of a function's source that no version of Python changes."""

import ast
import hashlib
import linecache
import warnings
from types import CodeType


def source_digest(code: CodeType) -> str | None:
    """It ignores comments and layout. None if the source cannot be found for certain."""
    linecache.checkcache(code.co_filename)
    try:
        with warnings.catch_warnings(action="ignore"):  # Python gave them when it read the file
            module = ast.parse("".join(linecache.getlines(code.co_filename)))
        found = {_spell(node) for node in ast.walk(module) if _defines(node, code)}
    except (SyntaxError, ValueError, RecursionError):
        return None
    return hashlib.sha256(found.pop().encode()).hexdigest()[:12] if len(found) == 1 else None


def _defines(node: ast.AST, code: CodeType) -> bool:
    if isinstance(node, ast.FunctionDef):
        first = min([node.lineno, *(part.lineno for part in node.decorator_list)])
        return (node.name, first) == (code.co_name, code.co_firstlineno)
    place = (code.co_name, code.co_firstlineno)
    return isinstance(node, ast.Lambda) and place == ("<lambda>", node.lineno)


def _spell(node: object) -> str:
    """Unlike `ast.dump`, it leaves out the empty fields that new versions of Python add."""
    match node:
        case ast.Constant():
            return ascii(node.value)
        case ast.JoinedStr():  # some versions pad an f-string with empty strings
            return f"f({','.join(part for part in map(_spell, node.values) if part != ascii(''))})"
        case ast.AST():
            parts = (
                f"{name}={_spell(part)}" for name, part in sorted(ast.iter_fields(node)) if part
            )
            return f"{type(node).__name__}({','.join(parts)})"
        case list():
            return f"[{','.join(map(_spell, node))}]"
    return ascii(node)
