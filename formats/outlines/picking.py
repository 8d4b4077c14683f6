"""Which features a value of `feature` means: a name, any property's value, or `property=value`."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...common.text import listed, quoted
from .features import LAYER_KEY, Feature, Outline, names_of

NAME = "name"
MAX_RIVALS = 4


@dataclass(frozen=True, eq=False)
class Pick:
    """The features that `value` picks, and the property `by` which it does."""

    value: str
    by: str
    features: Sequence[Feature]
    warnings: tuple[str, ...] = ()


def folded(name: str) -> str:
    """A name without case, accents or spare blanks, to compare it with others."""
    letters = unicodedata.normalize("NFKD", name.casefold().replace("’", "'"))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def _shown(features: Sequence[Feature]) -> str:
    names = names_of(features)
    if 0 < len(names) < 3:
        return " and ".join(map(quoted, names))
    return f"{len(features)} feature{'s' * (len(features) > 1)}"


def _near(wanted: str, names: Sequence[str]) -> str:
    known = {folded(spelling)[:100]: spelling for spelling in names}
    wanted = folded(wanted)[:100]
    near = difflib.get_close_matches(wanted, known, n=3, cutoff=0.7)
    near += [name for name in known if name not in near and wanted and wanted in name]
    if near:
        return f"did you mean {listed([quoted(known[spelling]) for spelling in near])}?"
    return f"choose from {listed([quoted(name) for name in names])}"


def _unknown(outline: Outline, value: str) -> str:
    key, equals, wanted = (part.strip() for part in value.partition("="))
    if equals and (keys := outline.properties):
        alike = {name for name in keys if folded(name) == folded(key)}
        if not alike:
            return f"no feature has the property {quoted(key)}; {_near(key, keys)}"
        values = {f.properties[k]: None for f in outline.features for k in alike & {*f.properties}}
        return f"no feature has {quoted(value)}; {_near(wanted, list(values))}"
    if not outline.names:
        return f"no feature is named {quoted(value)}; its shapes have no names: leave `feature` out"
    cure = _near(value, outline.names)
    more = "" if cure.endswith("?") else "; `focalis inspect --json` lists them"
    return f"no feature is named {quoted(value)}; {cure}{more}"


def _by_property(outline: Outline, value: str) -> dict[str, list[Feature]]:
    """The features that hold a value, by the property that holds it."""
    wanted = folded(value)
    found: dict[str, list[Feature]] = {}
    for feature in outline.features:
        for key, held in feature.properties.items():
            is_plain = held.isascii() and "  " not in held
            if (held.strip().lower() if is_plain else folded(held)) == wanted:
                found.setdefault(key, []).append(feature)
    return found


def _is_code(outline: Outline, key: str) -> bool:
    """Whether a property tells most features apart, and so is not meant to group them."""
    values = [feature.properties[key] for feature in outline.features if key in feature.properties]
    return 2 * sum(count == 1 for count in Counter(values).values()) > len(values)


def _choices(value: str, rivals: dict[str, list[Feature]]) -> str:
    """One property for each different set of features."""
    sets: dict[frozenset[Feature], str] = {}
    for key, features in sorted(rivals.items(), key=lambda rival: "iso" not in rival[0].lower()):
        sets.setdefault(frozenset(features), key)
    keys = list(sets.values())[:MAX_RIVALS]
    return ", or ".join(f'"{key[:30]}={value[:30]}" for {_shown(rivals[key])}' for key in keys)


def _by_name(outline: Outline, value: str) -> Pick | None:
    exact = [feature for feature in outline.features if feature.name == value]
    wanted = folded(value)
    alike = [f for f in outline.features if f.name and folded(f.name) == wanted]
    if not (found := exact or alike):
        return None
    warnings = []
    if others := [feature for feature in alike if feature not in found]:
        warnings.append(f"{quoted(value)} leaves out {_shown(others)}, which is spelt almost alike")
    # A country is also the "sovereign" of its territories, which is no other meaning of its name.
    rivals = {k: fs for k, fs in _by_property(outline, value).items() if not {*fs} & {*alike}}
    if rivals:
        warnings.append(
            f"{quoted(value)} is taken as a name; if that is not meant, "
            f"write feature = {_choices(value, rivals)}"
        )
    return Pick(value, NAME, found, tuple(warnings))


def _by_stated_property(outline: Outline, value: str) -> Pick | None:
    key, equals, wanted = (part.strip() for part in value.partition("="))
    holders = _by_property(outline, wanted) if equals else {}
    if key not in outline.properties:
        key = next((held for held in holders if folded(held) == folded(key)), key)
    return Pick(value, key, holders[key]) if key in holders else None


def _by_any_property(outline: Outline, value: str) -> Pick:
    if not (holders := _by_property(outline, value)):
        raise outline.source.error(_unknown(outline, value))
    if len({frozenset(features) for features in holders.values()}) > 1:
        raise outline.source.error(
            f"{quoted(value)} picks different features by different properties: "
            f"write feature = {_choices(value, holders)}"
        )
    key, features = min(holders.items(), key=lambda held: "iso" not in held[0].lower())
    if len(names_of(features)) > 1 and _is_code(outline, key):
        raise outline.source.error(
            f"{quoted(value)} is the {quoted(key)} of {_shown(features)}: give the name of one, "
            f'or feature = "{key[:30]}={value[:30]}" to join them'
        )
    return Pick(value, key, features)


def pick(outline: Outline, value: str) -> Pick:
    found = (
        _by_name(outline, value)
        or _by_stated_property(outline, value)
        or _by_any_property(outline, value)
    )
    layers = dict.fromkeys(feature.properties.get(LAYER_KEY, "") for feature in found.features)
    if outline.layers and len(layers) > 1:
        both = f"{quoted(value)} is found in the layers {listed([*map(quoted, layers)])}"
        return replace(found, warnings=(*found.warnings, f"{both}, and all are joined"))
    return found
