"""Step in when ParaView makes one of our filters, or shows its output. A plugin's XML can say little about either.

What has been set up is marked with an annotation. Those are saved with a state, so what the user has since changed is
left alone.
"""

import sys
from functools import cache
from typing import Any

from pv_reserves.paraview import showing
from pv_reserves.paraview.server import PREFIX, assign, helper, is_ours, module, registered


def _is_in_a_script() -> bool:
    frame: Any = sys._getframe()
    while frame is not None and not frame.f_globals.get("__name__", "").startswith("paraview."):
        frame = frame.f_back
    return frame is not None


def _on_register(manager: Any, _: str) -> None:
    is_loading = manager.GetInLoadXMLState()
    for source in registered(manager, "sources"):
        if is_ours(source) and not source.HasObserver("UserEvent"):
            source.AddObserver("UserEvent", lambda *_: None)  # This only marks it as watched.
            source.AddObserver("UpdateDataEvent", _on_update)
        if is_ours(source) and not source.HasAnnotation(PREFIX):
            source.SetAnnotation(PREFIX, "started")
            if (
                not is_loading
                and not _is_in_a_script()
                and hasattr(source.GetClientSideObject(), "starting_properties")
            ):
                assign(source, **source.GetClientSideObject().starting_properties())
    for shown in registered(manager, "representations"):
        source = helper(shown, "Input").GetAsProxy() if shown.GetProperty("Input") else None
        if is_ours(source) and not shown.HasAnnotation(PREFIX):
            if is_loading:
                shown.SetAnnotation(PREFIX, showing.AS_SAVED)
            else:
                showing.set_up(shown, source)


def _on_update(source: Any, _: str) -> None:
    """Renew the lists of the filters that follow, and the display if its arrays are no longer the ones to show."""
    for consumer in [source.GetConsumerProxy(number) for number in range(source.GetNumberOfConsumers())]:
        if is_ours(consumer):
            consumer.UpdatePropertyInformation()
        elif consumer.GetXMLGroup() == "representations" and consumer.HasAnnotation(PREFIX):
            showing.set_up(consumer, source)


@cache
def _observe(manager: Any) -> None:
    manager.AddObserver("RegisterEvent", _on_register, 10.0)


def watch() -> None:
    if "paraview" in sys.modules:
        manager = module("ServerManager").vtkSMProxyManager.GetProxyManager().GetActiveSessionProxyManager()
        if manager is not None:
            _observe(manager)
