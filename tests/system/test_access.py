"""Who may read and write what, and reading the past."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone

import pytest
import requests

from support.program import run, write_geojson

FEATURE = {
    "type": "Feature",
    "geometry": {"type": "Point", "coordinates": [1, 2]},
    "properties": {},
}
ANA, BEN, WRITER = ("ana", "påss: wörd"), ("ben", "other"), ("whoever", "secret")
MAP = "service=WMS&version=1.3.0&crs=CRS:84&bbox=0,0,9,9&width=9&height=9&format=image/png&styles="
SETTINGS = """
[access]
write-token = secret
[user ana]
{ana}
[user ben]
{ben}
[user sensor]
tokens = {token}
[layer private]
read = ana
[layer staff]
read = users
write = ben
[layer feed]
read = nobody
write = sensor
[layer frozen]
write = nobody
"""


def basic(credentials):
    return credentials and tuple(part.encode() for part in credentials)


@pytest.fixture(scope="module")
def token():
    return json.loads(run("token", "--json").stdout)


@pytest.fixture(scope="module")
def server(module_lmdb, tmp_path_factory, token):
    folder = tmp_path_factory.mktemp("access")
    lines = {name: run("password", input=password + "\n").stdout for name, password in [ANA, BEN]}
    (folder / "meander.ini").write_text(SETTINGS.format(token=token["hash"], **lines))
    names = ["open", "private", "staff", "feed", "frozen"]
    files = [write_geojson(folder / f"{name}.geojson", [((1, 2), {})]) for name in names]
    return module_lmdb.serve(*files, "--config", folder / "meander.ini")


def post(server, layer, credentials=None, **options):
    path = f"/collections/{layer}/items"
    return server.post(path, json=FEATURE, auth=basic(credentials), **options)


def test_writes_are_off_until_there_is_a_credential(lmdb, tmp_path):
    server = lmdb.serve(write_geojson(tmp_path / "open.geojson", [((1, 2), {})]))
    for credentials in [None, WRITER, ("", "")]:
        reply = post(server, "open", credentials)
        assert reply.status_code == 403 and "MEANDER_WRITE_TOKEN" in reply.text
    assert server.json("/collections/open/stats")["count"] == 1


@pytest.mark.parametrize(
    "credentials, readable, writable",
    [
        (None, "frozen open", ""),
        (ANA, "frozen open private staff", ""),
        (BEN, "frozen open staff", "staff"),
        (WRITER, "frozen open staff", "open"),
        ("sensor", "feed frozen open staff", "feed"),
    ],
)
def test_rights(server, token, credentials, readable, writable):
    if credentials == "sensor":
        credentials = ("sensor", token["token"])
    listed = server.json("/collections", auth=basic(credentials))["collections"]
    assert [each["id"] for each in listed] == readable.split()
    for layer in ["open", "private", "staff", "feed", "frozen"]:
        refusal = 401 if not credentials else 403 if layer in readable else 404
        expected = 201 if layer in writable else refusal
        assert post(server, layer, credentials).status_code == expected, layer


def test_bearer_tokens(server, token):
    for layer, secret in [("open", "secret"), ("feed", token["token"])]:
        assert post(server, layer, headers={"Authorization": f"bearer {secret}"}).status_code == 201


def test_wrong_credentials_are_challenged_even_after_right_ones(server, token):
    assert server.get("/collections", auth=basic(ANA)).ok
    pairs = [("ana", "wrong"), ("ana", ""), ("ben", ANA[1]), ("eve", ANA[1]), ("sensor", ANA[1])]
    headers = [
        "Bearer",
        "Bearer secre",
        f"Bearer {token['hash']}",
        "Basic !",
        "Basic YQ==",
        "Digest",
    ]
    replies = [server.get("/collections", auth=basic(pair)) for pair in pairs]
    replies += [server.get("/collections", headers={"Authorization": each}) for each in headers]
    for reply in replies:
        assert reply.status_code == 401
        assert reply.headers["WWW-Authenticate"].startswith("Basic ")


@pytest.mark.parametrize(
    "path",
    [
        "/collections",
        "/api",
        "/metrics",
        "/viewer/catalog",
        "/wfs?service=WFS&request=GetCapabilities",
        "/wfs?service=WFS&version=2.0.0&request=DescribeFeatureType",
        "/wms?service=WMS&request=GetCapabilities",
        "/wmts?service=WMTS&request=GetCapabilities",
    ],
)
def test_no_list_shows_a_hidden_layer(server, path):
    reader = server.get(path, auth=basic(ANA))
    assert "private" in reader.text and "private" in reader.headers["Cache-Control"]
    for credentials in [None, BEN]:
        other = server.get(path, auth=basic(credentials))
        assert other.ok and "private" not in other.text


@pytest.mark.parametrize(
    "path",
    [
        "/collections/{}",
        "/collections/{}/items",
        "/collections/{}/schema",
        "/collections/{}/stats",
        "/collections/{}/nearest?point=0,0",
        "/collections/{}/density?bbox=0,0,9,9&width=2&height=2",
        "/collections/open/join?with={}",
        "/tiles/{}.json",
        "/tiles/{}/0/0/0.png",
        "/tiles/{}/0/0/0.mvt",
        "/wfs?service=WFS&version=2.0.0&request=GetFeature&typeNames={}",
        f"/wms?{MAP}&request=GetMap&layers={{}}",
    ],
)
def test_a_hidden_layer_is_answered_like_a_missing_one(server, path):
    allowed = server.get(path.format("private"), auth=basic(ANA))
    assert allowed.ok and "Exception" not in allowed.text
    assert "public" not in allowed.headers["Cache-Control"]
    hidden, missing = (server.get(path.format(name)) for name in ["private", "missing"])
    assert hidden.status_code == missing.status_code
    assert hidden.text.replace("private", "missing") == missing.text


def test_a_form_on_another_site_cannot_write_with_remembered_credentials(server):
    headers = {"Content-Type": "text/plain", "Sec-Fetch-Site": "cross-site"}
    reply = post(server, "open", WRITER, headers=headers)
    assert reply.status_code == 403 and "another site" in reply.text


def test_sign_in_challenges_and_then_leads_back(server):
    assert server.get("/sign-in").status_code == 401
    assert server.get("/sign-in", auth=basic(ANA)).url == server.url + "/"


@pytest.mark.concurrent
def test_many_callers_at_once_each_stay_themselves(server):
    def caller(credentials):
        reply = requests.get(server.url + "/viewer/catalog", auth=basic(credentials))
        return reply.json().get("user")

    with ThreadPoolExecutor(8) as pool:
        callers = list(pool.map(caller, [ANA, BEN, None, WRITER] * 10 + [("ana", "wrong")] * 2))
    assert callers == ["ana", "ben", None, "write-token"] * 10 + [None] * 2


def test_as_of_reads_an_earlier_version(store, tmp_path):
    file = write_geojson(tmp_path / "open.geojson", [((1, 2), {})])
    server = store.serve(file, env={"MEANDER_WRITE_TOKEN": "secret"})
    then = datetime.now(timezone(timedelta(hours=2))).isoformat()
    assert post(server, "open", WRITER).ok

    assert server.json("/collections/open/stats")["count"] == 2
    assert server.json(f"/collections/open/stats?as-of={then}")["count"] == 1
    assert len(server.json("/collections/open/items", {"as-of": then})["features"]) == 1
    hits = "/wfs?service=WFS&version=2.0.0&request=GetFeature&typeNames=open&resultType=hits"
    assert 'numberMatched="1"' in server.get(hits, {"AS-OF": then}).text
    assert server.get("/collections/open/items?as-of=2001-01-01").status_code == 404
    wrong = server.get("/collections/open/items?as-of=yesterday")
    assert (wrong.status_code, wrong.json()["parameter"]) == (400, "as-of")
