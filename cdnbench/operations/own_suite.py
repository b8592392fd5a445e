"""Making a suite of a user's own instances."""

import dataclasses
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from cdnbench import suites
from cdnbench.core import files
from cdnbench.core.errors import InputError, warn
from cdnbench.core.instance import Instance
from cdnbench.core.text import counted, quoted
from cdnbench.harness.job import Limits
from cdnbench.harness.store import slug
from cdnbench.harness.targets import Located, Target, locate
from cdnbench.io.hdf5 import read_instance, write_instance
from cdnbench.plugin.params import Param
from cdnbench.plugin.registry import load_plugins
from cdnbench.suites.manifest import write_suite


def new_suite(
    name: files.PathLike,
    instances: Target | Iterable[Target],
    *,
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    seeds: int = 1,
    summary: str = "",
    plugins: Iterable[files.PathLike] = (),
) -> Path:
    """Make a suite, whose folder `evaluate`, `submit`, `verify` and `load_leaderboard` take.

    Args:
        name: The folder to make. Its last part is the suite's name.
        instances: Instance files, folders of them, instances, or suites. Each is copied, and one
            of your own files gives its instance the file's name.
        time_limit: Seconds a run; by default 10.
        memory_limit: Bytes a run, or text such as "2GB"; by default 4 GB.
        seeds: How many runs a submission needs on each instance.
        summary: A line about the suite, for the site.
        plugins: Plugin files, for their tracks.

    Returns:
        The folder.

    Raises:
        InputError: The name is taken, a file is no instance, or two instances have the same name
            or the same numbers. Nothing is written then.
    """
    folder, limits = Path(os.path.abspath(name)), Limits.of(time_limit, memory_limit)
    count = Param("seeds", 1, minimum=1).parse(seeds)
    _check_name(name, folder)
    load_plugins(plugins)
    targets = [instances] if isinstance(instances, str | os.PathLike | Instance) else [*instances]
    if not targets:
        raise InputError("a suite needs at least one instance")
    files.make_folder(folder.parent)
    try:
        # It is built beside its place, so that it is either whole or absent.
        with tempfile.TemporaryDirectory(prefix=".", dir=folder.parent) as beside:
            scratch, known = Path(beside).resolve(), suites.known_members()
            found = locate(targets, (), scratch)
            members = [_member(one, scratch, known) for one in found]
            _refuse_repeats(found, members, scratch)
            new = scratch / "new"
            for source, member in zip(found, members, strict=True):
                instance = read_instance(source.path).replace(name=member.name)
                write_instance(instance, new / f"{member.name}.h5")
            terms = (limits.seconds, limits.memory, count)
            write_suite(suites.Suite(folder.name, 1, summary, *terms, tuple(members), new))
            new.rename(folder)
    except OSError as error:
        raise InputError(f"{name}: cannot be written: {files.reason(error)}") from None
    if borrowed := sum(member.sha256 in known for member in members):
        warn(
            f"{folder.name} has {counted(borrowed, 'instance')} of the shipped suites. An instance "
            "is ranked in one suite, so rank this suite's results apart from theirs"
        )
    return Path(name)


def _check_name(name: files.PathLike, folder: Path) -> None:
    if os.path.lexists(folder):
        raise InputError(f"{name}: it exists (give a new name for the suite, and then its files)")
    if not folder.name.isprintable():
        raise InputError(f"{quoted(folder.name)} cannot be a suite's name")
    # Submissions are filed under the slug.
    if (taken := slug(folder.name).lower()) in suites.shipped():
        raise InputError(f"{name}: the suite {taken} ships with cdnbench (choose another name)")


def _member(one: Located, scratch: Path, known: Mapping[str, suites.Member]) -> suites.Member:
    """An instance of a shipped suite keeps its name and its values, so its scores compare."""
    if shipped := known.get(one.sha256):
        return dataclasses.replace(shipped, recipe={})
    name = one.name if one.suite or one.path.parent == scratch else one.path.stem
    plain = name.isprintable() and name[:1] not in ("", ".") and not set(name) & set('/\\:*?"<>|')
    return suites.Member(name if plain else slug(name), one.track, {}, one.sha256)


def _refuse_repeats(
    found: Sequence[Located], members: Sequence[suites.Member], scratch: Path
) -> None:
    first: dict[tuple[str, str], str] = {}
    for one, member in zip(found, members, strict=True):
        place = quoted(one.name) if one.path.parent == scratch else str(one.path)
        # Some file systems do not tell capitals apart.
        for key in (
            ("the same instance (leave one out)", one.sha256),
            ("given the same name (rename one)", member.name.casefold()),
        ):
            if key in first:
                raise InputError(f"{first[key]} and {place} are {key[0]}")
            first[key] = place
