"""The one table of addresses, and the user's changes to it."""

import csv
import os
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlsplit

from ..inputs.tables import TableSource
from ..methods import RESOURCES
from ..run import InputError
from ..words import suggestion

OVERRIDE = "DAMHAZARD_SERVICES"  # in the environment: the path of the user's table
UNTRIED = (
    "The downloads have not yet been run against the live services. Look at what comes before you rely on it."
)
OFF = "off"
_TILE = "{tile}"


@dataclass(frozen=True)
class Service:
    name: str
    title: str
    address: str
    edition: str
    credit: str

    @property
    def is_off(self) -> bool:
        return self.address == OFF

    @property
    def host(self) -> str:
        return urlsplit(self.address).netloc.rpartition("@")[2]

    @property
    def public_address(self) -> str:
        """Without a password or a key, since reports are passed on."""
        parts = urlsplit(self.address)
        return parts._replace(netloc=self.host, query="").geturl()

    def tile(self, name: str) -> str:
        return self.address.replace(_TILE, name)


def read_services(table: Path | None = None) -> dict[str, Service]:
    """As shipped, then as the table that the environment names has them, then as `table` has."""
    with (RESOURCES / "services.csv").open(encoding="utf-8", newline="") as file:
        shipped = {row["name"]: Service(**row) for row in csv.DictReader(file)}
    services = dict(shipped)
    for path in [Path(each) for each in (os.environ.get(OVERRIDE), table) if each]:
        if not path.is_file():
            raise InputError(
                f'The table of services "{path}" was not found. Correct the path.', about="services"
            )
        rows = TableSource.from_file(path).read("name", "address")
        rows.refuse_other_columns(list(vars(shipped["nid"])))
        for row, name in enumerate(text.lower() for text in rows.texts("name", required=True)):
            if name not in shipped:
                raise InputError(
                    f'{rows.where(row, "name")}: "{name}" is no service. {suggestion(name, shipped)}'
                )
            address = _checked(
                rows.texts("address", required=True)[row], shipped[name], rows.where(row, "address")
            )
            stated = {
                key: text for key in ("edition", "credit") if rows.has(key) and (text := rows.texts(key)[row])
            }
            services[name] = replace(services[name], address=address, **stated)
    return services


def _checked(address: str, shipped: Service, where: str) -> str:
    if address.lower() == OFF:
        return OFF
    try:
        parts = urlsplit(address)
        is_web = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_web = False
    if not is_web:
        raise InputError(f'{where}: "{address}" is no web address. Start it with https://, or write {OFF}.')
    if _TILE in shipped.address and _TILE not in address:
        raise InputError(
            f"{where}: the address needs {_TILE} where each tile's name goes, as in {shipped.address}"
        )
    return address.rstrip("/")
