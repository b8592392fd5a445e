"""The flags that tables and logs share, and the kinds of them that hold more than one value."""

from collections.abc import Sequence
from dataclasses import dataclass

from cdnbench import InputError
from cdnbench.toolkit import quoted
from cdnbench_builtin.networks import KM_PER_MS
from cdnbench_builtin.networks.options import option


@dataclass(frozen=True)
class Options:
    distance: str | None = option(
        "From clients to sites, in ms: long form, a matrix or nested JSON."
    )
    topology: str | None = option("A network file whose nodes are the sites and clients.")
    sites: str | None = option("Airport codes, as in IAD,FRA,SIN, or a table of sites.")
    clients: str | None = option("A table of clients or address ranges, with their places.")
    geoip: str | None = option("A .mmdb file, which gives the cities of addresses.")
    contents: str | None = option("A table of contents: sizes and origins.")
    site_distance: str | None = option("Between sites, in any form that --distance takes.")
    column: Sequence[str] = option("ROLE=NAME, as in client=country. ROLE= means none.")
    track: str = option("Any track but elastic.", "latency")
    period: str | None = option("A period's length: 1h, 1mo; on a static track, the time covered.")
    storage: str | None = option("Of each site but the origin: 20GB, or 5% of the catalogue.")
    capacity: str | None = option("Of each site, as in 500/s or 10Gbps.")
    open_cost: str | None = option("The price of using a site.")
    storage_cost: str | None = option("The price of storing, as in 0.02/GB.")
    serve_cost: str | None = option("The price of serving a request.")
    origin: str | None = option("The site that publishes every content.")
    max_replicas: int | None = option("The most replicas of a content.", minimum=1)
    top: int | None = option("Keep this many of the most requested contents.", minimum=1)
    rule: Sequence[str] = option("NAME=VALUE, a rule of the track.")
    drop_unknown: bool = option(
        "Drop and count rows with an unknown client or an empty cell.", False
    )
    fibre_speed: float = option(
        "Turns km into ms, in km a ms.", KM_PER_MS, minimum=1e-6, maximum=1e6
    )
    decimal: str | None = option(
        "The decimal mark, which settles 1,234.", choices=("point", "comma")
    )
    date_order: str | None = option("It settles 03/04/2026.", choices=("dmy", "mdy", "ymd"))
    time_format: str | None = option("seconds, excel, or a pattern such as '%d.%m.%Y %H.%M'.")
    timezone: str | None = option("Of times that state none, as in Europe/Berlin.")
    encoding: str | None = option("Of files that are not Unicode, as in cp1251.")
    name: str | None = option("The instance's name. By default, that of the first file.")


def pairs(flag: str, texts: Sequence[str], example: str) -> dict[str, str]:
    """The values of a repeatable KEY=VALUE flag, by key."""
    found: dict[str, str] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        key = key.strip().lower().replace("-", "_")
        if not (equals and key):
            raise InputError(f"{flag} {quoted(text)} must be of the form {example}")
        if found.setdefault(key, value.strip()) != value.strip():
            raise InputError(f"{flag} gives {quoted(key)} twice (keep one)")
    return found
