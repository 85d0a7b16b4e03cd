"""Updates over the network: the two slots, taking a bundle in, and the new version's trial."""
