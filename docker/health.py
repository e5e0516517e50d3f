"""A container's health check: every URL that it is given must answer."""

import sys
from urllib.request import ProxyHandler, build_opener

for url in sys.argv[1:]:
    build_opener(ProxyHandler({})).open(url, timeout=5).close()
