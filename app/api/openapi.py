"""Completes the OpenAPI document: keys, roles, problem documents and each route's example."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from app.api.problems import DOCUMENT, MEDIA_TYPE

_SCHEMAS = "#/components/schemas/"
_PROBLEM = {MEDIA_TYPE: {"schema": {"$ref": f"{_SCHEMAS}ProblemDocument"}}}
_ERRORS = {
    "4XX": {"description": "Refused; `errors` names each cause.", "content": _PROBLEM},
    "503": {"description": "The database cannot answer now. Send the request again.", "content": _PROBLEM},
}


def openapi_document(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(title=app.title, version=app.version, description=app.description, routes=app.routes)
    components = document.setdefault("components", {})
    problem = DOCUMENT.json_schema(ref_template=_SCHEMAS + "{model}", mode="serialization")
    components["schemas"] |= {**problem.pop("$defs"), "ProblemDocument": problem}
    for unused in ("HTTPValidationError", "ValidationError"):
        components["schemas"].pop(unused, None)
    components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path in document["paths"].values():
        for operation in path.values():
            operation["responses"].pop("422", None)
            operation["responses"] |= _ERRORS
            if "x-role" in operation:
                _describe(operation, operation.pop("x-example"))
    return document


def _describe(operation: dict[str, Any], example: dict[str, Any]) -> None:
    operation["security"] = [{"key": []}]
    notes = [operation.get("description", ""), f"Least role: {operation['x-role']}."]
    if after := example.get("after"):
        operation["x-example-after"] = after
        notes.append(f"The example follows that of `{'`, `'.join(after)}`.")
    operation["description"] = "\n\n".join(filter(None, notes))
    given = example.get("params", {})
    for parameter in operation.get("parameters", []):
        if parameter["name"] in given:
            parameter["example"] = given[parameter["name"]]
        elif parameter["in"] == "path":
            parameter["example"] = "shrinkage" if parameter["name"] == "key" else 1
    if "requestBody" in operation:
        next(iter(operation["requestBody"]["content"].values()))["example"] = example.get("body", {})
