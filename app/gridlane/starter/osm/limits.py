"""The speed limits for cars that hold where no sign says otherwise.

The figures are from the table "Default speed limits" of the OpenStreetMap wiki, by its contributors. Where
it has no limit for a kind of road, or one for each state, a usual signed one stands in.
"""

from typing import NamedTuple

MPH = 1.609344
WALKING_KMH = 7.0


class Limits(NamedTuple):
    """In km/h."""

    urban: float
    rural: float
    trunk: float
    """On an expressway that is no motorway."""
    motorway: float
    living_street: float = 20.0


ELSEWHERE = Limits(50, 80, 80, 110, 10)
IN_MILES = ("GB", "UK", "US")
ONE_LANE_URBAN_KMH = {"ES": 30.0}
"""Where town streets with one lane each way have a limit of their own."""

_COUNTRIES = {
    Limits(50, 100, 100, 130, WALKING_KMH): "AT DE",
    Limits(50, 90, 110, 130): "CZ GR HR HU IT MK UA",
    Limits(50, 90, 110, 130, 10): "SI",
    Limits(50, 90, 120, 130): "LT",
    Limits(50, 90, 100, 130): "RO",
    Limits(50, 90, 90, 130): "LU SK",
    Limits(50, 90, 120, 140): "BG PL",
    Limits(50, 90, 120, 120): "BE BE-WAL",
    Limits(50, 70, 120, 120): "BE-VLG",
    Limits(30, 70, 120, 120): "BE-BRU",
    Limits(50, 90, 110, 120): "TR",
    Limits(50, 90, 100, 120): "PT",
    Limits(50, 90, 90, 120): "CO ES",
    Limits(50, 90, 110, 110): "EE LV MD",
    Limits(50, 80, 110, 130): "FR XK",
    Limits(50, 80, 100, 130, WALKING_KMH): "BA",
    Limits(50, 80, 100, 130, 10): "RS",
    Limits(50, 80, 100, 130, 15): "NL",
    Limits(50, 80, 80, 130, 15): "DK",
    Limits(50, 80, 100, 120): "CH FI IE LI",
    Limits(50, 80, 80, 110, WALKING_KMH): "NO",
    Limits(50, 80, 90, 110, 30): "IL",
    Limits(50, 90, 90, 90, 10): "IS",
    Limits(50, 80, 80, 80): "MT",
    Limits(50, 70, 70, 110, WALKING_KMH): "SE",
    Limits(50, 70, 70, 120): "CN",
    Limits(50, 60, 80, 100): "KR",
    Limits(50, 50, 50, 50): "MC SG",
    Limits(40, 80, 90, 110): "AL",
    Limits(40, 110, 120, 130): "AR",
    Limits(50, 100, 120, 120): "CL",
    Limits(50, 100, 100, 110, 10): "AU MX NZ",
    Limits(50, 110, 110, 110, 10): "AU-NT AU-WA",
    Limits(50, 80, 80, 100): "CA",
    Limits(50, 90, 90, 100): "CA-MB CA-NT CA-NU CA-QC",
    Limits(50, 100, 100, 100): "CA-PE",
    Limits(60, 90, 90, 110): "AM AZ BY GE KG RU",
    Limits(60, 110, 110, 140): "KZ",
    Limits(60, 100, 100, 120): "ZA",
    Limits(60, 60, 60, 100): "JP",
    Limits(70, 70, 100, 120): "IN",
    Limits(30 * MPH, 60 * MPH, 70 * MPH, 70 * MPH): "GB UK",
    Limits(20 * MPH, 60 * MPH, 70 * MPH, 70 * MPH): "GB-WLS",
    Limits(25 * MPH, 55 * MPH, 55 * MPH, 65 * MPH): "US",
}
LIMITS = {code: limits for limits, codes in _COUNTRIES.items() for code in codes.split()}
"""By the ISO code of a country, or of a region that has its own."""
