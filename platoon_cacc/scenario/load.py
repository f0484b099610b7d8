"""From a scenario file, a gains file and options to a `Scenario`.

An option beats the scenario file, then come its car file, the gains file and the default. The one
exception is `--gains`: being an option, its kp, kd and time gap beat the scenario file's.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from platoon_cacc.core.control.settings import ACC_TIME_GAP, OWN_LAW
from platoon_cacc.core.declare import Settings, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.world.settings import MODELS_OF
from platoon_cacc.scenario.car import read_car
from platoon_cacc.scenario.claims import Claim, established, read_claim
from platoon_cacc.scenario.document import (
    Entry,
    build,
    check_version,
    parse_document,
    read_document,
    typed,
)
from platoon_cacc.scenario.dump import FORMAT_VERSION
from platoon_cacc.scenario.gains import read_gains
from platoon_cacc.scenario.law_file import LawFile, names_a_file
from platoon_cacc.scenario.leader import REFERENCE_COMMANDS, LeaderSettings, TraceSettings
from platoon_cacc.scenario.model import SECTIONS, Member, RunSettings, Scenario
from platoon_cacc.scenario.names import find_file, shipped_file, user_path
from platoon_cacc.scenario.options import OPTIONS, flag

Layer = dict[str, dict[str, Entry]]  # entries by section and key

_TOP_KEYS = (
    *("format_version", *declarations(RunSettings), "gains", "car", "leader", *SECTIONS),
    *("overrides", "certificate", "proof", "notes"),
)
_MOTIONS = {"commands", "sine_amplitude", "samples", "speeds", "file"}
_TIMING_OF = {"sine_period": "sine_amplitude", "sample_period": "samples"}
_SET_BY_GAINS = ("kp", "kd", "time_gap", "law", "blend_lag", "blend_decay")
_SHARED_BY_ALL = ("control_period", "beacon_period")


def load_scenario(name: str | Path | None = None, **options: Any) -> Scenario:
    """Read a scenario file, a shipped one by name or, with None, the reference run.

    `options` are those of `scenario.options.OPTIONS`, as values or as text; None is not given.
    """
    return ScenarioFile.open(name, **options).scenario()


def parse_scenario(text: str, source: str) -> Scenario:
    """Read back what `scenario_text` wrote. It opens no other file."""
    document = parse_document(text, source)
    top = document.mapping("a scenario")
    if "gains" in top or "certificate" not in top or "file" in _part(top, "leader"):
        raise document.error("these settings are not those of a recorded run")
    members = [top, *(entry.mapping(key) for key, entry in _part(top, "overrides").items())]
    if any("car" in member or "pattern_file" in _part(member, "link") for member in members):
        raise document.error("these settings are not those of a recorded run")
    return ScenarioFile(document, source, Path(), {}).scenario()


class ScenarioFile:
    """All the files of a scenario, read once, from which variations are cheap to make."""

    @classmethod
    def open(cls, name: str | Path | None = None, **options: Any) -> ScenarioFile:
        path = find_file(name, "scenarios") if name else shipped_file("reference", "scenarios")
        return cls(read_document(path), str(name or "reference"), path.parent, options)

    def __init__(self, document: Entry, source: str, folder: Path, options: dict[str, Any]) -> None:
        self._source, self._folder = source, folder
        top = document.mapping("a scenario")
        if any(key.startswith("/") for key in top):
            raise document.error("this is a gains file, not a scenario; pass it with --gains")
        check_version(top, FORMAT_VERSION)
        top = Entry(top, source).mapping("a scenario", _TOP_KEYS)
        self.notes = [*typed(tuple[str, ...], top["notes"], "notes")] if "notes" in top else []
        self._flags = _option_layer(options)
        self._run = {key: entry for key, entry in top.items() if key in declarations(RunSettings)}
        self._file = self._layer(top)
        if (car := self._flags.get("", {}).pop("car", None)) is not None:
            self._flags = _merged(_car_layer(car, Path()), self._flags)
        self._overrides = self._override_layers(_part(top, "overrides"))
        self._gains: Layer = {}
        self._leader = self._read_leader(_part(top, "leader"))
        self._claim = self._read_gains(top)
        if self._claim.warning:
            self.notes.append(f"warning: {self._claim.warning}")

    def scenario(self, **options: Any) -> Scenario:
        """The scenario, with more options on top. These can name no file but a law's."""
        flags = _merged(self._flags, _option_layer(options))
        run = build(RunSettings, self._run | flags.get("", {}), "", self._source)
        below = _merged(self._gains, self._file)
        own_law = self._own_law(flags)
        common = self._member(_merged(below, flags), own_law)
        overrides = {
            number: self._member(_merged(_merged(below, layer), flags), own_law)
            for number, layer in self._overrides.items()
            # A shorter platoon on the command line leaves the file's last vehicles out.
            if number < run.vehicles or "vehicles" not in flags.get("", {})
        }
        try:
            notes, (certificate, proof, _) = tuple(self.notes), self._claim
            return Scenario(
                run, self._leader, common, overrides, certificate, notes, own_law, proof
            )
        except InputError as error:
            raise type(error)(f"{self._source}: {error}") from None

    def gains_values(self) -> tuple[Any, ...]:
        """All that the gains file contributes."""
        values = [(key, e.value) for part in self._gains.values() for key, e in part.items()]
        return (*values, self._claim.certificate)

    def _own_law(self, flags: Layer) -> LawFile | None:
        """A file is for the vehicles whose law is `own`, or for all if the scenario has none."""
        named = flags.get("controller", {}).get("law")
        if named is None or not names_a_file(named.value):
            return None
        laws = (layer["controller"].get("law") for layer in (self._file, *self._overrides.values()))
        if any(law and str(law.value).lower() == OWN_LAW for law in laws):
            del flags["controller"]["law"]
        else:
            flags["controller"]["law"] = Entry(OWN_LAW, named.place)
        return LawFile.open(named.value)

    def _member(self, layer: Layer, own_law: LawFile | None) -> Member:
        law = layer.get("controller", {})
        name = str(law["law"].value).lower() if "law" in law else ""
        if names_a_file(name):
            raise law["law"].error("a file cannot name Python code to run; give it with --law")
        # The time gap of a gains file was tuned for a link, which ACC does not have.
        if name == "acc" and law.get("time_gap") is self._gains.get("controller", {}).get(
            "time_gap"
        ):
            law["time_gap"] = Entry(ACC_TIME_GAP, self._source)
        if name == OWN_LAW and own_law and own_law.kind.spacing is not None:
            law.setdefault("spacing", Entry(own_law.kind.spacing, str(own_law.path)))
        built: dict[str, Any] = {
            name: build(section, layer.get(name, {}), name, self._source)
            for name, section in SECTIONS.items()
        }
        return Member(**built)

    def _layer(self, entries: Mapping[str, Entry]) -> Layer:
        layer = {name: _part(entries, name) for name in SECTIONS}
        if (recorded := layer["link"].pop("pattern_file", None)) is not None:
            from platoon_cacc.data.tables import read_loss_pattern

            if "pattern" in layer["link"]:
                raise recorded.error("give link.pattern or link.pattern_file, not both")
            name = typed(str, recorded, "link.pattern_file")
            pattern = read_loss_pattern(self._folder / user_path(name))
            layer["link"]["pattern"] = Entry(pattern, recorded.place)
            layer["link"].setdefault("model", Entry("pattern", recorded.place))
        if "car" in entries and entries["car"].value is not None:
            layer = _merged(_car_layer(entries["car"], self._folder), layer)
        return layer

    def _override_layers(self, entries: Mapping[str, Entry]) -> dict[int, Layer]:
        layers = {}
        for key, entry in entries.items():
            number = typed(int, Entry(key, entry.place), "a vehicle's number under overrides")
            if number < 0 or number in layers:
                raise entry.error(f"overrides names vehicle {number} twice, or below 0")
            allowed = [*SECTIONS, "car"] if number else ["vehicle", "car"]
            layers[number] = self._layer(entry.mapping(f"overrides.{key}", allowed))
            for name in _SHARED_BY_ALL:
                if name in (law := layers[number]["controller"]):
                    raise law[name].error(f"controller.{name} must be the same for every vehicle")
        return layers

    def _read_gains(self, top: Mapping[str, Entry]) -> Claim:
        if "proof" in top and "certificate" not in top:
            raise top["proof"].error("proof has no meaning without certificate")
        chosen = self._flags.get("", {}).pop("gains", None)
        if chosen is not None:
            gains = read_gains(chosen.value)
            beats_file = {key: gains.parameters.get(key) for key in _SET_BY_GAINS}
            law = {key: entry for key, entry in beats_file.items() if entry is not None}
            self._flags = _merged({"controller": law}, self._flags)
        elif "gains" in top:
            if "certificate" in top:
                raise top["certificate"].error("give gains or certificate, not both")
            try:
                gains = read_gains(typed(str, top["gains"], "gains"), self._folder)
            except InputError as error:
                raise top["gains"].error(f"gains: {error}") from None
        elif "certificate" in top:
            return read_claim(top)
        else:
            gains = read_gains(shipped_file("default", "gains"))
        self._gains = gains.layer()
        claim = established(gains.certificate, gains.proof)
        return claim._replace(warning=claim.warning and f"{gains.path.name}: {claim.warning}")

    def _read_leader(self, entries: dict[str, Entry]) -> LeaderSettings:
        Entry(entries, self._source).mapping(
            "leader", [*declarations(LeaderSettings), *declarations(TraceSettings)]
        )
        flags, folder = self._flags.pop("leader", {}), self._folder
        if "file" in flags:
            entries, folder = {}, Path()
            self._run.pop("duration", None)
            self._run["description"] = Entry(f"Behind {Path(flags['file'].value).name}", "")
            self.notes.clear()
        entries |= flags
        motion, reading = _only(LeaderSettings, entries), _only(TraceSettings, entries)
        # Both know this key: it is that of the file's rows if there is one, or else of `samples`.
        of_file = "file" in entries and entries["file"].value is not None
        (motion if of_file or "sample_period" in flags else reading).pop("sample_period", None)
        trace = build(TraceSettings, reading, "leader", self._source)
        if trace.file is not None:
            if "speeds" in motion or "times" in motion:
                raise entries["file"].error("give leader.file or leader.speeds, not both")
            motion |= self._read_trace(trace, folder, entries["file"].place)
        elif reading:
            key, entry = next(iter(reading.items()))
            raise entry.error(f"{key} says how to read a leader's file, but none is given")
        elif not _MOTIONS & set(motion):
            for key, needed in _TIMING_OF.items():
                if key in motion:
                    raise motion[key].error(f"leader.{key} has no effect without {needed}")
            motion["commands"] = Entry(REFERENCE_COMMANDS, self._source)
        leader = build(LeaderSettings, motion, "leader", self._source)
        if leader.times:
            self._run.setdefault("duration", Entry(leader.times[-1], "the leader's trace"))
        return leader

    def _read_trace(self, trace: TraceSettings, folder: Path, place: str) -> dict[str, Entry]:
        from platoon_cacc.data.speed_trace import read_speed_trace

        how = dict(vars(trace))
        found = read_speed_trace(folder / user_path(how.pop("file")), **how)
        self.notes += found.notes
        return {
            "times": Entry(tuple(found.time.tolist()), place),
            "speeds": Entry(tuple(found.speed.tolist()), place),
        }


