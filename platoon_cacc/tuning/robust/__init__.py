"""The robust method: proofs for ranges of cars, unlike pairs and long delays. See docs/proof.md."""
