"""The AsyncAPI document of the topics, and the OpenAPI document of the JSON routes."""

import inspect
import re
from collections.abc import Callable, Iterable
from typing import Any, get_type_hints

import msgspec

from asi.panel.answers import Problem
from asi.panel.api import ROUTES
from tools.protocol_docs.topics import ASI, TOPICS, Topic

Json = dict[str, Any]

VERSION = "1"  # the v1 of topics and routes

_MQTT_BINDING = "0.2.0"
_PARAMETERS = {"line": "The station file's `line`", "station": "The station file's `id`", "train": "Train number"}


def schemas_of(types: Iterable[Any]) -> tuple[tuple[Json, ...], Json]:
    """The types' JSON schemas, and by name all that those refer to."""
    return msgspec.json.schema_components(types, ref_template="#/components/schemas/{name}")


def asyncapi() -> Json:
    types = [message for topic in TOPICS for message in topic.messages]
    payloads, schemas = schemas_of(types)
    operations = {f"send_{t.name}": _operation(t, "send") for t in TOPICS if t.sender == ASI}
    operations |= {f"receive_{t.name}": _operation(t, "receive") for t in TOPICS if ASI in t.hearers}
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "ASi over MQTT", "version": VERSION, "description": "Operations are the ASi's own."},
        "defaultContentType": "application/vnd.msgpack",
        "servers": {"local": {"host": "127.0.0.1:1883", "protocol": "mqtt", "protocolVersion": "3.1.1"}},
        "channels": {topic.name: _channel(topic) for topic in TOPICS},
        "operations": operations,
        "components": {
            "messages": {
                message.__name__: {"summary": summary_of(message), "payload": payload}
                for message, payload in zip(types, payloads, strict=True)
            },
            "schemas": schemas,
        },
    }


def openapi() -> Json:
    types = [Problem, *(hint for method in ROUTES.values() for hint in get_type_hints(method).values())]
    paths: Json = {}
    for (verb, path), method in ROUTES.items():
        paths.setdefault(path, {})[verb.lower()] = _route(method)
    return {
        "openapi": "3.1.0",
        "info": {"title": "ASi over HTTP", "version": VERSION},
        "servers": [{"url": "http://127.0.0.1:8080"}],
        "security": [{}, {"token": []}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer", "description": "That of --token-file"}},
            "schemas": schemas_of(types)[1],
        },
    }


def summary_of(documented: object) -> str:
    return " ".join((documented.__doc__ or "").split())


def query_of(method: Callable[..., object]) -> list[inspect.Parameter]:
    return [each for each in inspect.signature(method).parameters.values() if each.name not in ("self", "body")]


def _channel(topic: Topic) -> Json:
    return {
        "address": topic.address,
        "description": f"From {topic.sender} to {', '.join(topic.hearers)}.",
        "parameters": {name: {"description": _PARAMETERS[name]} for name in re.findall(r"{(\w+)}", topic.address)},
        "messages": {each.__name__: {"$ref": f"#/components/messages/{each.__name__}"} for each in topic.messages},
    }


def _operation(topic: Topic, action: str) -> Json:
    binding = {"qos": topic.qos, "retain": topic.retained, "bindingVersion": _MQTT_BINDING}
    return {"action": action, "channel": {"$ref": f"#/channels/{topic.name}"}, "bindings": {"mqtt": binding}}


def _route(method: Callable[..., object]) -> Json:
    def schema(hint: object) -> Json:
        return schemas_of([hint])[0][0]

    def content(hint: object) -> Json:
        return {"content": {"application/json": {"schema": schema(hint)}}}

    hints = get_type_hints(method)
    return {
        "operationId": method.__name__,
        "summary": summary_of(method),
        "parameters": [
            {
                "name": each.name,
                "in": "query",
                "required": each.default is each.empty,
                "schema": schema(each.annotation),
            }
            for each in query_of(method)
        ],
        **({"requestBody": {"required": True, **content(hints["body"])}} if "body" in hints else {}),
        "responses": {
            "200": {"description": "The answer.", **content(hints["return"])},
            "4XX": {"description": summary_of(Problem), **content(Problem)},
        },
    }
