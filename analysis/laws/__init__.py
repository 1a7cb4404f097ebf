"""The law μ(σ): its fit, its wording and its figures."""
