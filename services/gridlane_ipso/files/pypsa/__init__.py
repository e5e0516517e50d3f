"""Reading a PyPSA network from netCDF or a CSV folder, without PyPSA."""

from gridlane_ipso.files.pypsa.folder import read_folder
from gridlane_ipso.files.pypsa.netcdf import read_netcdf
from gridlane_ipso.files.pypsa.network import PypsaFile

__all__ = ["PypsaFile", "read_folder", "read_netcdf"]
