"""Erlang A, B and C: performance, staffing and the asymptotic formulas."""

from service.api.erlang import approximations, performance, staffing

QUERIES = (performance.QUERY, staffing.QUERY, approximations.QUERY)
