"""Classes of calls that share a pool of servers, in order of priority (Rozenshmidt; Zhao)."""
