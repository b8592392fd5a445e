"""Making an instance with a generator or an importer."""

import operator
from collections.abc import Iterable, Mapping
from pathlib import PurePath
from typing import Any

from cdnbench.core.errors import InputError
from cdnbench.core.files import PathLike
from cdnbench.core.instance import Instance
from cdnbench.core.text import map_values
from cdnbench.plugin.params import check_known, resolve
from cdnbench.plugin.registry import load_plugins
from cdnbench.plugin.run import rng_for
from cdnbench.plugin.specs import Generator


def generate(
    name: str,
    params: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    plugins: Iterable[PathLike] = (),
) -> Instance:
    """Make a synthetic instance.

    Args:
        name: The generator, as `available("generators")` lists it.
        params: Values for its parameters. The others keep their defaults or, where `preset` names
            one of the generator's presets, take its values.
        seed: The same seed gives the same instance.
        plugins: Plugin files to load beside the installed plugins.

    Returns:
        The instance. Its provenance records the generator, the parameters and the seed.

    Raises:
        InputError: The generator, a preset or a parameter is unknown, or a value cannot be used.
    """
    generator = load_plugins(plugins).get("generators", name)
    values = resolve(f"generator {name}", generator.params, _preset_in(generator, params or {}))
    made = _instance(name, generator.generate(rng_for(checked_seed(seed), name), **values))
    recipe = {"generator": name, "seed": seed, "params": map_values(_without_folders, values)}
    label = f"{name}-{seed}" if made.name == "unnamed" else made.name
    return made.replace(name=label, provenance={**made.provenance, **recipe})


def import_instance(
    format: str, *arguments: Any, plugins: Iterable[PathLike] = (), **options: Any
) -> Instance:
    """Make an instance from files, as `cdnbench import FORMAT` does.

    Args:
        format: The importer, as `available("importers")` lists it.
        *arguments: Its positional parameters, such as the file.
        plugins: Plugin files to load beside the installed plugins.
        **options: Its other parameters, named like the command's flags.

    Returns:
        The instance. Its provenance records the importer and the parameters.

    Raises:
        InputError: The importer or a parameter is unknown, or a file cannot be read.
    """
    importer = load_plugins(plugins).get("importers", format)
    positional = [param.name for param in importer.params if param.positional]
    if len(arguments) > len(positional):
        raise InputError(f"importer {format} takes {len(positional)} arguments without a name")
    given = dict(zip(positional, arguments, strict=False)) | options
    values = resolve(f"importer {format}", importer.params, given)
    made = _instance(format, importer.read(**values))
    recipe = {"importer": format, "params": map_values(_without_folders, values)}
    return made.replace(provenance={**made.provenance, **recipe})


def checked_seed(seed: Any) -> int:
    try:
        if (number := operator.index(seed)) >= 0:
            return number
    except TypeError:
        pass
    raise InputError(f"the seed is {seed!r}, but must be a whole number, 0 or more")


def _preset_in(generator: Generator, given: Mapping[str, Any]) -> Mapping[str, Any]:
    """The given values, over those of the preset that they name."""
    if not generator.presets or "preset" not in given:
        return given
    own = dict(given)
    name = str(own.pop("preset"))
    check_known(name, generator.presets, f'generator {generator.name} has no preset "{name}"')
    return {**generator.presets[name], **own}


def _instance(name: str, made: Any) -> Instance:
    if not isinstance(made, Instance):
        raise InputError(f"plugin {name} returned {made!r:.60}, not an Instance")
    return made


def _without_folders(value: Any) -> Any:
    """Instances get shared, and a full path may hold a user's name."""
    absolute = isinstance(value, str) and PurePath(value).is_absolute()
    return PurePath(value).name if absolute else value
