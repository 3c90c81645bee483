import pytest
from fastapi.testclient import TestClient
from structlog.testing import capture_logs

from service.app import create_app
from service.http.access import warn_if_open
from service.settings import Settings, StartError, load_settings, misspelt_settings

QUESTION = {"arrival_rate": 1, "mean_service_time": 1, "servers": 2}
SITE = "https://wfm.example"


@pytest.fixture(scope="module")
def locked():
    with TestClient(create_app(Settings(api_keys="first, sécond", cors_origins=SITE))) as client:
        yield client


def test_every_documented_route_needs_a_key_but_the_health_checks(locked):
    paths = locked.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path, methods in paths.items() for method in methods]
    let_in = {path for method, path in routes if locked.request(method, path).status_code != 401}
    assert let_in == {"/health", "/ready"}


@pytest.mark.parametrize(
    "path", ["/", "/static/main.js", "/docs", "/docs/static/swagger-ui.css", "/openapi.json"]
)
def test_the_page_and_the_docs_load_without_a_key(locked, path):
    assert locked.get(path).status_code == 200


@pytest.mark.parametrize(
    ("header", "status"),
    [
        ("Bearer first", 200),
        ("bearer sécond", 200),
        ("Bearer firs", 401),
        ("Bearer ", 401),
        ("Basic first", 401),
        ("first", 401),
    ],
)
def test_only_a_whole_key_is_accepted(locked, header, status):
    response = locked.post("/erlang-a", json=QUESTION, headers={b"Authorization": header.encode()})
    assert response.status_code == status
    assert response.headers.get("www-authenticate") == ("Bearer" if status == 401 else None)


def test_the_health_checks_answer_head_as_they_do_get(locked):
    assert [locked.head(path).status_code for path in ("/health", "/ready")] == [200, 503]


def test_an_origin_that_no_browser_would_send_is_mended_or_refused(monkeypatch):
    assert Settings(cors_origins="https://WFM.example/, *").cors_origins == (SITE, "*")
    for origin in ("wfm.example", f"{SITE}/plans", "https://*.example"):
        monkeypatch.setenv("HOLDTIME_CORS_ORIGINS", origin)
        with pytest.raises(StartError, match="HOLDTIME_CORS_ORIGINS"):
            load_settings()


def test_a_misspelt_setting_is_noticed(monkeypatch):
    for name in ("API_KEY", "CACHE_TTL", "PORT", "SERVICE_HOST"):
        monkeypatch.setenv(f"HOLDTIME_{name}", "1")
    assert misspelt_settings() == {"HOLDTIME_API_KEY": "HOLDTIME_API_KEYS"}


def test_cors_is_off_unless_it_is_set(client, locked):
    def allowed(app, origin):
        headers = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        return app.options("/erlang-a", headers=headers).headers.get("access-control-allow-origin")

    assert allowed(client, SITE) is None
    assert allowed(locked, SITE) == SITE
    assert allowed(locked, "https://other.example") is None


def test_a_page_of_another_site_cannot_start_work(client, locked):
    headers = {"Origin": SITE, "Sec-Fetch-Site": "cross-site", "Authorization": "Bearer first"}
    assert client.post("/erlang-a", json=QUESTION, headers=headers).status_code == 403
    assert locked.post("/erlang-a", json=QUESTION, headers=headers).status_code == 200


@pytest.mark.parametrize(
    ("host", "keys", "warnings"),
    [("127.0.0.1", (), 0), ("::1", (), 0), ("localhost", (), 0), ("::", (), 1), ("::", "k", 0)],
)
def test_warns_of_an_open_port_with_no_key(host, keys, warnings):
    with capture_logs() as logs:
        warn_if_open(host, Settings(api_keys=keys))
    assert len(logs) == warnings
