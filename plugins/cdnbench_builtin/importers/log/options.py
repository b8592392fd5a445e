"""The flags that only logs have."""

from dataclasses import dataclass

from cdnbench_builtin.networks.options import option


@dataclass(frozen=True)
class LogOptions:
    log_format: str | None = option(
        "An nginx or Apache format string, for lines of your own layout."
    )
    methods: str = option("The methods that count, as in GET,HEAD, or all.", "GET")
    statuses: str = option("The statuses that count, as in 2xx,304, or all.", "200,206,304")
    ignore_query: bool = option("Take URLs that differ only after the ? as one content.", False)
