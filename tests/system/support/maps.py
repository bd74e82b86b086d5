"""Asks a server for maps, and writes the styles to draw them in."""

import io

import numpy as np
from lxml import etree
from PIL import Image

WORLD = 20037508.342789244


def wms(server, headers=None, **parameters):
    """A transparent PNG GetMap of the world, unless the parameters say otherwise or are None."""
    usual = {"service": "WMS", "version": "1.3.0", "request": "GetMap", "styles": ""}
    usual |= {"crs": "CRS:84", "bbox": (-180, -90, 180, 90), "width": 360, "height": 180}
    asked = usual | {"format": "image/png", "transparent": "TRUE"} | parameters
    if isinstance(asked["bbox"], tuple):
        asked["bbox"] = ",".join(map(str, asked["bbox"]))
    if len(asked.get("sld_body") or "") > 2000:
        return server.post("/wms", asked, headers=headers)
    return server.get("/wms", asked, headers=headers)


def pixels(reply):
    """Rows of red, green, blue and alpha."""
    assert reply.status_code == 200, reply.text
    return np.asarray(Image.open(io.BytesIO(reply.content)).convert("RGBA")).astype(int)


def draw(server, layers, **parameters):
    return pixels(wms(server, layers=layers, **parameters))


def on_white(picture):
    alpha = picture[..., 3:] / 255
    return picture[..., :3] * alpha + 255 * (1 - alpha)


def inked(picture):
    """The first and last column and row that are not transparent."""
    rows, columns = np.nonzero(picture[..., 3])
    return columns.min(), rows.min(), columns.max(), rows.max()


def tile_box(zoom, column, row, across=1):
    side = 2 * WORLD / 2**zoom
    west, north = column * side - WORLD, WORLD - row * side
    return west, north - across * side, west + across * side, north


def refusal(reply):
    """The code and the text of a WMS exception."""
    assert reply.status_code == 400, reply.content[:300]
    (exception,) = etree.fromstring(reply.content)
    return exception.get("code"), exception.text


def sld(*rules, layer="any"):
    body = "".join(f"<Rule>{rule}</Rule>" for rule in rules)
    return (
        '<StyledLayerDescriptor version="1.0.0" xmlns="http://www.opengis.net/sld">'
        f"<NamedLayer><Name>{layer}</Name><UserStyle><FeatureTypeStyle>{body}"
        "</FeatureTypeStyle></UserStyle></NamedLayer></StyledLayerDescriptor>"
    )


def css(element, **values):
    """`stroke_width=2` becomes the CssParameter stroke-width."""
    inner = "".join(
        f'<CssParameter name="{name.replace("_", "-")}">{value}</CssParameter>'
        for name, value in values.items()
    )
    return f"<{element}>{inner}</{element}>"


def filled(colour, **more):
    return f"<PolygonSymbolizer>{css('Fill', fill=colour, **more)}</PolygonSymbolizer>"


def stroked(colour="#000000", **more):
    return f"<LineSymbolizer>{css('Stroke', stroke=colour, **more)}</LineSymbolizer>"


def marked(size, shape="circle", colour="#ff0000"):
    mark = f"<Mark><WellKnownName>{shape}</WellKnownName>{css('Fill', fill=colour)}</Mark>"
    return f"<PointSymbolizer><Graphic>{mark}<Size>{size}</Size></Graphic></PointSymbolizer>"


def field(name):
    return f"<PropertyName>{name}</PropertyName>"


def labelled(text=None, more="", size=14):
    font = css("Font", font_family="DejaVu Sans", font_size=size)
    return f"<TextSymbolizer><Label>{text or field('name')}</Label>{font}{more}</TextSymbolizer>"


def where(name, value):
    test = f"<PropertyIsEqualTo>{field(name)}<Literal>{value}</Literal></PropertyIsEqualTo>"
    return f"<Filter>{test}</Filter>"


def polygon(*points):
    return {"type": "Polygon", "coordinates": [[*points, points[0]]]}


def rectangle(west, south, east, north):
    return polygon((west, south), (east, south), (east, north), (west, north))


def line(*points):
    return {"type": "LineString", "coordinates": list(points)}
