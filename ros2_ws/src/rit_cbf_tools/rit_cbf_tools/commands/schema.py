"""`rit-cbf schema`: the JSON Schema of a scenario."""

import argparse
import json

from rit_cbf.scenario.schema import Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes no argument."""
    parser.epilog = (
        "Save it as scenario.schema.json, and begin a scenario with the line "
        "'# yaml-language-server: $schema=scenario.schema.json'."
    )


def main(args: argparse.Namespace) -> int:
    """Print the schema."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema = dialect | Settings.model_json_schema() | {"title": "rit-cbf scenario"}
    # A vehicle's other sections may have defaults.
    of_a_point, schema["required"] = schema["required"], ["duration", "timers"]
    schema |= {"if": {"not": {"required": ["vehicle"]}}, "then": {"required": of_a_point}}
    print(json.dumps(schema, indent=2))
    return 0
