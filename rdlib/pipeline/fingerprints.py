"""The code behind a stage: the modules that it imports, their templates, and other packages."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache, cached_property, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import rdlib
from rdlib.pipeline.checksums import digest, remembered, small_checksums
from rdlib.pipeline.imports import Mentions, scan, template_names

PACKAGE = Path(rdlib.__file__).parent


@dataclass(frozen=True)
class Fingerprint:
    code: str  # a digest of the files
    versions: dict[str, str]  # of Python and of the distributions that the modules import


def fingerprint(module: str) -> Fingerprint:
    source = _installed_source()
    uses = source.uses(module)
    code = digest({name: source.checksums[name] for name in uses["files"]})
    return Fingerprint(code, _versions(uses["packages"]))


class Source:
    """The files of a package, by their paths within it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.checksums = small_checksums(folder)
        self._scan = cache(self._scan_module)

    def uses(self, module: str) -> dict[str, list[str]]:
        """The files and the outside packages that importing and running `module` can reach."""
        return self.stages.get(module) or self._follow(module)

    @cached_property
    def stages(self) -> dict[str, dict[str, list[str]]]:
        """Parsing the package takes a good part of a second, so it is done once for each edit."""
        stages = [
            f"rdlib.pipeline.stages.{Path(name).stem}"
            for name in self.checksums
            if fnmatchcase(name, "pipeline/stages/[a-z]*.py")
        ]
        return self.remembered(
            "imports", digest(self.checksums), lambda: {name: self._follow(name) for name in stages}
        )

    def remembered(self, topic: str, state: str, compute: Callable[[], Any]) -> Any:
        """Kept in the study's folder and, for new folders, wherever Python keeps the bytecode."""
        if (bytecode := self.folder / "__pycache__").is_dir():
            compute = partial(remembered, topic, state, compute, bytecode)
        return remembered(topic, state, compute)

    def _follow(self, module: str) -> dict[str, list[str]]:
        modules, packages, pending = set[str](), set[str](), [module]
        while pending:
            name = pending.pop()
            if "*" in name:
                pending += self._modules_matching(name)
                continue
            top, *parts = name.split(".")
            if top != "rdlib":
                packages.add(top)
                continue
            if parts and parts[0] in rdlib._HOMES:  # a public name, which loads on first use
                pending.append(rdlib._HOMES[parts[0]])
            for file in self._modules_along(parts) - modules:
                modules.add(file)
                pending += self._scan(file).imports
        return {
            "files": sorted(modules | self._assets(modules)),
            "packages": sorted(packages - sys.stdlib_module_names),
        }

    def _modules_matching(self, pattern: str) -> list[str]:
        """The dotted names of the package's modules that fit `pattern`, where * is any text."""
        names = [
            ".".join(["rdlib", *path.with_suffix("").parts]).removesuffix(".__init__")
            for path in map(Path, self.checksums)
            if path.suffix == ".py"
        ]
        return [name for name in names if fnmatchcase(name, pattern)]

    def _modules_along(self, parts: list[str]) -> set[str]:
        """Importing a.b.c runs a and a.b too."""
        paths = ["/".join(parts[:length]) for length in range(len(parts) + 1)]
        files = {name for path in paths for name in (f"{path}.py", str(Path(path, "__init__.py")))}
        return files & self.checksums.keys()

    def _assets(self, modules: set[str]) -> set[str]:
        """The files, other than modules, that `modules` may read.

        A module reaches what lies below its own folder if it spells the first part of the path
        from there, such as "templates". Left out are the files that only other code names.
        """
        reached = {
            str(asset)
            for asset in map(Path, self.checksums)
            if asset.suffix != ".py"
            for module in modules
            if asset.is_relative_to(home := Path(module).parent)
            and asset.relative_to(home).parts[0] in self._scan(module).file_names
        }
        all_modules = [name for name in self.checksums if name.endswith(".py")]
        return reached - (self._named(reached, all_modules) - self._named(reached, modules))

    def _named(self, assets: set[str], modules: Iterable[str]) -> set[str]:
        """Those of `assets` that the modules name, or that a named template names in turn."""
        if not assets:
            return set()
        names = {name for module in modules for name in self._scan(module).file_names}
        named: set[str] = set()
        while found := {asset for asset in assets - named if Path(asset).name in names}:
            named |= found
            for asset in found:
                names |= template_names((self.folder / asset).read_bytes())
        return named

    def _scan_module(self, file: str) -> Mentions:
        package = ".".join(["rdlib", *Path(file).parent.parts])
        return scan((self.folder / file).read_bytes(), package)


@cache
def _installed_source() -> Source:
    return Source(PACKAGE)


def _versions(packages: Iterable[str]) -> dict[str, str]:
    found = dict(pair for package in packages for pair in _distributions(package))
    return {"python": "{}.{}".format(*sys.version_info), **dict(sorted(found.items()))}


@cache
def _distributions(package: str) -> list[tuple[str, str]]:
    try:
        return [(package.replace("_", "-"), metadata.version(package))]
    except metadata.PackageNotFoundError:  # its distribution has another name, as PIL's does
        return [(name.lower(), metadata.version(name)) for name in _owners().get(package, [])]


@cache
def _owners() -> dict[str, list[str]]:
    """The search is slow, so it is done again only when the installed distributions change."""
    installed = {entry.name for folder in sys.path for entry in Path(folder).glob("*-info")}
    state = digest(sorted(installed))
    return _installed_source().remembered("owners", state, metadata.packages_distributions)
