"""The REST API: translate, authorise, call one use case."""

PREFIX = "/api/v1"
