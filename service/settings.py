"""Settings, from environment variables that start with HOLDTIME_."""

from pathlib import Path

from pydantic import SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HOLDTIME_", env_ignore_empty=True, frozen=True)

    redis_url: SecretStr | None = None
    data_dir: Path | None = None
