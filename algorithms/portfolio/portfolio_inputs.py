"""The parameters of a portfolio in the Toolbox."""

from dataclasses import dataclass
from pathlib import Path

from ..inputs import spec
from ..inputs.features import LayerSource


class Downloading(spec.Choice):
    NO = "No"
    PLAN = "Only show which services would be called, and how much would come"
    YES = "Yes"


@dataclass(frozen=True, kw_only=True)
class PortfolioInputs(spec.Inputs):
    dams: LayerSource = spec.layer(
        "Dams",
        "The National Inventory of Dams' CSV as downloaded, a table with longitude and latitude, or any layer. "
        'A dam with a path in a column "depth" has its own flood. The others get one from the terrain.',
        required=True,
    )
    study: Path = spec.file(
        "Study",
        "A study file with what all the dams share: the statewide layers, the methods, and a terrain under "
        '"dambreak:". The panel saves one.',
        required=True,
    )
    sheets: bool = spec.flag(
        "A sheet for each dam", "One page with its map, in a folder beside the result layers.", True
    )
    download: Downloading = spec.choice(
        "Download terrain and people",
        "For each dam, where the study has none. Public services are called, one request at a time, and learn "
        "which dams you study. See the plan first. The downloads have not yet been run against the live services.",
        Downloading.NO,
    )
