"""No top-level package of `stationary` uses a private name of another.

Types are not inferred: a name that two packages each introduce passes in both.
"""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

import stationary as sn


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def is_self(node):
    return ast.unparse(node) in ("self", "cls", "super()")


def members(kind):
    """The methods, fields and attributes that the body of a class defines."""
    for node in kind.body:
        match node:
            case ast.FunctionDef(name=name) | ast.AnnAssign(target=ast.Name(id=name)):
                yield name
            case ast.Assign(targets=targets):
                yield from map(ast.unparse, targets)
    for node in ast.walk(kind):
        match node:
            case ast.Attribute(ctx=ast.Store()) if is_self(node.value):
                yield node.attr


def ownership(trees):
    """For each member's name, the packages that introduce it, and those that override it."""
    classes = defaultdict(list)
    for path, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef):
                classes[node.name].append((path.parts[0], node))

    def inherited(kind):
        for base in {ast.unparse(b).partition("[")[0] for b in kind.bases} - {kind.name}:
            for _, parent in classes.get(base, ()):
                yield from (*members(parent), *inherited(parent))

    owners, overriders = defaultdict(set), defaultdict(set)
    for package, kind in (entry for entries in classes.values() for entry in entries):
        above = set(inherited(kind))
        for name in members(kind):
            (overriders if name in above else owners)[name].add(package)
    return owners, overriders


def foreign_imports(path, tree):
    """What a file imports from other packages' modules."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level and node.module:
            package = (*path.parts[: -node.level], *node.module.split("."))[0]
            if package != path.parts[0]:
                yield from node.names


def trespasses(sources):
    """`sources` maps paths below `stationary` to their text."""
    trees = {Path(path): ast.parse(text) for path, text in sources.items()}
    owners, overriders = ownership(trees)
    for path, tree in trees.items():
        package, imports = path.parts[0], list(foreign_imports(path, tree))
        imported = {alias.asname or alias.name for alias in imports}
        for node in ast.walk(tree):
            match node:
                case ast.alias(name=name) if node in imports:
                    allowed = False
                case ast.Attribute(value=ast.Name(id=holder), attr=name) if holder in imported:
                    allowed = False
                case ast.Attribute(attr=name) if is_self(node.value):
                    allowed = package in owners[name] | overriders[name] or not owners[name]
                case (
                    ast.Attribute(attr=name)
                    | ast.keyword(arg=str(name))
                    | ast.Call(
                        func=ast.Name(id="getattr" | "setattr" | "hasattr"),
                        args=[_, ast.Constant(value=str(name)), *_],
                    )
                ):
                    allowed = package in owners[name] or not owners[name]
                case _:
                    continue
            if is_private(name) and not allowed:
                yield f"{path.as_posix()}:{node.lineno}: {name}"


def test_no_package_uses_a_private_name_of_another():
    root = Path(sn.__file__).parent
    sources = {path.relative_to(root): path.read_text("utf-8") for path in root.rglob("*.py")}
    found = sorted(trespasses(sources))
    assert not found, "ask the owning package for a function or a view:\n" + "\n".join(found)


OWNER = "class Shape:\n    _size: int\n    def _area(self): ...\n"
HEIR = "class Disc(Shape):\n    def _area(self): ...\n"


@pytest.mark.parametrize(
    "code",
    [
        "shape._area()",
        "shape._size = 1",
        "Shape(_size=1)",
        "getattr(shape, '_size')",
        "from .._a.shape import _helper",
        "from .._a import shape\nshape._helper()",
        HEIR + "shape._area()",
        HEIR + "    def size(self): return self._size",
    ],
)
def test_a_trespass_is_found(code):
    assert len(list(trespasses({"_a/shape.py": OWNER, "_b/user.py": code}))) == 1
    assert not list(trespasses({"_a/shape.py": OWNER, "_a/user.py": code}))


def test_a_subclass_may_override_a_private_method():
    code = HEIR + "    def twice(self): return 2 * self._area()"
    assert not list(trespasses({"_a/shape.py": OWNER, "_b/user.py": code}))