def _part(entries: Mapping[str, Entry], name: str) -> dict[str, Entry]:
    return entries[name].mapping(name) if name in entries else {}


def _car_layer(name: Entry, folder: Path) -> Layer:
    try:
        car = read_car(typed(str, name, "car"), folder)
    except InputError as error:
        raise name.error(f"car: {error}") from None
    return {section: dict(entries) for section, entries in car.sections.items()}


def _only(section: type[Settings], entries: Mapping[str, Entry]) -> dict[str, Entry]:
    return {key: entry for key, entry in entries.items() if key in declarations(section)}


def _merged(below: Layer, above: Layer) -> Layer:
    """`above` wins. Where it changes the loss model, the old model's settings go with it."""
    merged = {name: below.get(name, {}) | above.get(name, {}) for name in below | above}
    old, new = below.get("link", {}), above.get("link", {})
    takes_dropouts = "model" not in old or old["model"].value in MODELS_OF["dropouts"]
    if "dropouts" in new and not takes_dropouts:
        new = {"model": Entry("periodic", new["dropouts"].place)} | new
    if "model" in new:
        model = new["model"].value
        kept = {key: entry for key, entry in old.items() if model in MODELS_OF.get(key, [model])}
        merged["link"] = kept | new
    return merged


def _option_layer(options: Mapping[str, Any]) -> Layer:
    layer: Layer = {}
    for name, value in options.items():
        if name not in OPTIONS:
            raise InputError(f"there is no option {name!r}; there are {', '.join(OPTIONS)}")
        if value is not None:
            option, place = OPTIONS[name], flag(name)
            entry = Entry(str(value) if option.kind is str else value, place)
            layer.setdefault(option.section, {})[option.key] = (
                _blackouts(entry) if name == "blackout" else entry
            )
    return layer


def _blackouts(entry: Entry) -> Entry:
    windows = []
    for window in entry.value.split():
        start, _, end = window.partition(":")
        span = {"start": Entry(start, entry.place), "end": Entry(end or None, entry.place)}
        windows.append(Entry(span, entry.place))
    return Entry(windows, entry.place)
