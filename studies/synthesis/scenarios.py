"""The dish, the array and the weights of a study together with its scenarios."""

from collections.abc import Sequence

from ...kernels.shaping.modes import Shaped
from ..build.solution import Solution
from .contour import contour_in_role, shaped_contour
from .pencils import Rankings, pencil_beams, with_uncapped
from .shaped_pencils import shaped_pencils
from .shared_array import Found, State, beams_on, on_whole_array, shared_pencils
from .shared_dish import shaped_for_all


def _alone(state: State, known: Rankings) -> Solution:
    if (shaping := state.shaping) and state.service.kind == "contour":
        return shaped_contour(state.brief, state.service, shaping)
    return shaped_pencils(state.brief, shaping) if shaping else pencil_beams(state.brief, known)


def _chosen(states: Sequence[State], known: Rankings) -> Found:
    """The array's sites and each state's beams, for the states that have a say in the hardware."""
    if len(states) == 1:
        beams = _alone(states[0], known)
        return beams.antenna.sites, [beams]
    return shaped_for_all(states) if states[0].shaping else shared_pencils(states, known)


def beams_of_all(states: Sequence[State], known: Rankings) -> dict[str, Solution]:
    """Each state's beams by its name, all on one array. The first state is the study's own."""
    choosing = [state for state in states if state.role.adds_elements]
    sites, chosen = _chosen(choosing, known)
    solutions = {state.role.name: beams for state, beams in zip(choosing, chosen, strict=True)}
    first, surface = states[0].brief, chosen[0].antenna.dish.deformation
    if first.given_weights and first.hardware.antenna.positions is not None:
        # The study's weights need not use all the elements that its scenarios do.
        serves_others = any(not state.role.failed for state in states[1:])
        sites = first.hardware.antenna.sites if serves_others else sites
    for state in states:
        if (beams := solutions.get(state.role.name)) is None:
            state = state.on_shape(surface.shape) if isinstance(surface, Shaped) else state
            if state.service.kind == "contour":
                fed = state.brief, state.service, state.with_elements(sites)
                beams = contour_in_role(state.role, *fed)
            else:
                beams = beams_on(state, sites)
        if state.service.kind == "pencil":
            beams = with_uncapped(state.brief, beams)
        solutions[state.role.name] = on_whole_array(state, beams, sites) if states[1:] else beams
    return solutions
