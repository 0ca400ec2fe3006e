"""Headers that people give to each role, likeliest first."""

import re
import unicodedata


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


_UNIT = _words(
    "unit unitid serial serialnumber serialno sn asset assetid assettag equipment equipmentid device "
    "deviceid component componentid seriennummer numerodeserie"
)
_LOCATION = _words("location locationid loc position place standort emplacement ubicacion")
_FAILURE = _words(
    "failure failed fail fault faulted failuretype failuremode failurekind event removalreason reason cause "
    "broken defect ausfall panne"
)
_BATCH = _words("batch generation gen vintage lot revision model charge")

STAYS = {
    "installed": _words(
        "installed install installation installdate insert inserted commissioned commissioning fitted "
        "mounted deployed inservicedate inservicefrom datein start startdate from eingebaut einbau"
    ),
    "removed": _words(
        "removed remove removal removaldate decommissioned retired uninstalled dismounted takenout pulled "
        "outofservice inserviceuntil dateout end enddate until to ausgebaut ausbau"
    ),
    "unit": _UNIT,
    "location": _LOCATION,
    "failure": _FAILURE,
    "batch": _BATCH,
}
PANEL = {
    "period": _words("period t quarter month week year date time"),
    "replaced": _words("replaced replace replacement decision swapped"),
    "age_years": _words("ageyears years age"),
    "location": _LOCATION + _UNIT,
    "failure": _FAILURE,
    "batch": _BATCH,
}
EVENTS = {
    "time": _words("time timestamp datetime date failedat failedon occurred raised logged when datum"),
    "unit": _UNIT,
    "location": _LOCATION,
    "kind": ("kind", "type", *_FAILURE, "alarm", "code"),
}
# Outermost first.
LEVELS = _words(
    "site farm plant depot garage building floor hall room substation feeder string line route aisle row "
    "cabinet rack cage chassis shelf tower turbine pad vehicle bus bay slot node socket"
)
ZONES = _words("zone thermalzone exposure climate environment terrain region area")
PLANNED = _words(
    "planned preventive preventative scheduled proactive upgrade upgraded refresh relocated moved"
)

KNOWN = frozenset(
    [*LEVELS, *ZONES, *(word for roles in (STAYS, PANEL, EVENTS) for role in roles.values() for word in role)]
)


def words_in(header: str) -> list[str]:
    """The header's words in lower case without accents: "InstallDate (UTC)" gives install, date, utc."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", header) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold())


def squashed(header: str) -> str:
    return "".join(words_in(header))
