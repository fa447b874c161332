"""The features whose libraries are installed only on request."""

from importlib.util import find_spec

_EXTRAS = {"photo": ("Photos need", ("cv2", "PIL")), "mqtt": ("MQTT needs", ("aiomqtt",))}


def missing_extra(name: str) -> str | None:
    """What to do about it, if it is missing."""
    subject, modules = _EXTRAS[name]
    if all(find_spec(module) for module in modules):
        return None
    return f"{subject} more libraries. In plugpath's folder, run: pip install '.[{name}]'"
