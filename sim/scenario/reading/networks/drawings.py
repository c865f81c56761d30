"""What yEd keeps in a GraphML file about the look of a node or an edge."""

from xml.etree.ElementTree import Element

from sim.scenario.reading.networks.links import DRAWN_LABEL

DRAWN_AT = "*drawn at"
"""The attribute for the centre of a node in a drawing."""


def tag_of(element: Element) -> str:
    """Without its namespace."""
    return element.tag.rpartition("}")[2]


def drawn_values(graphics: Element) -> dict[str, object]:
    """Raises `ValueError`. yEd gives a box by its upper left corner and its size."""
    values: dict[str, object] = {}
    edge_labels = []
    for part in graphics.iter():
        tag, text = tag_of(part), (part.text or "").strip()
        if tag == "Geometry":
            x, y, width, height = (float(part.get(name, 0)) for name in ("x", "y", "width", "height"))
            values.setdefault(DRAWN_AT, (x + width / 2, y + height / 2))
        elif tag == "NodeLabel" and text:
            values.setdefault("label", " ".join(text.split()))
        elif tag == "EdgeLabel" and text:
            edge_labels.append(text)
    if edge_labels:
        values[DRAWN_LABEL] = "\n".join(edge_labels)
    return values
