"""The schema, and a sample of each released format."""

import json
from pathlib import Path

import jsonschema

import robustsched

SAMPLES = Path(__file__).parents[2] / "samples"


SCHEMA = jsonschema.Draft202012Validator(
    json.loads((Path(robustsched.__file__).parent / "schemas/plant.json").read_text())
)
