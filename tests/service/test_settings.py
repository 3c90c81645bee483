import pytest

from service.settings import StartError, load_settings


def test_lists_are_separated_by_commas_and_keys_stay_hidden(monkeypatch):
    monkeypatch.setenv("HOLDTIME_API_KEYS", "first-key, 123,")
    monkeypatch.setenv("HOLDTIME_LOG_LEVEL", "DEBUG")
    monkeypatch.setenv("HOLDTIME_REDIS_URL", "")
    settings = load_settings()
    assert [key.get_secret_value() for key in settings.api_keys] == ["first-key", "123"]
    assert (settings.log_level, settings.redis_url) == ("debug", None)
    assert "first-key" not in repr(settings)


@pytest.mark.parametrize(
    "url",
    ["redis://store", "rediss://me:p%2Fw@store:6380/2?ssl_ca_certs=/ca.pem", "unix://:pw@/run/r"],
)
def test_usual_redis_urls_are_taken(monkeypatch, url):
    monkeypatch.setenv("HOLDTIME_REDIS_URL", url)
    assert load_settings().redis_url.get_secret_value() == url


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("WORKERS", "0"),
        ("WORKERS", "secret"),
        ("DRAIN_TIMEOUT", "nan"),
        ("LOG_LEVEL", "secret"),
        ("API_KEYS", " , "),
        ("REDIS_URL", "secret"),
        ("REDIS_URL", "http://:secret@store"),
        ("REDIS_URL", "redis://me:secret/1@store"),
        ("REDIS_URL", "redis://me:12/secret@store"),
        ("REDIS_URL", "redis://me:12#secret@store"),
        ("REDIS_URL", "redis://me:12?secret@store"),
        ("REDIS_URL", "redis://[secret"),
    ],
)
def test_a_bad_setting_is_named_in_one_line_without_its_value(monkeypatch, name, value):
    monkeypatch.setenv(f"HOLDTIME_{name}", value)
    with pytest.raises(StartError, match=rf"^HOLDTIME_{name}: [^\n]+\.$") as raised:
        load_settings()
    assert "secret" not in str(raised.value)
