"""What a module's source says that it uses, found without running it."""

import ast
import re
from collections.abc import Iterator

_WORD = re.compile(r"[\w.-]+")


def scan(source: bytes, package: str) -> tuple[list[str], list[str]]:
    """The dotted names that it imports, in functions too, and the file names that it may use."""
    imported, strings = set[str](), set[str]()
    for node in _executed(ast.parse(source)):
        if isinstance(node, ast.Import):
            imported.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.rsplit(".", node.level - 1)[:1] if node.level else []
            module = ".".join(filter(None, [*parents, node.module]))
            imported.update(f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            strings.add(node.value)
    paths = [text for text in strings if " " not in text]
    return sorted(imported), sorted(words("/".join(paths)))


def words(text: str) -> set[str]:
    """The runs of characters that could be the name of a file or a folder."""
    return set(_WORD.findall(text))


def _executed(node: ast.AST) -> Iterator[ast.AST]:
    """The nodes of a tree, less those that only a type checker reads."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        match node:
            case ast.If(test=ast.Name(id="TYPE_CHECKING") | ast.Attribute(attr="TYPE_CHECKING")):
                pending += node.orelse
            case _:
                pending += ast.iter_child_nodes(node)
