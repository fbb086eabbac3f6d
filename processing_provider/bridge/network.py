"""Downloads go through the proxy of QGIS's network settings."""

from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from qgis.core import QgsNetworkAccessManager
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import QNetworkProxy

from ...algorithms.download.services import read_services
from ...algorithms.download.web import Client

_Kind = QNetworkProxy.ProxyType
_SCHEMES = {_Kind.HttpProxy: "http", _Kind.HttpCachingProxy: "http", _Kind.Socks5Proxy: "socks5h"}


def qgis_client(table: Path | None = None, tell: Callable[[str], None] = lambda text: None) -> Client:
    """It requests nothing, and what it gives is safe on any thread."""
    services = read_services(table)
    proxies = {name: _proxy_for(service.tile("")) for name, service in services.items() if not service.is_off}
    return Client(services, {name: proxy for name, proxy in proxies.items() if proxy is not None}, tell)


def _proxy_for(address: str) -> str | None:
    """Blank for none. None leaves it to the system's settings."""
    manager = QgsNetworkAccessManager.instance()
    if any(start.strip() and address.startswith(start.strip()) for start in manager.noProxyList()):
        return ""
    proxy = manager.fallbackProxy()
    is_excluded = any(start.strip() and address.startswith(start.strip()) for start in manager.excludeList())
    if is_excluded or proxy.type() not in _SCHEMES or not proxy.hostName():
        return None
    user = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@" if proxy.user() else ""
    host = QUrl.fromUserInput(proxy.hostName()).host() or proxy.hostName()
    return f"{_SCHEMES[proxy.type()]}://{user}{host}:{proxy.port()}"
