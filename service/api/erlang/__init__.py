"""Erlang A, B and C: performance, staffing and the asymptotic formulas."""

from service.api.erlang import performance, staffing

QUERIES = (performance.QUERY, staffing.QUERY)
