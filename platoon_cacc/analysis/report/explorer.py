"""The parts of the report that need scripts: the controls, the replays and their data."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from platoon_cacc.analysis.plots.maps import MODE_KEYS, urgency
from platoon_cacc.analysis.plots.panel import Chart, Run
from platoon_cacc.analysis.report.packing import page_data
from platoon_cacc.analysis.report.tables import escaped

_SCRIPTS = ("arrays", "zoom", "replay", "controls")
CONTROLS = """\
<div class="controls needs-script">
<button id="control-play">Play</button>
<select id="control-pace" aria-label="Pace"><option value="0.25">¼×<option value="1" selected>1×\
<option value="4">4×<option value="16">16×</select>
<input id="control-time" type="range" step="0.01" aria-label="Time">
<output id="control-now"></output>
<span><button id="control-closer" aria-label="Zoom in">+</button>
<button id="control-further" aria-label="Zoom out">&minus;</button>
<button id="control-earlier" aria-label="Earlier">←</button>
<button id="control-later" aria-label="Later">→</button>
<button id="control-whole">Whole run</button>
<output id="control-span" class="quiet"></output></span>
</div>
<p class="quiet needs-script">Drag across a figure to zoom all of them,
and click to go to a time.</p>
<p class="quiet lacks-script">With scripts, this page also has a replay and a zoom.</p>"""


def script() -> str:
    folder = Path(__file__).with_name("scripts")
    return "\n".join((folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)


def policy() -> str:
    """The page may load nothing, and run no script but its own."""
    digest = base64.b64encode(hashlib.sha256(script().encode()).digest()).decode()
    allowed = f"img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return f"default-src 'none'; {allowed}"


def replays(runs: Sequence[Run]) -> Iterator[str]:
    for run in runs:
        if run.road:
            whose = f" of {escaped(run.record.name)}" * (len(runs) > 1)
            yield (
                f'<figure class="replay needs-script"><figcaption><b>Replay{whose}</b>'
                f"{''.join(_keys(run))}</figcaption>"
                '<svg class="road" role="img" aria-label="The platoon from above"></svg>'
                '<p><select aria-label="Vehicle to watch"></select> <output></output></p>'
                '<p class="quiet">Cars drive to the right, with their speeds in m/s below them. '
                f"{run.road.caveat}</p></figure>"
            )


def scripts(runs: Sequence[Run], charts: Sequence[Chart]) -> str:
    with np.errstate(over="ignore", invalid="ignore"):
        data = json.dumps(page_data(runs, charts), separators=(",", ":"), allow_nan=False)
    data = data.replace("<", "\\u003c")  # or a name could end the element
    return (
        f'<script id="data" type="application/json">{data}</script>\n'
        f'<script type="module">{script()}</script>'
    )


def _keys(run: Run) -> Iterator[str]:
    record, seen = run.record, np.zeros(len(MODE_KEYS), bool)
    for vehicle in record.vehicles:
        seen[urgency(vehicle).known().value.astype(int)] = True
    for key in (each for each, shown in zip(MODE_KEYS, seen, strict=True) if shown):
        yield f'<span class="key"><i style="background:{key.colour}"></i>{key.label}</span>'
    scenario = record.scenario
    linked = any(each.delivered for each in record.vehicles)
    others = {
        "heard": ("beacon heard", linked),
        "lost": ("beacons lost in a row", linked),
        "stranger": ("stranger", scenario and scenario.run.cut_ins),
        "zone": (
            "jammed",
            scenario and any(scenario.member(n).link.zones for n in scenario.setups),
        ),
        "hit": ("collision", run.metrics.collisions),
    }
    for kind, (label, shown) in others.items():
        if shown:
            yield f'<span class="key"><i class="{kind}"></i>{label}</span>'
