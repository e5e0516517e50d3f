"""Networks in the General Modeling Network Specification, as its tools really write them."""

from gridlane_itso.files.gmns.folder import TABLES, find_table, gmns_folder, gmns_tables, is_there
from gridlane_itso.files.gmns.network import read_network

__all__ = ["TABLES", "find_table", "gmns_folder", "gmns_tables", "is_there", "read_network"]
