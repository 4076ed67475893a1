"""YAML without its traps: repeated keys, `no` as false, 010 as eight, and runaway aliases."""

import re
from pathlib import Path
from typing import Any

import yaml

from rdlib.errors import RDError

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000  # after aliases are expanded
MAX_DEPTH = 30

_TAG = "tag:yaml.org,2002:"
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,30})",
    "float": r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?[0-9]+[eE][-+]?[0-9]+",
    "merge": r"<<",
}
_BARE_COMPARISON = re.compile(r"(\btreated_when:[ \t]+)([<>]=?)(?=[ \t]*($|[#,}]))", re.MULTILINE)


class _Loader(yaml.SafeLoader):
    """Anything that is not plainly null, a truth value or a decimal number stays text."""


_Loader.yaml_implicit_resolvers = {}
for _kind, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _kind, re.compile(f"(?:{_pattern})$"), None)


def read_yaml(path: Path) -> Any:
    # An unquoted ">" would start a block of text.
    loader = _Loader(_BARE_COMPARISON.sub(r'\1"\2"', _text(path)))
    try:
        root = loader.get_single_node()
        if root is None:
            return None
        _inspect(path, root)
        return loader.construct_document(root)
    except RecursionError:
        raise _too_deep(path) from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise RDError(
            f"{path}, line {line}: {error.problem}. Check the indentation (spaces, not tabs), and "
            "put single quotes around text that holds a colon, a backslash or a leading symbol."
        ) from None


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise RDError(
            f"Cannot read {path}: {error.strerror}. Run in a study's folder, "
            'or start one with "rdlib init DIR".'
        ) from None
    if len(raw) > MAX_BYTES:
        raise RDError(f"{path} is larger than {MAX_BYTES:,} bytes. Split it into several configs.")
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise RDError(f"{path}, line {line}: this is not UTF-8. Save the file as UTF-8.") from None
    if control := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise RDError(f"{path}, line {line}: it holds a control character. Retype the line.")
    return text.replace("\r\n", "\n")


def _inspect(path: Path, root: yaml.Node) -> None:
    """Walk the document as its aliases expand it, before anything is built from it."""
    pending, repeats = [(root, 0)], {}
    for _ in range(MAX_VALUES):
        if not pending:
            break
        node, depth = pending.pop()
        if depth > MAX_DEPTH:
            raise _too_deep(path)
        if isinstance(node, yaml.SequenceNode):
            pending += [(item, depth + 1) for item in node.value]
        elif isinstance(node, yaml.MappingNode):
            pending += [(item, depth + 1) for pair in node.value for item in pair]
            repeats.update(_repeated_keys(node))
    else:
        raise RDError(f"{path} expands to more than {MAX_VALUES:,} values. Use fewer aliases.")
    if repeats:
        raise RDError("\n".join(f"{path}, {repeats[line]}" for line in sorted(repeats)))


def _repeated_keys(mapping: yaml.MappingNode) -> dict[int, str]:
    first_lines: dict[str, int] = {}
    repeats = {}
    for key, _ in mapping.value:
        if not isinstance(key, yaml.ScalarNode) or key.tag == _TAG + "merge":
            continue
        key.tag = _TAG + "str"  # a key is always a name, even 2019
        line = key.start_mark.line + 1
        if key.value in first_lines:
            repeats[line] = (
                f'line {line}: duplicate key "{key.value}", first given on line '
                f"{first_lines[key.value]}. Keep one of them."
            )
        first_lines.setdefault(key.value, line)
    return repeats


def _too_deep(path: Path) -> RDError:
    return RDError(f"{path} is nested more than {MAX_DEPTH} levels deep, or an alias holds itself.")
