"""From a method's quality-control results to its uncertainty at any level. Start at `assess.assess`."""
