"""Writes openapi.json from the code: `.venv/bin/python openapi/generate.py`."""

import json
from pathlib import Path

from service.app import create_app

document = json.dumps(create_app().openapi(), indent=1, ensure_ascii=False)
Path(__file__).with_name("openapi.json").write_text(document + "\n", encoding="utf-8")
