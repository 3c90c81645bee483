"""One server that speeds up while more than K customers are present (Sivasamy et al.)."""
